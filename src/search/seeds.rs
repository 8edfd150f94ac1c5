//! Where a guided walk starts: under the upper layers, and at the query tokens' postings.

use super::frontier::Frontier;
use super::searcher::Search;
use crate::Result;
use crate::codec::Estimator;
use crate::index::{Explorer, Graph, Index, descend};
use crate::similarity::Scored;

/// The candidates kept on the way down the upper layers.
const DESCENT_WIDTH: usize = 8;
/// Postings taken for the whole query.
const POSTINGS: f32 = 4000.0;
/// One centroid gets a third of what its query token has left, or this many.
const POSTINGS_PER_CENTROID: usize = 48;
/// The nearest centroids that are found for the whole query.
const CENTROIDS: usize = 256;
/// The nearest cells whose long tokens each query token looks at.
const CELLS: usize = 8;
/// Documents that show how well a query token matches by chance.
const SAMPLE: u64 = 32;

/// Prepares the estimator for the query, and meets the first candidates.
pub(super) fn enter(
    search: &Search<'_>,
    estimator: &mut Estimator,
    frontier: &mut Frontier,
) -> Result<()> {
    let index = search.index;
    estimator.prepare(index.codebook(), &search.terms, (CENTROIDS / search.terms.len()).max(4));
    let Some((entry, top)) = index.entry()? else { return Ok(()) };
    for entry in descend(&mut BySketch { index, estimator }, entry, 1..=top, DESCENT_WIDTH)? {
        frontier.meet(entry.item);
    }

    let stakes = stakes(index, estimator)?;
    let total: f32 = stakes.iter().sum();
    let nearest = estimator.nearest_centroids().iter().zip(estimator.nearest_cells());
    for ((centroids, cells), stake) in nearest.zip(stakes) {
        let mut left = (POSTINGS * (stake / total)) as usize + 1;
        for cell in cells.iter().take(CELLS) {
            for document in
                index.postings(index.codebook().cell_key(cell.item))?.take(left.div_ceil(CELLS))
            {
                frontier.meet(document?);
            }
        }
        for centroid in centroids {
            for document in
                index.postings(centroid.item)?.take(left.min(POSTINGS_PER_CENTROID).max(left / 3))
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

/// For each query token, what a good match gains over a document taken at random. A word that
/// every document has gains nothing, and so gets few postings.
fn stakes(index: &Index, estimator: &Estimator) -> Result<Vec<f32>> {
    let nearest = estimator.nearest_centroids();
    let (mut usual, mut parts) = (vec![0.0; nearest.len()], Vec::new());
    let end = index.overlay.end;
    for sample in 0..SAMPLE {
        let from = (u64::from(end) * sample / SAMPLE) as u32;
        let Some(document) = index.live(from..end).chain(index.live(0..from)).next() else { break };
        estimator.parts(index.sketch(document)?, &mut parts);
        usual.iter_mut().zip(&parts).for_each(|(usual, part)| *usual += part / SAMPLE as f32);
    }
    let mut stakes = vec![f32::MIN_POSITIVE; nearest.len()];
    for (term, centroids) in nearest.iter().enumerate() {
        for centroid in centroids.iter().take(2) {
            if let Some(strongest) = index.postings(centroid.item)?.next() {
                estimator.parts(index.sketch(strongest?)?, &mut parts);
                stakes[term] = stakes[term].max(parts[term] - usual[term]);
            }
        }
    }
    Ok(stakes)
}

struct BySketch<'a> {
    index: &'a Index,
    estimator: &'a Estimator,
}

impl Explorer for BySketch<'_> {
    fn expand(&mut self, layer: usize, document: u32, out: &mut Vec<u32>) -> Result<()> {
        out.extend(self.index.links(layer, document)?.iter().map(|link| link.item));
        Ok(())
    }

    fn score(&mut self, documents: &[u32], out: &mut Vec<Scored>) -> Result<()> {
        for &item in documents {
            out.push(Scored { item, score: self.estimator.estimate(self.index.sketch(item)?) });
        }
        Ok(())
    }
}
