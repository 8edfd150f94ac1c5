//! Exact answers to many queries in one pass over the documents.

use super::checked;
use crate::similarity::kmeans::{self, POINTS_AT_ONCE};
use crate::similarity::{Form, Matrix, PanelBuf, Rough, RoughPanel, Scored, Scorer, Terms, kernel};
use crate::{Hit, Metric, Query, Result, Vectors};

/// Keeps each query's best of the documents that it is offered, by their exact scores. The
/// documents need not be in a store, or fit in memory.
///
/// An integer kernel first bounds each score from above, so most documents cost a quarter of
/// what they would in a scan.
///
/// ```
/// use sheafdb::{Metric, Query, score::Ranker};
///
/// let mut ranker = Ranker::new(Metric::Ip, &[Query::new(&[[1.0, 0.0]]).k(1)])?;
/// ranker.offer("north", &[[0.0, 1.0]])?;
/// ranker.offer("east", &[[2.0, 0.0]])?;
/// assert_eq!(ranker.into_hits()[0][0].id, "east");
/// # Ok::<(), sheafdb::Error>(())
/// ```
#[derive(Debug)]
pub struct Ranker {
    metric: Metric,
    questions: Vec<Question>,
    /// The tokens of all queries, and each one's reach.
    panels: Vec<RoughPanel>,
    reaches: Vec<Reach>,
    matrix: Matrix,
    scorer: Scorer,
}

#[derive(Debug)]
struct Question {
    terms: Terms,
    k: usize,
    /// Best first.
    hits: Vec<Hit>,
}

/// The most that a vector's length, and its distance from its rough form, can be.
#[derive(Debug, Clone, Copy, Default)]
struct Reach {
    length: f32,
    error: f32,
}

impl Ranker {
    /// Each query's `k`, γ and weights count. All must have the same number of dimensions.
    pub fn new(metric: Metric, queries: &[Query<'_>]) -> Result<Self> {
        let dim = queries.first().map_or(1, Query::dim);
        let question = |query: &Query<'_>| {
            Ok(Question { terms: query.terms(metric, dim)?, k: query.k, hits: Vec::new() })
        };
        let questions = queries.iter().map(question).collect::<Result<Vec<_>>>()?;
        let rows: Vec<f32> =
            questions.iter().flat_map(|question| &question.terms.rows).copied().collect();
        let rough = Rough::of(metric.form(), &rows, dim.max(1));
        let panels = rough
            .chunks(POINTS_AT_ONCE)
            .map(|points| RoughPanel::of(metric.form(), points))
            .collect();
        let (reaches, (matrix, scorer)) = (reaches(&rows, &rough).collect(), Default::default());
        Ok(Self { metric, questions, panels, reaches, matrix, scorer })
    }

    /// Scores one document. Of equal scores, the earlier one ranks first.
    pub fn offer<'a>(&mut self, id: &str, vectors: impl Into<Vectors<'a>>) -> Result<()> {
        let Some(&Question { terms: Terms { form, dim, .. }, .. }) = self.questions.first() else {
            return Ok(());
        };
        let rows = checked(self.metric, id, &vectors.into(), dim)?;
        let (rough, mut best) =
            (Rough::of(form, &rows, dim), vec![[Scored::WORST]; self.reaches.len()]);
        for (panel, best) in self.panels.iter().zip(best.chunks_mut(POINTS_AT_ONCE)) {
            kmeans::raise(&mut self.matrix, panel, (0, rough.all()), best);
        }
        let wider = |a: Reach, b: Reach| Reach {
            length: a.length.max(b.length),
            error: a.error.max(b.error),
        };
        let (theirs, mut panel) = (reaches(&rows, &rough).fold(Reach::default(), wider), None);
        let mut bounds = best.iter().zip(&self.reaches).map(|([best], ours)| match form {
            Form::Dot => {
                best.score
                    + ours.error * (theirs.length + theirs.error)
                    + ours.length * theirs.error
            }
            // Rounding in the squares can move a short distance by this share of the lengths.
            Form::Distance => {
                form.similarity(best.score)
                    + ours.error
                    + theirs.error
                    + 2e-3 * (ours.length + theirs.length)
            }
        });
        for Question { terms, k, hits } in &mut self.questions {
            let bound: f32 =
                terms.weights.iter().zip(&mut bounds).map(|(weight, bound)| weight * bound).sum();
            if *k == 0 || hits.get(*k - 1).is_some_and(|last| bound < last.score) {
                continue;
            }
            let score = self
                .scorer
                .score(terms, panel.get_or_insert_with(|| PanelBuf::from_rows(&rows, dim)).panel());
            let place = hits.partition_point(|hit| hit.score >= score);
            if place < *k {
                hits.truncate(*k - 1);
                hits.insert(place, Hit { id: id.to_owned(), score, metadata: None });
            }
        }
        Ok(())
    }

    /// For each query, its hits, best first.
    pub fn into_hits(self) -> Vec<Vec<Hit>> {
        self.questions.into_iter().map(|question| question.hits).collect()
    }
}

fn reaches<'a>(rows: &'a [f32], rough: &'a Rough) -> impl Iterator<Item = Reach> + 'a {
    // Each value is off by at most half a step. The rest covers the rounding of the sums.
    let steps = 0.51 * (rough.dim() as f32).sqrt();
    let rows = rows.chunks_exact(rough.dim()).enumerate();
    rows.map(move |(at, row)| Reach {
        length: kernel::dot(row, row).sqrt(),
        error: steps * rough.get(at).scale,
    })
}
