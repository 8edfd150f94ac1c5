//! Estimates a document's USim from its sketch, through one table for the query.
//!
//! The table holds each query token's similarity to each centroid, in a byte. An estimate is on
//! the scale of the true score, but may be off by a constant.

use std::array::from_fn;

use super::codebook::Codebook;
use super::sketch::Sketch;
use crate::similarity::{Form, Matrix, Scored, Terms, Top, best_of, kernel, normalise};

/// Query tokens in one row of the table.
const LANES: usize = kernel::TABLE_LANES;
/// A longer query is estimated from an even sample of this many tokens.
const MAX_TERMS: usize = 1024;
/// A larger γ is estimated as this one.
const MAX_GAMMA: usize = 64;
/// A query token looks into one cell in this many.
const PROBED_SHARE: usize = 8;
const LEAST_PROBES: usize = 24;

/// The table for up to [`LANES`] query tokens.
#[derive(Debug, Default)]
struct Group {
    rows: Vec<[i8; LANES]>,
    /// The score that one step of each lane is worth.
    steps: [f32; LANES],
}

#[derive(Debug, Default)]
pub(crate) struct Estimator {
    /// Groups past `active` are only kept for their memory.
    groups: Vec<Group>,
    active: usize,
    stride: usize,
    gamma: usize,
    nearest: Vec<Vec<Scored>>,
    nearest_cells: Vec<Vec<Scored>>,
    matrix: Matrix,
    fine: Vec<f32>,
}

impl Estimator {
    /// Fills the table, and finds the `seeds` nearest centroids of each query token.
    pub fn prepare(&mut self, codebook: &Codebook, terms: &Terms, seeds: usize) {
        self.stride = terms.len().div_ceil(MAX_TERMS).max(1);
        let sampled: Vec<_> = (0..terms.len()).step_by(self.stride).collect();
        self.gamma = terms.gamma.min(MAX_GAMMA);
        self.nearest.clear();
        self.nearest_cells.clear();
        self.active = sampled.len().div_ceil(LANES);
        self.groups.resize_with(self.active.max(1), Group::default);
        for (group, chosen) in sampled.chunks(LANES).enumerate() {
            let mut part = terms.select(chosen);
            let space = codebook.space();
            // An inner product is linear in the query, so its length moves into the weight.
            let lengths = match space.form {
                Form::Dot => part.rows.chunks_exact_mut(part.dim).map(normalise).collect(),
                Form::Distance => space.place(&mut part.rows),
            };
            for (weight, length) in part.weights.iter_mut().zip(lengths) {
                *weight *= length * space.radius;
            }
            self.fill(group, codebook, &part, seeds);
        }
    }

    /// For each query token, its nearest centroids, best first.
    pub fn nearest_centroids(&self) -> &[Vec<Scored>] {
        &self.nearest
    }

    /// For each query token, the cells that it looked into, best first.
    pub fn nearest_cells(&self) -> &[Vec<Scored>] {
        &self.nearest_cells
    }

    /// A token's similarities are computed only within its best cells. Elsewhere, where it has
    /// no good match, the cell's centre stands in for the centroids.
    fn fill(&mut self, group: usize, codebook: &Codebook, terms: &Terms, seeds: usize) {
        let (form, cells) = (terms.form, codebook.cells().len());
        let probes = (cells / PROBED_SHARE).max(LEAST_PROBES);
        let mut coarse = Vec::with_capacity(terms.len() * cells);
        let mut visitors = vec![Vec::new(); cells];
        let mut best = Vec::new();
        self.matrix.for_each_row(form, &terms.rows, codebook.cell_centres(), |row| {
            let term = coarse.len() / cells;
            best_of(&row[..cells], probes, &mut best);
            best.iter().for_each(|cell| visitors[cell.item as usize].push(term));
            self.nearest_cells.push(best.clone());
            coarse.extend(row[..cells].iter().map(|&raw| form.similarity(raw)));
        });

        let mut nearest: Vec<_> = (0..terms.len()).map(|_| Top::new(seeds)).collect();
        let mut rows = Vec::new();
        self.fine.clear();
        for ((first, cell), visitors) in codebook.cells().zip(&visitors) {
            rows.clear();
            visitors.iter().for_each(|&term| rows.extend_from_slice(terms.row(term)));
            self.matrix.fill(form, &rows, cell);
            for (row, &term) in self.matrix.rows_mut().zip(visitors) {
                let top = &mut nearest[term];
                kernel::scan_above(row, top.bar(), |at, score, _| {
                    top.offer(Scored { item: first + at as u32, score });
                    top.bar()
                });
                self.fine.extend_from_slice(&row[..cell.len()]);
            }
        }

        let table = &mut self.groups[group];
        table.steps = [0.0; LANES];
        let mut scales = Vec::new();
        for (term, (top, coarse)) in nearest.into_iter().zip(coarse.chunks(cells)).enumerate() {
            let top = top.into_best_first();
            let highest = top.first().map_or(0.0, |best| form.similarity(best.score));
            let scale = Scale::new(form, coarse.iter().copied().fold(highest, f32::min), highest);
            table.steps[term] = terms.weights[term] / scale.per_unit;
            scales.push(scale);
            self.nearest.push(top);
        }

        table.rows.clear();
        let mut fine = &self.fine[..];
        let mut bytes = Vec::new();
        for (at, ((first, cell), visitors)) in codebook.cells().zip(&visitors).enumerate() {
            let stand_in = from_fn(|term| {
                scales.get(term).map_or(0, |scale| scale.byte(coarse[term * cells + at]))
            });
            table.rows.resize(first as usize + cell.len(), stand_in);
            for &term in visitors {
                let (values, scale) =
                    (fine.split_off(..cell.len()).unwrap_or_default(), scales[term]);
                bytes.resize(values.len(), 0);
                kernel::vectorised(
                    #[inline(always)]
                    || {
                        bytes
                            .iter_mut()
                            .zip(values)
                            .for_each(|(byte, &raw)| *byte = scale.byte(form.similarity(raw)))
                    },
                );
                table.rows[first as usize..]
                    .iter_mut()
                    .zip(&bytes)
                    .for_each(|(row, &byte)| row[term % LANES] = byte);
            }
        }
    }

    #[inline]
    pub fn estimate(&self, sketch: Sketch<'_>) -> f32 {
        let taken = self.gamma.min(sketch.tokens().len());
        let mut total = 0.0;
        for group in &self.groups[..self.active] {
            let lanes = group.estimate(sketch, taken);
            let eight: [f32; 8] =
                from_fn(|at| (lanes[at] + lanes[at + 16]) + (lanes[at + 8] + lanes[at + 24]));
            total += eight.iter().sum::<f32>();
        }
        total * sketch.unit() * self.stride as f32 / taken as f32
    }

    /// Replaces `parts` by the estimate for each sampled query token. Zeros follow the last.
    pub fn parts(&self, sketch: Sketch<'_>, parts: &mut Vec<f32>) {
        let taken = self.gamma.min(sketch.tokens().len());
        parts.clear();
        for group in &self.groups[..self.active] {
            parts.extend(
                group.estimate(sketch, taken).map(|lane| lane * sketch.unit() / taken as f32),
            );
        }
    }

    /// One query token in this many is sampled.
    pub fn stride(&self) -> usize {
        self.stride
    }
}

impl Group {
    #[inline]
    fn estimate(&self, sketch: Sketch<'_>, taken: usize) -> [f32; LANES] {
        let tokens = sketch
            .tokens()
            .filter_map(|(centroid, strength)| Some((self.rows.get(centroid)?, strength)));
        match taken {
            1 => kernel::best_products::<1>(tokens, taken, &self.steps),
            2 => kernel::best_products::<2>(tokens, taken, &self.steps),
            3..=4 => kernel::best_products::<4>(tokens, taken, &self.steps),
            5..=8 => kernel::best_products::<8>(tokens, taken, &self.steps),
            9..=16 => kernel::best_products::<16>(tokens, taken, &self.steps),
            _ => kernel::best_products::<MAX_GAMMA>(tokens, taken, &self.steps),
        }
    }
}

/// Maps one query token's similarities to bytes.
#[derive(Debug, Clone, Copy)]
struct Scale {
    zero: f32,
    per_unit: f32,
}

impl Scale {
    fn new(form: Form, lowest: f32, highest: f32) -> Self {
        // Inner products are multiplied by a strength later, so their zero must stay zero.
        let zero = if form == Form::Dot { 0.0 } else { (lowest + highest) / 2.0 };
        let reach = (highest - zero).max(zero - lowest);
        Self { zero, per_unit: 127.0 / reach.max(1e-6) }
    }

    #[inline(always)]
    fn byte(self, similarity: f32) -> i8 {
        // Adding 1.5 · 2²³ leaves the rounded integer in the low bits. A cast would not vectorise.
        (((similarity - self.zero) * self.per_unit).clamp(-127.0, 127.0) + 12_582_912.0).to_bits()
            as i8
    }
}
