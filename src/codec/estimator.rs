//! Estimates a document's USim from its sketch, through one table for the query.
//!
//! The table holds each query token's similarity to each centroid, in a byte. An estimate is on
//! the scale of the true score, but may be off by a constant.

use std::array::from_fn;

use super::codebook::Codebook;
use super::sketch::Sketch;
use crate::similarity::{
    Form, Matrix, Rough, RoughPanel, Scored, Terms, Top, best_of, kernel, kmeans, normalise,
};

/// Query tokens in one row of the table.
const LANES: usize = kernel::TABLE_LANES;
/// A longer query is estimated from an even sample of this many tokens.
const MAX_TERMS: usize = 1024;
/// A larger γ is estimated as this one.
const MAX_GAMMA: usize = 64;
/// The cells that a query token looks into.
const PROBES: usize = 16;
/// The table has room for similarities this much better than those found by a first look.
const HEADROOM: f32 = 1.25;
/// Centroids in one matrix, which then stays in the first-level cache.
const CENTROIDS_AT_ONCE: usize = 128;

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
            self.fill(group, codebook, &points, &part.weights, seeds);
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

    /// Similarities are computed only within the cells that are among some token's best.
    /// Elsewhere, where there is no good match, the cell's centre stands in for the centroids.
    fn fill(
        &mut self,
        group: usize,
        codebook: &Codebook,
        points: &Rough,
        weights: &[f32],
        seeds: usize,
    ) {
        let (form, cells) = (codebook.space().form, codebook.cells());
        let panel = RoughPanel::of(form, points.all());
        self.matrix.fill_rough(codebook.cell_centres().all(), &panel);
        let coarse: Vec<[f32; LANES]> = self.matrix.rows_mut().map(|row| padded(row)).collect();
        let (mut is_probed, mut scales) = (vec![false; cells], Scales::default());
        let table = &mut self.groups[group];
        table.steps = [0.0; LANES];
        for (term, weight) in weights.iter().enumerate() {
            let (own, mut best) =
                (coarse.iter().map(|row| row[term]).collect::<Vec<_>>(), Vec::new());
            best_of(&own, PROBES, &mut best);
            best.iter().for_each(|cell| is_probed[cell.item as usize] = true);
            let first_look = best.first().map_or(0.0, |cell| {
                let centroids = codebook.cell(cell.item as usize).1;
                kmeans::nearest(form, points.slice(term..term + 1), centroids)[0]
                    .score
                    .max(cell.score)
            });
            scales.set(form, term, own.into_iter().fold(first_look, f32::min), first_look);
            table.steps[term] = weight / scales.per_unit[term];
            self.nearest_cells.push(best);
        }

        let mut nearest: Vec<_> = weights.iter().map(|_| Top::new(seeds)).collect();
        let mut bars = [f32::NEG_INFINITY; LANES];
        table.rows.resize(codebook.len(), [0; LANES]);
        for (cell, (is_probed, coarse)) in is_probed.into_iter().zip(&coarse).enumerate() {
            let (first, centroids) = codebook.cell(cell);
            let rows = &mut table.rows[first as usize..][..centroids.len()];
            if !is_probed {
                rows.fill(scales.bytes(form, coarse));
                continue;
            }
            let parts = centroids.chunks(CENTROIDS_AT_ONCE).zip(rows.chunks_mut(CENTROIDS_AT_ONCE));
            for (first, (centroids, rows)) in (first..).step_by(CENTROIDS_AT_ONCE).zip(parts) {
                self.matrix.fill_rough(centroids, &panel);
                kernel::vectorised(
                    #[inline(always)]
                    || {
                        for (item, (raw, row)) in (first..).zip(self.matrix.rows_mut().zip(rows)) {
                            let raw = padded(raw);
                            *row = scales.bytes(form, &raw);
                            if (0..LANES).fold(false, |any, lane| any | (raw[lane] > bars[lane])) {
                                offer(item, &raw, &mut nearest, &mut bars);
                            }
                        }
                    },
                );
            }
        }
        self.nearest.extend(nearest.into_iter().map(Top::into_best_first));
    }

    #[inline]
    pub fn estimate(&self, sketch: Sketch<'_>) -> f32 {
        let taken = self.gamma.min(sketch.len());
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
        let taken = self.gamma.min(sketch.len());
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

#[inline(always)]
fn padded(row: &[f32]) -> [f32; LANES] {
    let halves = row.as_chunks::<{ LANES / 2 }>().0;
    bytemuck::cast([halves[0], *halves.get(1).unwrap_or(&[f32::NEG_INFINITY; LANES / 2])])
}

#[inline(never)]
fn offer(item: u32, raw: &[f32; LANES], nearest: &mut [Top], bars: &mut [f32; LANES]) {
    for ((top, bar), &score) in nearest.iter_mut().zip(bars).zip(raw) {
        if score > *bar {
            top.offer(Scored { item, score });
            *bar = top.bar();
        }
    }
}

/// Maps each query token's similarities to bytes.
#[derive(Debug, Default)]
struct Scales {
    zeros: [f32; LANES],
    per_unit: [f32; LANES],
}

impl Scales {
    /// Takes raw kernel values.
    fn set(&mut self, form: Form, term: usize, lowest: f32, highest: f32) {
        let (lowest, highest) = (form.similarity(lowest), form.similarity(highest));
        let (zero, reach) = match form {
            // Inner products are multiplied by a strength later, so their zero must stay zero.
            Form::Dot => (0.0, (highest * HEADROOM).min(1.0).max(-lowest)),
            Form::Distance => {
                ((lowest + highest / HEADROOM) / 2.0, (highest / HEADROOM - lowest) / 2.0)
            }
        };
        (self.zeros[term], self.per_unit[term]) = (zero, 127.0 / reach.max(1e-6));
    }

    #[inline(always)]
    fn bytes(&self, form: Form, raw: &[f32; LANES]) -> [i8; LANES] {
        let similarities =
            if form == Form::Dot { *raw } else { raw.map(|raw| form.similarity(raw)) };
        from_fn(|lane| {
            let level = (similarities[lane] - self.zeros[lane]) * self.per_unit[lane];
            kernel::round(level.clamp(-127.0, 127.0)) as i8
        })
    }
}
