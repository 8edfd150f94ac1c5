//! Where a guided walk starts: under the upper layers, and at the query tokens' postings.

use super::frontier::Frontier;
use super::rows::{Postings, Sketches, Source};
use super::searcher::Search;
use super::sieve::Scope;
use crate::Result;
use crate::codec::Estimator;
use crate::index::rows::postings::{cell_key, centroid_key};
use crate::index::{Explorer, Graph, NumberSet, descend};
use crate::similarity::{Scored, Top};

/// The candidates kept on the way down the upper layers.
const DESCENT_WIDTH: usize = 8;
/// Postings taken for the whole query.
const POSTINGS: f32 = 3000.0;
/// In fewer dimensions most documents match every token well, so it takes more postings.
const FEW_DIMS: f32 = 8.0;
/// One centroid gets a third of what its query token has left, or this many.
const POSTINGS_PER_CENTROID: f32 = 48.0;
/// The nearest centroids that are found for the whole query.
const CENTROIDS: usize = 256;
/// The nearest cells whose long tokens each query token looks at.
const CELLS: usize = 8;
/// Documents that show how well a query token matches by chance.
const SAMPLE: u64 = 32;
/// The most candidates that come from a list.
const MOST_LISTED: usize = 32_768;

/// Prepares the estimator for the query, and meets the first candidates.
pub(super) fn enter(
    search: &Search<'_>,
    estimator: &mut Estimator,
    frontier: &mut Frontier,
    (sketches, postings): (&mut Sketches, &mut Postings),
) -> Result<()> {
    let (index, codebook) = (search.index, search.index.index().codebook());
    estimator.prepare(codebook, &search.terms, (CENTROIDS / search.terms.len()).max(4));
    let share = match &search.scope {
        Scope::All => 1.0,
        Scope::Tried(_, share) => *share,
        Scope::Listed(passing) => return enter_list(index, passing, estimator, frontier, sketches),
    };
    let Some((entry, top)) = index.entry()? else { return Ok(()) };
    for entry in
        descend(&mut BySketch { index, estimator, sketches }, entry, 1..=top, DESCENT_WIDTH)?
    {
        frontier.meet(entry.item);
    }

    let keys = |near: &[Vec<Scored>], count, key: &dyn Fn(u32) -> u32| -> Vec<Vec<u32>> {
        near.iter()
            .map(|near| near.iter().take(count).map(|near| key(near.item)).collect())
            .collect()
    };
    let centroids = keys(estimator.nearest_centroids(), usize::MAX, &|centroid| {
        centroid_key(codebook, centroid)
    });
    let cells = keys(estimator.nearest_cells(), CELLS, &|cell| cell_key(codebook, cell as usize));
    postings.fetch(index, centroids.iter().chain(&cells).flatten().copied())?;

    let stakes = stakes(index, estimator, &centroids, (sketches, postings))?;
    let total: f32 = stakes.iter().sum();
    let wanted = POSTINGS * (FEW_DIMS / search.terms.dim as f32).max(1.0);
    for ((centroids, cells), stake) in centroids.into_iter().zip(cells).zip(stakes) {
        let mut left = (wanted / share * (stake / total)) as usize + 1;
        for key in cells {
            for document in postings.of(index.index(), key)?.take(left.div_ceil(CELLS)) {
                frontier.meet(document?);
            }
        }
        for key in centroids {
            for document in postings
                .of(index.index(), key)?
                .take(left.min((POSTINGS_PER_CENTROID / share) as usize).max(left / 3))
            {
                frontier.meet(document?);
                left -= 1;
            }
            if left == 0 {
                break;
            }
        }
    }
    Ok(())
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
        indexed.for_each(|document| _ = frontier.meet(document));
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
    best.into_best_first().iter().for_each(|best| _ = frontier.meet(best.item));
    Ok(())
}

/// For each query token, what a good match gains over a document taken at random. A word that
/// every document has gains nothing, and so gets few postings.
fn stakes(
    index: Source<'_>,
    estimator: &Estimator,
    centroids: &[Vec<u32>],
    (sketches, postings): (&mut Sketches, &Postings),
) -> Result<Vec<f32>> {
    let (end, terms) = (index.overlay.end, centroids.len());
    // Each document with the term that it is the best of, or else with its place in the sample.
    let mut documents = Vec::new();
    for sample in 0..SAMPLE {
        let from = (u64::from(end) * sample / SAMPLE) as u32;
        let found = index.live(from..end).chain(index.live(0..from)).next();
        documents.extend(found.map(|document| (document, terms + sample as usize)));
    }
    for (term, keys) in centroids.iter().enumerate() {
        for &key in keys.iter().take(2) {
            documents.extend(
                postings
                    .of(index.index(), key)?
                    .next()
                    .transpose()?
                    .map(|document| (document, term)),
            );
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
    Ok((0..terms).map(|term| (best[term] - usual(term)).max(f32::MIN_POSITIVE)).collect())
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
