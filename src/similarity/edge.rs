//! The weight of a graph edge: ½ · (USim(u, v) / |u| + USim(v, u) / |v|), with γ = 1.

use std::cell::OnceCell;

use super::accelerated::GroupedQuery;
use super::kernel::{self, Form, Matrix};
use super::panel::{Columns, PanelBuf};
use super::usim::Terms;

/// Algorithm 2 takes over when both documents have this many tokens. Below that it gains little
/// on the exact kernel, or loses (`benches/similarity.rs`).
const ACCELERATED_FROM: usize = 3072;

/// Weighs the edges from one document to others.
#[derive(Debug)]
pub(crate) struct EdgeScorer {
    /// The length from which Algorithm 2 takes over.
    pub accelerated_from: usize,
    form: Form,
    rows: Vec<f32>,
    dim: usize,
    grouped: OnceCell<(GroupedQuery, PanelBuf)>,
    matrix: EdgeMatrix,
}

impl EdgeScorer {
    pub fn new(form: Form, rows: Vec<f32>, dim: usize) -> Self {
        let (grouped, matrix) = Default::default();
        Self { accelerated_from: ACCELERATED_FROM, form, rows, dim, grouped, matrix }
    }

    /// The weight for building the graph: exact, but for two long documents. Only then does it
    /// need the other's `rows`.
    pub fn weight(&mut self, other: impl Columns, rows: impl FnOnce() -> Vec<f32>) -> f32 {
        if other.len().min(self.rows.len() / self.dim) < self.accelerated_from {
            self.exact(other)
        } else {
            self.accelerated(&rows())
        }
    }

    pub fn exact(&mut self, other: impl Columns) -> f32 {
        self.matrix.weigh(self.form, (&self.rows, self.dim), other, &[], |_, _| {})
    }

    fn accelerated(&self, other: &[f32]) -> f32 {
        let dim = self.dim;
        let group = |rows| {
            (GroupedQuery::new(&Terms::plain(self.form, rows, dim)), PanelBuf::from_rows(rows, dim))
        };
        let (ours, theirs) = (self.grouped.get_or_init(|| group(&self.rows)), group(other));
        let outward = ours.0.score(theirs.1.panel(), other) / ours.1.panel().len() as f32;
        let inward = theirs.0.score(ours.1.panel(), &self.rows) / theirs.1.panel().len() as f32;
        0.5 * (outward + inward)
    }
}

/// One similarity matrix gives both directions of an edge: its rows' maxima and its columns'.
#[derive(Debug, Default)]
pub(crate) struct EdgeMatrix {
    matrix: Matrix,
    column_best: Vec<f32>,
}

impl EdgeMatrix {
    /// The exact weight. `visit` gets each row's raw values in turn, and the largest of them.
    pub fn weigh(
        &mut self,
        form: Form,
        (rows, dim): (&[f32], usize),
        panel: impl Columns,
        next: &[u8],
        mut visit: impl FnMut(&[f32], f32),
    ) -> f32 {
        let similarity = |raw: f32| f64::from(form.similarity(raw));
        let columns = &mut self.column_best;
        columns.clear();
        let mut inward = 0.0;
        for rows in rows.chunks(Matrix::rows_at_once(panel.len()) * dim) {
            panel.fill(&mut self.matrix, form, rows, next);
            for row in self.matrix.rows_mut() {
                columns.resize(row.len(), f32::NEG_INFINITY);
                let best = kernel::raise_and_max(columns, row);
                inward += similarity(best);
                visit(row, best);
            }
        }
        let outward: f64 = columns.iter().take(panel.len()).map(|&raw| similarity(raw)).sum();
        (0.5 * (outward / panel.len() as f64 + inward / (rows.len() / dim) as f64)) as f32
    }
}
