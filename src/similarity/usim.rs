//! USim: for each query token, the mean similarity to its γ best document tokens, weighted and
//! summed.

use super::kernel::{self, Form, Matrix};
use super::panel::Columns;

/// Above this γ, one selection beats picking the best token again and again.
const LARGEST_PICKED_GAMMA: usize = 32;

/// A query as USim sees it.
#[derive(Debug, Clone)]
pub(crate) struct Terms {
    pub form: Form,
    pub dim: usize,
    pub rows: Vec<f32>,
    pub weights: Vec<f32>,
    pub gamma: usize,
}

impl Terms {
    /// Unit weights and γ = 1: MaxSim.
    pub fn plain(form: Form, rows: &[f32], dim: usize) -> Self {
        Self { form, dim, rows: rows.to_vec(), weights: vec![1.0; rows.len() / dim], gamma: 1 }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn row(&self, term: usize) -> &[f32] {
        &self.rows[term * self.dim..][..self.dim]
    }

    /// The query made of only the chosen terms.
    pub fn select(&self, chosen: &[usize]) -> Self {
        Self {
            rows: chosen.iter().flat_map(|&term| self.row(term)).copied().collect(),
            weights: chosen.iter().map(|&term| self.weights[term]).collect(),
            ..*self
        }
    }
}

/// A document token that is among the γ best of a query token.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Match {
    pub term: u32,
    pub token: u32,
    pub similarity: f32,
}

/// Scores documents, reusing its buffers from one to the next.
#[derive(Debug, Default)]
pub(crate) struct Scorer {
    matrix: Matrix,
    matches: Vec<Match>,
    order: Vec<u32>,
}

impl Scorer {
    pub fn score(&mut self, terms: &Terms, document: impl Columns) -> f32 {
        self.score_before(terms, document, &[])
    }

    /// Meanwhile draws the bytes that are needed `next` into the cache.
    pub fn score_before(&mut self, terms: &Terms, document: impl Columns, next: &[u8]) -> f32 {
        self.matches.clear();
        let taken = terms.gamma.min(document.len());
        let step = Matrix::rows_at_once(document.len());
        let mut total = 0.0;
        for (chunk, rows) in terms.rows.chunks(step * terms.dim).enumerate() {
            document.fill(&mut self.matrix, terms.form, rows, next);
            for (row, term) in self.matrix.rows_mut().zip(chunk * step..) {
                let mut sum = 0.0;
                pick_best(row, document.len(), taken, &mut self.order, |token, raw| {
                    let similarity = terms.form.similarity(raw);
                    sum += f64::from(similarity);
                    self.matches.push(Match { term: term as u32, token, similarity });
                });
                total += f64::from(terms.weights[term]) * sum;
            }
        }
        // Adding zero turns -0 into 0, so that the two tie.
        (total / taken as f64) as f32 + 0.0
    }

    /// The tokens that made up the last score, in the order of the query's terms.
    pub fn matches(&self) -> &[Match] {
        &self.matches
    }
}

/// Visits the `count` best of the first `len` values of a matrix row, which it may overwrite.
fn pick_best(
    row: &mut [f32],
    len: usize,
    count: usize,
    order: &mut Vec<u32>,
    mut visit: impl FnMut(u32, f32),
) {
    if count <= LARGEST_PICKED_GAMMA {
        for _ in 0..count {
            let (at, best) = kernel::take_best(row);
            visit(at.min(len - 1) as u32, best);
        }
        return;
    }
    order.clear();
    order.extend(0..len as u32);
    order.select_nth_unstable_by(count - 1, |&a, &b| row[b as usize].total_cmp(&row[a as usize]));
    order[..count].iter().for_each(|&at| visit(at, row[at as usize]));
}
