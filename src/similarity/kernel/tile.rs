//! The innermost loop of every score: a part of the matrix whose sums all fit in registers.

// Counted loops unroll, and so stay in registers.
#![allow(clippy::needless_range_loop)]

use std::sync::atomic::{Ordering, compiler_fence};

use super::lanes::{Lanes, WIDEST};
use super::prefetch_line;

/// The most rows in a tile. With `Lanes::TILE_REGISTERS` it fills the register file.
pub(super) const TILE_ROWS: usize = 6;

/// With narrow registers a prefetch competes with the loads, so two dimensions share one.
pub(super) const fn dims_a_prefetch<L: Lanes>() -> usize {
    if L::WIDTH < WIDEST { 2 } else { 1 }
}

pub(super) struct Tile {
    pub rows: *const f32,
    /// Values from one row to the next.
    pub row_step: usize,
    /// Whether the output holds the sums of earlier dimensions.
    pub resumes: bool,
    pub dim: usize,
    pub columns: *const u8,
    /// Bytes from one dimension of the columns to the next.
    pub step: usize,
    /// Where to copy `f32` columns on the way, in `Lanes::TILE_REGISTERS` for each dimension.
    pub pack_to: Option<*mut f32>,
    pub out: *mut f32,
    pub stride: usize,
    /// Where to prefetch, and how far to move on with each dimension.
    pub next: *const u8,
    pub pace: usize,
}

impl Tile {
    /// `BYTES` is the size of a column's element. The pointers must cover `height` rows, so many
    /// `registers` of columns and output, and the whole copy. Neither count may be 0.
    #[inline(always)]
    pub unsafe fn fill<L: Lanes, const DISTANCE: bool, const BYTES: usize>(
        self,
        height: usize,
        registers: usize,
    ) {
        // SAFETY: the caller vouches for a tile of this width.
        unsafe {
            // A constant test spares the compiler the tiles that cannot occur.
            if registers == 1 {
                self.with_height::<L, DISTANCE, BYTES, 1>(height);
            } else if const { L::TILE_REGISTERS == 2 } {
                self.with_height::<L, DISTANCE, BYTES, 2>(height);
            } else {
                match registers {
                    2 => self.with_height::<L, DISTANCE, BYTES, 2>(height),
                    3 => self.with_height::<L, DISTANCE, BYTES, 3>(height),
                    _ => self.with_height::<L, DISTANCE, BYTES, 4>(height),
                }
            }
        }
    }

    /// As [`Self::fill`], for `WIDE` registers.
    #[inline(always)]
    unsafe fn with_height<L: Lanes, const DISTANCE: bool, const BYTES: usize, const WIDE: usize>(
        self,
        height: usize,
    ) {
        // SAFETY: the caller vouches for a tile of this height.
        unsafe {
            match height {
                1 => self.run::<L, DISTANCE, BYTES, WIDE, 1>(),
                2 => self.run::<L, DISTANCE, BYTES, WIDE, 2>(),
                3 => self.run::<L, DISTANCE, BYTES, WIDE, 3>(),
                4 => self.run::<L, DISTANCE, BYTES, WIDE, 4>(),
                5 => self.run::<L, DISTANCE, BYTES, WIDE, 5>(),
                _ => self.run::<L, DISTANCE, BYTES, WIDE, TILE_ROWS>(),
            }
        }
    }

    /// As [`Self::with_height`], for `HIGH` rows.
    #[inline(always)]
    unsafe fn run<
        L: Lanes,
        const DISTANCE: bool,
        const BYTES: usize,
        const WIDE: usize,
        const HIGH: usize,
    >(
        self,
    ) {
        // SAFETY: the caller vouches for `HIGH` rows and `WIDE` registers of columns and output.
        unsafe {
            let zero = L::splat(0.0);
            let mut sums = [[zero; WIDE]; HIGH];
            if self.resumes {
                for r in 0..HIGH {
                    for c in 0..WIDE {
                        let sum = L::load(self.out.add(r * self.stride + c * L::WIDTH));
                        sums[r][c] = if DISTANCE { zero.sub(sum) } else { sum };
                    }
                }
            }
            let mut d = 0;
            if let Some(packed) = self.pack_to.filter(|_| BYTES == 4) {
                while d < self.dim {
                    prefetch_line(self.next.wrapping_add(d * self.pace));
                    let columns = self.columns::<L, BYTES, WIDE>(d);
                    for c in 0..WIDE {
                        columns[c].store(packed.add((d * L::TILE_REGISTERS + c) * L::WIDTH));
                    }
                    self.add::<L, DISTANCE, WIDE, HIGH>(d, columns, &mut sums);
                    d += 1;
                }
            }
            while d + 1 < self.dim {
                prefetch_line(self.next.wrapping_add(d * self.pace));
                if const { dims_a_prefetch::<L>() == 1 } {
                    prefetch_line(self.next.wrapping_add((d + 1) * self.pace));
                }
                for d in [d, d + 1] {
                    let columns = self.columns::<L, BYTES, WIDE>(d);
                    self.add::<L, DISTANCE, WIDE, HIGH>(d, columns, &mut sums);
                }
                d += 2;
            }
            if d < self.dim {
                let columns = self.columns::<L, BYTES, WIDE>(d);
                self.add::<L, DISTANCE, WIDE, HIGH>(d, columns, &mut sums);
            }
            for r in 0..HIGH {
                for c in 0..WIDE {
                    let sum = if DISTANCE { zero.sub(sums[r][c]) } else { sums[r][c] };
                    sum.store(self.out.add(r * self.stride + c * L::WIDTH));
                }
            }
        }
    }

    /// The columns' values in the dimension `d`, which must be below `dim`.
    #[inline(always)]
    unsafe fn columns<L: Lanes, const BYTES: usize, const WIDE: usize>(
        &self,
        d: usize,
    ) -> [L; WIDE] {
        // SAFETY: the caller vouches for the tile, and the dimension lies within it.
        unsafe {
            let mut columns = [L::splat(0.0); WIDE];
            for c in 0..WIDE {
                let at = self.columns.add(d * self.step + c * L::WIDTH * BYTES);
                columns[c] = if BYTES == 2 { L::load_f16(at) } else { L::load(at.cast()) };
            }
            columns
        }
    }

    /// Adds the share of the dimension `d`, which must be below `dim`.
    #[inline(always)]
    unsafe fn add<L: Lanes, const DISTANCE: bool, const WIDE: usize, const HIGH: usize>(
        &self,
        d: usize,
        columns: [L; WIDE],
        sums: &mut [[L; WIDE]; HIGH],
    ) {
        // SAFETY: the caller vouches for the tile, and the dimension lies within it.
        unsafe {
            for r in 0..HIGH {
                let value = L::splat(*self.rows.add(r * self.row_step + d));
                for c in 0..WIDE {
                    sums[r][c] = if DISTANCE {
                        let gap = value.sub(columns[c]);
                        gap.mul_add(gap, sums[r][c])
                    } else {
                        value.mul_add(columns[c], sums[r][c])
                    };
                }
            }
        }
        // Or the compiler would load the next dimension first, and spill the sums.
        compiler_fence(Ordering::SeqCst);
    }
}
