//! Estimates a document's USim from its sketch, through tables for the query.
//!
//! An estimate is on the scale of the true score, but may be off by a constant.

use std::array::from_fn;

use super::codebook::Codebook;
use super::leaning::Pull;
use super::sketch::Sketch;
use super::table::{Filler, MAX_GAMMA, Near, Reach, Table};
use crate::similarity::kernel::TABLE_LANES as LANES;
use crate::similarity::{Form, Rough, Terms, normalise};

/// A longer query is estimated from an even sample of this many tokens.
const MAX_TERMS: usize = 1024;
/// In a large store the sample shrinks until its tables fit in so many bytes, but not below this.
const TABLE_BYTES: usize = 64 << 20;
const LEAST_TERMS: usize = 128;

#[derive(Debug, Default)]
pub(crate) struct Estimator {
    /// Tables past `active` are only kept for their memory.
    tables: Vec<Table>,
    active: usize,
    stride: usize,
    gamma: usize,
    near: Vec<Near>,
    pull: Pull,
    filler: Filler,
}

impl Estimator {
    /// Fills the tables, and finds the nearest centroids of each query token.
    pub fn prepare(&mut self, codebook: &Codebook, terms: &Terms, reach: Reach) {
        let most = (TABLE_BYTES / codebook.len().max(1)).clamp(LEAST_TERMS, MAX_TERMS);
        self.stride = terms.len().div_ceil(most).max(1);
        let sampled: Vec<_> = (0..terms.len()).step_by(self.stride).collect();
        self.gamma = terms.gamma.min(MAX_GAMMA);
        self.near.clear();
        let mut sum = vec![0.0; terms.dim];
        self.active = sampled.len().div_ceil(LANES);
        self.tables.resize_with(self.active.max(1), Table::default);
        for (table, chosen) in self.tables.iter_mut().zip(sampled.chunks(LANES)) {
            let mut part = terms.select(chosen);
            let space = codebook.space();
            // An inner product is linear in the query, so its length moves into the weight.
            let (points, lengths) = match space.form {
                Form::Dot => {
                    space.turn(&mut part.rows);
                    let lengths = part.rows.chunks_exact_mut(part.dim).map(normalise).collect();
                    (Rough::of(space.form, &part.rows, part.dim), lengths)
                }
                Form::Distance => space.place(&mut part.rows),
            };
            for (weight, length) in part.weights.iter_mut().zip(lengths) {
                *weight *= length * space.radius;
            }
            self.near.extend(self.filler.fill(table, codebook, (&points, &part.weights), reach));
            for (term, near) in self.near[self.near.len() - chosen.len()..].iter().enumerate() {
                points.get(term).add_to(&mut sum, near.slope);
            }
        }
        self.pull.set(&sum);
    }

    /// For each sampled query token.
    pub fn near(&self) -> &[Near] {
        &self.near
    }

    #[inline]
    pub fn estimate(&self, sketch: Sketch<'_>) -> f32 {
        let taken = self.gamma.min(sketch.len());
        let mut total = 0.0;
        for table in &self.tables[..self.active] {
            let lanes = table.estimate(sketch, taken);
            let eight: [f32; 8] =
                from_fn(|at| (lanes[at] + lanes[at + 16]) + (lanes[at + 8] + lanes[at + 24]));
            total += eight.iter().sum::<f32>();
        }
        (total * sketch.unit() / taken as f32 + self.pull.on(sketch.leaning)) * self.stride as f32
    }

    /// Replaces `parts` by the estimate for each sampled query token, without the leaning. Zeros
    /// follow the last.
    pub fn parts(&self, sketch: Sketch<'_>, parts: &mut Vec<f32>) {
        let taken = self.gamma.min(sketch.len());
        parts.clear();
        for table in &self.tables[..self.active] {
            parts.extend(
                table.estimate(sketch, taken).map(|lane| lane * sketch.unit() / taken as f32),
            );
        }
    }

    /// One query token in this many is sampled.
    pub fn stride(&self) -> usize {
        self.stride
    }
}
