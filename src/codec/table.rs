//! A query's table: the similarity of up to 32 of its tokens to each centroid, in a byte.
//!
//! Similarities are computed only in the cells that are among a token's best. Elsewhere, where it
//! has no good match, the cell's centre stands in for the centroids.

use std::array::from_fn;

use super::codebook::Codebook;
use super::sketch::Sketch;
use super::slab::Slab;
use crate::similarity::kernel::{self, ROUGH_ROWS, TABLE_LANES as LANES};
use crate::similarity::{Form, Matrix, Rough, Scored, Top, best_of};

/// A larger γ is estimated as this one.
pub(super) const MAX_GAMMA: usize = 64;
/// A short query has rows this narrow, so that more of its table stays in the CPU's cache.
const NARROW: usize = LANES / 2;
/// The table has room for similarities this much better than those found by a first look.
const HEADROOM: f32 = 1.25;
/// A token's nearest centroids must beat about this many in its best cell, which spares most
/// comparisons.
const FIRST_FOUND: usize = 32;

/// The cells that each query token looks into, and the nearest centroids that it keeps.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reach {
    pub cells: usize,
    pub centroids: usize,
}

/// What lies near one query token, best first. Each score is what a token of strength 1 there
/// would add to an estimate.
#[derive(Debug)]
pub(crate) struct Near {
    pub centroids: Vec<Scored>,
    pub cells: Vec<Scored>,
    /// What the token's score gains as a match moves towards it by one unit.
    pub slope: f32,
}

#[derive(Debug, Default)]
pub(super) struct Table {
    /// A row for each centroid.
    bytes: Slab,
    width: usize,
    /// The score that one step of each lane is worth.
    steps: [f32; LANES],
}

/// The buffers for filling tables.
#[derive(Debug, Default)]
pub(super) struct Filler {
    matrix: Matrix,
    /// By cell: the raw values at its centre, and a bit for each token that looks into it.
    cells: Vec<([f32; LANES], u32)>,
    levels: Vec<i8>,
}

impl Filler {
    /// Also finds the nearest centroids of each token.
    pub fn fill(
        &mut self,
        table: &mut Table,
        codebook: &Codebook,
        (points, weights): (&Rough, &[f32]),
        reach: Reach,
    ) -> impl Iterator<Item = Near> {
        let (scales, probed) = self.survey(codebook, points, reach.cells);
        let (form, width) = (scales.form, if points.len() <= NARROW { NARROW } else { LANES });
        table.width = width;
        table.steps = from_fn(|term| weights.get(term).map_or(0.0, |w| w / scales.per_unit[term]));
        table.bytes.resize(codebook.len() * width);

        let mut nearest: Vec<_> = weights.iter().map(|_| Top::new(reach.centroids)).collect();
        let (mut terms, mut chosen) = (Vec::new(), Rough::new(points.dim()));
        for (cell, (coarse, lookers)) in self.cells.iter().enumerate() {
            let numbers = codebook.numbers(cell);
            let rows =
                &mut table.bytes[numbers.start as usize * width..numbers.end as usize * width];
            let usual: [i8; LANES] = kernel::vectorised(
                #[inline(always)]
                || from_fn(|term| scales.level(term, form.similarity(coarse[term]))),
            );
            match width {
                NARROW => rows.as_chunks_mut::<NARROW>().0.fill(from_fn(|term| usual[term])),
                _ => rows.as_chunks_mut().0.fill(usual),
            }
            if *lookers == 0 {
                continue;
            }
            choose(*lookers, &usual[..points.len()], &mut terms);
            chosen.clear();
            terms.iter().for_each(|&term| chosen.extend(points.slice(term..term + 1)));
            self.matrix.fill_rough(chosen.all(), codebook.panel_of(cell));
            for (&term, raw) in terms.iter().zip(self.matrix.rows_mut()) {
                scales.levels(term, raw, &mut self.levels);
                for (row, &level) in rows.chunks_exact_mut(width).zip(&self.levels) {
                    row[term] = level;
                }
                if lookers >> term & 1 == 1 {
                    let top = &mut nearest[term];
                    kernel::scan_above(
                        &raw[..numbers.len()],
                        top.bar().max(scales.floors[term]),
                        |at, score, _| {
                            top.offer(Scored { item: numbers.start + at as u32, score });
                            top.bar().max(scales.floors[term])
                        },
                    );
                }
            }
        }
        nearest.into_iter().zip(probed).enumerate().map(move |(term, (top, mut cells))| {
            let mut centroids = top.into_best_first();
            for near in centroids.iter_mut().chain(&mut cells) {
                near.score = (form.similarity(near.score) - scales.zeros[term]) * weights[term];
            }
            // The distance of a match is taken to lie in the middle of the scale.
            let distance = if form == Form::Dot { 1.0 } else { (-scales.zeros[term]).max(0.5) };
            Near { centroids, cells, slope: weights[term] / distance }
        })
    }

    /// Scores the cells' centres. Returns the tokens' scales, and the cells that each looks into.
    fn survey(
        &mut self,
        codebook: &Codebook,
        points: &Rough,
        probes: usize,
    ) -> (Scales, Vec<Vec<Scored>>) {
        let (mut probed, mut lowest) = (vec![Vec::new(); points.len()], [0.0; LANES]);
        self.cells.clear();
        self.cells.resize(codebook.cells(), Default::default());
        self.matrix.fill_rough(points.all(), codebook.panel_of_centres());
        for (term, (row, best)) in self.matrix.rows_mut().zip(&mut probed).enumerate() {
            let row = &row[..codebook.cells()];
            self.cells.iter_mut().zip(row).for_each(|(cell, &raw)| cell.0[term] = raw);
            best_of(row, probes, best);
            best.iter().for_each(|cell| self.cells[cell.item as usize].1 |= 1 << term);
            lowest[term] = row.iter().copied().fold(f32::INFINITY, f32::min);
        }
        let mut scales = Scales::new(codebook.space().form);
        for (term, best) in
            probed.iter().enumerate().filter_map(|(at, own)| Some((at, own.first()?)))
        {
            self.matrix
                .fill_rough(points.slice(term..term + 1), codebook.panel_of(best.item as usize));
            for row in self.matrix.rows_mut() {
                scales.set(term, lowest[term], kernel::argmax(row).1.max(best.score));
                scales.floors[term] = kernel::floor_of_best(row, FIRST_FOUND);
            }
        }
        (scales, probed)
    }
}

/// The tokens that look into a cell, and as many of the next nearest as cost the kernel nothing.
fn choose(mut lookers: u32, levels: &[i8], terms: &mut Vec<usize>) {
    let count = (lookers.count_ones() as usize).next_multiple_of(ROUGH_ROWS).min(levels.len());
    while (lookers.count_ones() as usize) < count {
        let rank = |term: usize| {
            let is_free = i32::from(lookers >> term & 1 == 0);
            is_free << 16 | (i32::from(levels[term]) + 128) << 8 | term as i32
        };
        lookers |= 1 << ((0..levels.len()).map(rank).fold(0, i32::max) & 0xff);
    }
    terms.clear();
    while lookers != 0 {
        terms.push(lookers.trailing_zeros() as usize);
        lookers &= lookers - 1;
    }
}

impl Table {
    /// For each query token, the sum of its `taken` best matches in units of the sketch.
    #[inline]
    pub fn estimate(&self, sketch: Sketch<'_>, taken: usize) -> [f32; LANES] {
        match self.width {
            NARROW => self.estimate_with::<NARROW>(sketch, taken),
            _ => self.estimate_with::<LANES>(sketch, taken),
        }
    }

    #[inline]
    fn estimate_with<const WIDTH: usize>(&self, sketch: Sketch<'_>, taken: usize) -> [f32; LANES] {
        let rows = self.bytes.as_chunks::<WIDTH>().0;
        let tokens = sketch
            .tokens()
            .filter_map(|(centroid, strength)| Some((rows.get(centroid)?, strength)));
        match taken {
            1 => kernel::best_products::<1, WIDTH>(tokens, taken, &self.steps),
            2 => kernel::best_products::<2, WIDTH>(tokens, taken, &self.steps),
            3..=4 => kernel::best_products::<4, WIDTH>(tokens, taken, &self.steps),
            5..=8 => kernel::best_products::<8, WIDTH>(tokens, taken, &self.steps),
            9..=16 => kernel::best_products::<16, WIDTH>(tokens, taken, &self.steps),
            _ => kernel::best_products::<MAX_GAMMA, WIDTH>(tokens, taken, &self.steps),
        }
    }
}

/// Maps each query token's similarities to bytes.
#[derive(Debug, Clone, Copy)]
struct Scales {
    form: Form,
    zeros: [f32; LANES],
    per_unit: [f32; LANES],
    floors: [f32; LANES],
}

impl Scales {
    fn new(form: Form) -> Self {
        Self {
            form,
            zeros: [0.0; LANES],
            per_unit: [1.0; LANES],
            floors: [f32::NEG_INFINITY; LANES],
        }
    }

    /// Takes raw kernel values.
    fn set(&mut self, term: usize, lowest: f32, highest: f32) {
        let (lowest, highest) = (self.form.similarity(lowest), self.form.similarity(highest));
        let (zero, reach) = match self.form {
            // Inner products are multiplied by a strength later, so their zero must stay zero.
            Form::Dot => (0.0, (highest * HEADROOM).min(1.0).max(-lowest)),
            Form::Distance => {
                ((lowest + highest / HEADROOM) / 2.0, (highest / HEADROOM - lowest) / 2.0)
            }
        };
        (self.zeros[term], self.per_unit[term]) = (zero, 127.0 / reach.max(1e-6));
    }

    #[inline(always)]
    fn level(&self, term: usize, similarity: f32) -> i8 {
        let level = (similarity - self.zeros[term]) * self.per_unit[term];
        kernel::round(level.clamp(-127.0, 127.0)) as i8
    }

    /// Replaces `levels` by those of a row of raw values.
    fn levels(&self, term: usize, raw: &[f32], levels: &mut Vec<i8>) {
        levels.resize(raw.len(), 0);
        kernel::vectorised(
            #[inline(always)]
            || {
                for (levels, raw) in
                    levels.as_chunks_mut::<16>().0.iter_mut().zip(raw.as_chunks::<16>().0)
                {
                    let similarities = if self.form == Form::Dot {
                        *raw
                    } else {
                        raw.map(|raw| self.form.similarity(raw))
                    };
                    *levels = from_fn(|at| self.level(term, similarities[at]));
                }
            },
        );
    }
}
