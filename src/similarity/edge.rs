//! The weight of a graph edge: ½ · (USim(u, v) / |u| + USim(v, u) / |v|), with γ = 1.

use std::cell::OnceCell;

use super::accelerated::GroupedQuery;
use super::kernel::{self, Form, Matrix};
use super::panel::{Panel, PanelBuf};
use super::usim::Terms;

/// Algorithm 2 takes over when both documents have this many tokens. Below that the exact
/// kernel is faster (`benches/similarity.rs`).
const ACCELERATED_FROM: usize = 3072;

/// Weighs the edges from one document to others.
#[derive(Debug)]
pub(crate) struct EdgeScorer {
    form: Form,
    rows: Vec<f32>,
    panel: PanelBuf,
    grouped: OnceCell<GroupedQuery>,
    matrix: EdgeMatrix,
}

impl EdgeScorer {
    pub fn new(form: Form, rows: Vec<f32>, dim: usize) -> Self {
        let panel = PanelBuf::from_rows(&rows, dim);
        Self { form, rows, panel, grouped: OnceCell::new(), matrix: EdgeMatrix::default() }
    }

    /// The weight for building the graph: exact, but for two long documents. Meanwhile draws the
    /// bytes that are needed `next` into the cache.
    pub fn weight(&mut self, other: &[f32], next: &[u8]) -> f32 {
        let own = self.panel.panel();
        if own.len().min(other.len() / own.dim()) < ACCELERATED_FROM {
            self.exact(other, next)
        } else {
            self.accelerated(other)
        }
    }

    pub fn exact(&mut self, other: &[f32], next: &[u8]) -> f32 {
        self.matrix.weigh(self.form, other, self.panel.panel(), next, |_, _| {})
    }

    fn accelerated(&self, other: &[f32]) -> f32 {
        let dim = self.panel.panel().dim();
        let group = |rows| GroupedQuery::new(&Terms::plain(self.form, rows, dim));
        let own = self.grouped.get_or_init(|| group(&self.rows));
        let outward = own.score(PanelBuf::from_rows(other, dim).panel(), other);
        let inward = group(other).score(self.panel.panel(), &self.rows);
        0.5 * (outward / self.panel.panel().len() as f32 + inward / (other.len() / dim) as f32)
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
        rows: &[f32],
        panel: Panel<'_>,
        next: &[u8],
        mut visit: impl FnMut(&[f32], f32),
    ) -> f32 {
        let similarity = |raw: f32| f64::from(form.similarity(raw));
        let columns = &mut self.column_best;
        columns.clear();
        let mut inward = 0.0;
        for rows in rows.chunks(Matrix::rows_at_once(panel.len()) * panel.dim()) {
            self.matrix.fill_before(form, rows, panel, next);
            for row in self.matrix.rows_mut() {
                columns.resize(row.len(), f32::NEG_INFINITY);
                let best = kernel::raise_and_max(columns, row);
                inward += similarity(best);
                visit(row, best);
            }
        }
        let outward: f64 = columns.iter().take(panel.len()).map(|&raw| similarity(raw)).sum();
        (0.5 * (outward / panel.len() as f64 + inward / (rows.len() / panel.dim()) as f64)) as f32
    }
}
