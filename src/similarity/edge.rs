//! The weight of a graph edge: ½ · (USim(u, v) / |u| + USim(v, u) / |v|), with γ = 1.

use std::cell::OnceCell;

use super::accelerated::GroupedQuery;
use super::kernel::{self, Form, Matrix};
use super::panel::PanelBuf;
use super::usim::Terms;

/// Algorithm 2 takes over when both documents have this many tokens. Below that the exact
/// kernel is faster (`benches/similarity.rs`).
const ACCELERATED_FROM: usize = 768;

/// Weighs the edges from one document to others.
#[derive(Debug)]
pub(crate) struct EdgeScorer {
    form: Form,
    rows: Vec<f32>,
    panel: PanelBuf,
    grouped: OnceCell<GroupedQuery>,
    matrix: Matrix,
    column_best: Vec<f32>,
}

impl EdgeScorer {
    pub fn new(form: Form, rows: Vec<f32>, dim: usize) -> Self {
        let panel = PanelBuf::from_rows(&rows, dim);
        let (matrix, column_best) = Default::default();
        Self { form, rows, panel, grouped: OnceCell::new(), matrix, column_best }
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

    /// One similarity matrix gives both directions: its rows' maxima and its columns'.
    pub fn exact(&mut self, other: &[f32], next: &[u8]) -> f32 {
        let (form, own) = (self.form, self.panel.panel());
        let similarity = |raw: f32| f64::from(form.similarity(raw));
        let columns = &mut self.column_best;
        columns.clear();
        let mut inward = 0.0;
        for rows in other.chunks(Matrix::rows_at_once(own.len()) * own.dim()) {
            self.matrix.fill_before(form, rows, own, next);
            for row in self.matrix.rows_mut() {
                columns.resize(row.len(), f32::NEG_INFINITY);
                inward += similarity(kernel::raise_and_max(columns, row));
            }
        }
        let outward: f64 = columns.iter().take(own.len()).map(|&raw| similarity(raw)).sum();
        self.combine(outward, inward, other)
    }

    fn accelerated(&self, other: &[f32]) -> f32 {
        let dim = self.panel.panel().dim();
        let group = |rows| GroupedQuery::new(&Terms::plain(self.form, rows, dim));
        let own = self.grouped.get_or_init(|| group(&self.rows));
        let outward = own.score(PanelBuf::from_rows(other, dim).panel(), other);
        let inward = group(other).score(self.panel.panel(), &self.rows);
        self.combine(outward.into(), inward.into(), other)
    }

    fn combine(&self, outward: f64, inward: f64, other: &[f32]) -> f32 {
        let own = self.panel.panel();
        (0.5 * (outward / own.len() as f64 + inward / (other.len() / own.dim()) as f64)) as f32
    }
}
