//! Where a guided walk starts: under the upper layers, and at the query tokens' postings.

use super::frontier::Frontier;
use super::postings::{DEEPEST, Lists, Poster, Postings};
use super::rows::{Sketches, Source};
use super::searcher::Search;
use super::sieve::Scope;
use super::tally::FULL;
use crate::Result;
use crate::codec::{Estimator, Near, Reach};
use crate::index::rows::postings::{self, Entry, cell_key, centroid_key};
use crate::index::{Explorer, Graph, NumberSet, descend};
use crate::similarity::{Scored, Top};

/// The candidates kept on the way down the upper layers.
const DESCENT_WIDTH: usize = 2;
/// The cells that a query token looks into.
const PROBES: f32 = 16.0;
/// The centroids and the postings that a query looks at, shared out among its tokens.
const CENTROIDS: f32 = 384.0;
const POSTINGS: f32 = 16_000.0;
/// More than this would crowd each other out of the tally.
const MOST_POSTINGS: f32 = 200_000.0;
/// What one centroid may take of a token's postings, or a third of them if that is more.
const POSTINGS_OF_ONE: f32 = 300.0;
/// Past this many documents, a walk takes more postings by the root of the store's size, up to a
/// limit, and more candidates by the root of that.
const SMALL_STORE: f32 = 131_072.0;
const MOST_GROWTH: f32 = 8.0;
/// In fewer dimensions most documents match every token well, so it takes more postings.
const FEW_DIMS: f32 = 8.0;
/// Of a token of ordinary length, at an ordinary distance from its centroid.
const TYPICAL_STRENGTH: f32 = 0.85;
/// The nearest cells whose long tokens each query token looks at.
const CELLS: usize = 8;
/// Documents that show how well a query token matches by chance.
const SAMPLE: u64 = 32;
/// A token that seems to gain nothing is taken to gain this share of its best centroid's score.
const LEAST_GAIN: f32 = 1e-3;
/// The most candidates that come from a list.
const MOST_LISTED: usize = 32_768;

/// How one query token fares in a document taken at random, and what a good match gains over
/// that. A word that every document has gains nothing, and so gets few postings.
#[derive(Clone, Copy)]
struct Stake {
    usual: f32,
    gain: f32,
}

/// Prepares the estimator for the query, and tallies the postings. Returns the walk's breadth: how
/// many times more candidates than usual it needs.
pub(super) fn enter(
    search: &Search<'_>,
    width: f32,
    estimator: &mut Estimator,
    frontier: &mut Frontier,
    (sketches, postings): (&mut Sketches, &mut Postings),
) -> Result<f32> {
    let (index, codebook) = (search.index, search.index.index().codebook());
    let centroids = ((width * CENTROIDS) as usize / search.terms.len()).max(4);
    estimator.prepare(
        codebook,
        &search.terms,
        Reach { cells: (width * PROBES) as usize, centroids },
    );
    let share = match &search.scope {
        Scope::All => 1.0,
        Scope::Tried(_, share) => *share,
        Scope::Listed(passing) => {
            return enter_list(index, passing, estimator, frontier, sketches).map(|()| 0.0);
        }
    };
    let Some((entry, top)) = index.entry()? else { return Ok(0.0) };
    let keyed = |near: &Near| {
        let centroid = |near: &Scored| Scored { item: centroid_key(codebook, near.item), ..*near };
        let cell = |near: &Scored| Scored { item: cell_key(codebook, near.item as usize), ..*near };
        let cells = near.cells.iter().take(CELLS).map(cell).collect();
        Near { centroids: near.centroids.iter().map(centroid).collect(), cells, ..*near }
    };
    let keys: Vec<Near> = estimator.near().iter().map(keyed).collect();
    let all = keys.iter().flat_map(|near| near.centroids.iter().chain(&near.cells));
    let lists = postings.fetch(index, all.map(|key| key.item).collect())?;

    let mut upper = BySketch { index, estimator, sketches };
    for entry in descend(&mut upper, entry, 1..=top, DESCENT_WIDTH)? {
        frontier.meet(entry.item);
    }

    let stakes = stakes(index, estimator, &keys, (sketches, &lists))?;
    let total: f32 = stakes.iter().map(|stake| stake.gain).sum();
    let scarcity = (FEW_DIMS / search.terms.dim as f32).max(1.0) / share;
    let growth = (index.documents() as f32 / SMALL_STORE).sqrt().clamp(1.0, MOST_GROWTH);
    let wanted = (width * POSTINGS * scarcity * growth).min(MOST_POSTINGS);
    let mut poster = Poster::new(search, &lists, &mut frontier.tally);
    // Half of the range is spare, since a document may match better than the sample showed.
    let unit = FULL as f32 / 2.0 / total;
    for (term, (keys, stake)) in keys.iter().zip(stakes).enumerate() {
        let mut left = (wanted * (stake.gain / total)) as usize + 1;
        // A document that is in none of the lists matches somewhere between these two.
        let last = keys.centroids.last().map_or(0.0, |last| TYPICAL_STRENGTH * last.score);
        let floor = stake.usual.midpoint(last.max(stake.usual)) * unit;
        for key in &keys.cells {
            poster.post(term, key.item, (key.score * unit, floor), left.div_ceil(CELLS));
        }
        for key in &keys.centroids {
            let most = left.min((POSTINGS_OF_ONE / share) as usize).max(left / 3);
            left -= poster.post(term, key.item, (key.score * unit, floor), most);
        }
    }
    Ok(scarcity * growth.sqrt())
}

/// Meets the documents of a list whose sketches promise most.
fn enter_list(
    index: Source<'_>,
    passing: &NumberSet,
    estimator: &Estimator,
    frontier: &mut Frontier,
    sketches: &mut Sketches,
) -> Result<()> {
    let mut indexed =
        passing.iter().take_while(|&document| document < index.overlay.end).peekable();
    if passing.len() as usize <= MOST_LISTED {
        indexed.for_each(|document| frontier.meet(document));
        return Ok(());
    }
    let mut best = Top::new(MOST_LISTED);
    while indexed.peek().is_some() {
        let batch =
            indexed.by_ref().take(MOST_LISTED).map(|document| (document, document as usize));
        sketches.for_each(index, batch, |item, sketch| {
            _ = best.offer(Scored { item: item as u32, score: estimator.estimate(sketch) })
        })?;
    }
    best.into_best_first().iter().for_each(|best| frontier.meet(best.item));
    Ok(())
}

fn stakes(
    index: Source<'_>,
    estimator: &Estimator,
    keys: &[Near],
    (sketches, lists): (&mut Sketches, &Lists<'_>),
) -> Result<Vec<Stake>> {
    let (end, terms) = (index.overlay.end, keys.len());
    // Each document with the term that it is the best of, or else with its place in the sample.
    let mut documents = Vec::new();
    for sample in 0..SAMPLE {
        let from = (u64::from(end) * sample / SAMPLE) as u32;
        let found = index.live(from..end).chain(index.live(0..from)).next();
        documents.extend(found.map(|document| (document, terms + sample as usize)));
    }
    for (term, keys) in keys.iter().enumerate() {
        for key in keys.centroids.iter().take(2) {
            let entries = postings::merged(lists.of(key.item).iter().copied()).take(DEEPEST);
            let strongest = index.reachable(entries.map(Entry::document)).next().transpose()?;
            documents.extend(strongest.map(|document| (document, term)));
        }
    }
    let (mut best, mut samples) =
        (vec![f32::NEG_INFINITY; terms], vec![Vec::new(); SAMPLE as usize]);
    let mut parts = Vec::new();
    sketches.for_each(index, documents.into_iter(), |place, sketch| {
        estimator.parts(sketch, &mut parts);
        match best.get_mut(place) {
            Some(best) => *best = best.max(parts[place]),
            None => samples[place - terms] = parts.clone(),
        }
    })?;
    let usual = |term: usize| {
        samples.iter().filter_map(|parts| parts.get(term)).sum::<f32>() / SAMPLE as f32
    };
    let stake = |(term, keys): (usize, &Near)| {
        let (usual, top) = (usual(term), keys.centroids.first().map_or(0.0, |top| top.score.abs()));
        Stake { usual, gain: (best[term] - usual).max(LEAST_GAIN * top).max(1e-30) }
    };
    Ok(keys.iter().enumerate().map(stake).collect())
}

struct BySketch<'a> {
    index: Source<'a>,
    estimator: &'a Estimator,
    sketches: &'a mut Sketches,
}

impl Explorer for BySketch<'_> {
    fn expand(&mut self, layer: usize, document: u32, out: &mut Vec<u32>) -> Result<()> {
        let links = self.index.reachable(self.index.stored_links(layer, document)?.documents());
        links.into_iter().try_for_each(|link| link.map(|link| out.push(link)))
    }

    fn score(&mut self, documents: &[u32], out: &mut Vec<Scored>) -> Result<()> {
        let places = documents.iter().copied().zip(out.len()..);
        out.extend(documents.iter().map(|&item| Scored { item, score: 0.0 }));
        self.sketches.for_each(self.index, places, |place, sketch| {
            out[place].score = self.estimator.estimate(sketch)
        })
    }
}
