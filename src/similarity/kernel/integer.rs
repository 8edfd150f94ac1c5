//! The integer kernel: all scores of some rough vectors against a panel of others.

use std::array::from_fn;

use super::lanes::Lanes;
use super::matrix::Matrix;
use super::{dispatch, vectorised};
use crate::similarity::rough::{GROUP, HEAD, Rough, RoughPanel};
use crate::similarity::top::Scored;

const TILE_ROWS: usize = 4;
/// Bytes in a line of a panel.
const LINE: usize = 4 * GROUP;

impl Matrix {
    pub fn fill_rough(&mut self, rows: Rough<&[u8]>, panel: &RoughPanel) {
        let fits = rows.dim().div_ceil(4) == panel.words && panel.len() > 0;
        self.reshape(if fits { rows.len() } else { 0 }, panel.len());
        #[cfg(target_arch = "x86_64")]
        if super::Simd::active() == super::Simd::Avx512 && super::avx512::has_vnni() {
            // SAFETY: the CPU has the instructions, and the matrix has just been shaped.
            return unsafe {
                super::avx512::enter_with_vnni(
                    #[inline(always)]
                    || self.rough_tiles::<super::avx512::Register, true>(rows, panel),
                )
            };
        }
        dispatch!(L => self.rough_tiles::<L, false>(rows, panel))
    }

    #[inline(always)]
    unsafe fn rough_tiles<L: Lanes, const VNNI: bool>(
        &mut self,
        rows: Rough<&[u8]>,
        panel: &RoughPanel,
    ) {
        let span = L::WIDTH * L::TILE_REGISTERS;
        for column in (0..self.stride).step_by(span) {
            // SAFETY: the panel has whole groups, and so a column for each of the stride.
            unsafe {
                match span.min(self.stride - column) / L::WIDTH {
                    1 => self.rough_strip::<L, VNNI, 1>(rows, panel, column),
                    2 => self.rough_strip::<L, VNNI, 2>(rows, panel, column),
                    3 => self.rough_strip::<L, VNNI, 3>(rows, panel, column),
                    _ => self.rough_strip::<L, VNNI, 4>(rows, panel, column),
                }
            }
        }
    }

    /// All rows against `WIDE` registers of columns.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)] // Counted loops unroll, and so stay in registers.
    unsafe fn rough_strip<L: Lanes, const VNNI: bool, const WIDE: usize>(
        &mut self,
        rows: Rough<&[u8]>,
        panel: &RoughPanel,
        column: usize,
    ) {
        let (words, size) = (panel.words, Rough::size_of_one(rows.dim()));
        let group = (RoughPanel::HEAD_LINES + words) * LINE;
        // SAFETY: the caller vouches for the columns. The rows have as many words as they do, and
        // a tile that passes the last row does that row again.
        unsafe {
            let lines = panel.lines.as_ptr().cast::<u8>();
            let columns: [*const u8; WIDE] = from_fn(|c| {
                let column = column + c * L::WIDTH;
                lines.add(column / GROUP * group + column % GROUP * 4)
            });
            for first in (0..self.rows).step_by(TILE_ROWS) {
                let numbers: [usize; TILE_ROWS] = from_fn(|r| (first + r).min(self.rows - 1));
                let vectors =
                    numbers.map(|row| rows.bytes().as_ptr().add(row * size).cast::<f32>());
                let mut sums = [[L::splat(0.0); WIDE]; TILE_ROWS];
                for r in 0..TILE_ROWS {
                    for c in 0..WIDE {
                        sums[r][c] = L::load(columns[c].cast());
                    }
                }
                for word in 0..words {
                    let mut signed = [L::splat(0.0); WIDE];
                    for c in 0..WIDE {
                        signed[c] =
                            L::load(columns[c].add((RoughPanel::HEAD_LINES + word) * LINE).cast());
                    }
                    for r in 0..TILE_ROWS {
                        let unsigned = L::splat(vectors[r].add(HEAD / 4 + word).read_unaligned());
                        for c in 0..WIDE {
                            sums[r][c] = sums[r][c].add_byte_products::<VNNI>(unsigned, signed[c]);
                        }
                    }
                }
                for r in 0..TILE_ROWS {
                    let scale = L::splat(vectors[r].read_unaligned());
                    let less = L::splat(-vectors[r].add(1).read_unaligned());
                    let out = self.values.as_mut_ptr().add(numbers[r] * self.stride + column);
                    for c in 0..WIDE {
                        let scales =
                            L::load(columns[c].add(LINE).cast()).mul_add(scale, L::splat(0.0));
                        let biases = L::load(columns[c].add(2 * LINE).cast()).sub(less);
                        sums[r][c]
                            .integers_to_floats()
                            .mul_add(scales, biases)
                            .store(out.add(c * L::WIDTH));
                    }
                }
            }
        }
    }

    /// Raises each column's `N` best rows, best first. The rows are numbered from `first` on.
    pub fn raise_columns<const N: usize>(&self, first: u32, best: &mut [[Scored; N]]) {
        let values = &self.values[..self.rows * self.stride];
        for (group, best) in best.chunks_mut(GROUP).enumerate().take(self.stride / GROUP) {
            let mut scores = [[f32::NEG_INFINITY; GROUP]; N];
            let mut items = [[0; GROUP]; N];
            for (lane, best) in best.iter().enumerate() {
                for (place, kept) in best.iter().enumerate() {
                    (scores[place][lane], items[place][lane]) = (kept.score, kept.item);
                }
            }
            let (scores, items) = vectorised(
                #[inline(always)]
                move || {
                    for (item, row) in (first..).zip(values.chunks_exact(self.stride)) {
                        let (mut score, mut item) =
                            (row.as_chunks::<GROUP>().0[group], [item; GROUP]);
                        for (scores, items) in scores.iter_mut().zip(&mut items) {
                            for lane in 0..GROUP {
                                let (new, old) =
                                    ((score[lane], item[lane]), (scores[lane], items[lane]));
                                let wins = new.0 > old.0;
                                (scores[lane], items[lane]) = if wins { new } else { old };
                                (score[lane], item[lane]) = if wins { old } else { new };
                            }
                        }
                    }
                    (scores, items)
                },
            );
            for (lane, best) in best.iter_mut().enumerate() {
                *best = from_fn(|place| Scored {
                    item: items[place][lane],
                    score: scores[place][lane],
                });
            }
        }
    }
}
