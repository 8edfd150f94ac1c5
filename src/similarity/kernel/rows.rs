//! Kernels over one row of numbers.

use half::f16;

use super::dispatch;
use super::lanes::{Lanes, WIDEST};
use crate::similarity::panel::Element;

const LOWEST: f32 = f32::NEG_INFINITY;

/// The inner product.
#[inline]
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    #[inline(always)]
    unsafe fn run<L: Lanes>(a: &[f32], b: &[f32]) -> f32 {
        let (mut a, mut b, mut lanes) =
            (a.chunks_exact(2 * L::WIDTH), b.chunks_exact(2 * L::WIDTH), [0.0; WIDEST]);
        // SAFETY: every load is of half a chunk, and the store lies within the lanes.
        unsafe {
            let (mut even, mut odd) = (L::splat(0.0), L::splat(0.0));
            for (a, b) in (&mut a).zip(&mut b) {
                even = L::load(a.as_ptr()).mul_add(L::load(b.as_ptr()), even);
                odd = L::load(a.as_ptr().add(L::WIDTH))
                    .mul_add(L::load(b.as_ptr().add(L::WIDTH)), odd);
            }
            even.mul_add(L::splat(1.0), odd).store(lanes.as_mut_ptr());
        }
        let four: [f32; 4] = std::array::from_fn(|at| {
            (lanes[at] + lanes[at + 8]) + (lanes[at + 4] + lanes[at + 12])
        });
        let rest = a.remainder().iter().zip(b.remainder()).map(|(a, b)| a * b);
        (four[0] + four[2]) + (four[1] + four[3]) + rest.sum::<f32>()
    }
    dispatch!(L => run::<L>(a, b))
}

/// Decodes as many finite values as both sides have room for.
pub(crate) fn widen(element: Element, bytes: &[u8], out: &mut [f32]) {
    #[inline(always)]
    unsafe fn run<L: Lanes>(halves: &[[u8; 2]], out: &mut [f32]) {
        let (mut from, mut to) = (halves.chunks_exact(L::WIDTH), out.chunks_exact_mut(L::WIDTH));
        for (from, to) in (&mut from).zip(&mut to) {
            // SAFETY: both chunks hold a register.
            unsafe { L::load_f16(from.as_ptr().cast()).store(to.as_mut_ptr()) }
        }
        for (from, to) in from.remainder().iter().zip(to.into_remainder()) {
            *to = f16::from_le_bytes(*from).to_f32();
        }
    }
    match element {
        Element::F16 => dispatch!(L => run::<L>(bytes.as_chunks().0, out)),
        Element::F32 => {
            out.iter_mut()
                .zip(bytes.as_chunks().0)
                .for_each(|(to, from)| *to = f32::from_le_bytes(*from));
        }
    }
}

/// The first position of the largest value in a padded matrix row, and that value.
#[inline]
pub(crate) fn argmax(row: &[f32]) -> (usize, f32) {
    #[inline(always)]
    unsafe fn run<L: Lanes>(row: &[f32]) -> (usize, f32) {
        // SAFETY: every load is of a whole chunk.
        unsafe {
            let mut best = L::splat(LOWEST);
            for chunk in row.chunks_exact(L::WIDTH) {
                best = L::load(chunk.as_ptr()).max(best);
            }
            let best = best.max_lane();
            // Testing 64 values for each branch keeps short rows free of mispredictions.
            for (run, values) in row.chunks(64).enumerate() {
                let mut found = 0;
                for (at, chunk) in values.chunks_exact(L::WIDTH).enumerate() {
                    let below = L::splat(best).above(L::load(chunk.as_ptr()));
                    found |= u64::from(below ^ ((1 << L::WIDTH) - 1)) << (at * L::WIDTH);
                }
                if found != 0 {
                    return (run * 64 + found.trailing_zeros() as usize, best);
                }
            }
            (0, best)
        }
    }
    dispatch!(L => run::<L>(row))
}

/// As [`argmax`], and strikes the value out so that the next call finds the next best.
#[inline]
pub(crate) fn take_best(row: &mut [f32]) -> (usize, f32) {
    let (at, best) = argmax(row);
    row[at] = LOWEST;
    (at, best)
}

/// Raises each of `highest` to the padded row's value in that place, and returns the row's
/// maximum.
pub(crate) fn raise_and_max(highest: &mut [f32], row: &[f32]) -> f32 {
    #[inline(always)]
    unsafe fn run<L: Lanes>(highest: &mut [f32], row: &[f32]) -> f32 {
        // SAFETY: every load and store is of a whole chunk.
        unsafe {
            let mut best = L::splat(LOWEST);
            for (high, chunk) in highest.chunks_exact_mut(L::WIDTH).zip(row.chunks_exact(L::WIDTH))
            {
                let values = L::load(chunk.as_ptr());
                best = best.max(values);
                values.max(L::load(high.as_ptr())).store(high.as_mut_ptr());
            }
            best.max_lane()
        }
    }
    dispatch!(L => run::<L>(highest, row))
}

/// A value just under the `count` highest, found in one pass, or minus infinity.
///
/// Each of 32 lanes holds the maximum of its own share of the values, so the `count`-th highest
/// lane has at least `count` values at or above it.
pub(crate) fn floor_of_best(values: &[f32], count: usize) -> f32 {
    const SHARES: usize = 2 * WIDEST;
    #[inline(always)]
    unsafe fn run<L: Lanes>(values: &[f32], count: usize) -> f32 {
        let mut maxima = [LOWEST; SHARES];
        // SAFETY: every load and store lies within an array of `SHARES` values.
        unsafe {
            for chunk in values.as_chunks::<SHARES>().0 {
                for at in (0..SHARES).step_by(L::WIDTH) {
                    let high = maxima.as_mut_ptr().add(at);
                    L::load(chunk.as_ptr().add(at)).max(L::load(high)).store(high);
                }
            }
            let mut floor = f32::INFINITY;
            for &candidate in &maxima {
                let mut higher = 0;
                for at in (0..SHARES).step_by(L::WIDTH) {
                    higher |= L::load(maxima.as_ptr().add(at)).above(L::splat(candidate)) << at;
                }
                let among_best = (higher.count_ones() as usize) < count;
                floor = if among_best & (candidate < floor) { candidate } else { floor };
            }
            floor.next_down()
        }
    }
    if count > SHARES { LOWEST } else { dispatch!(L => run::<L>(values, count)) }
}

/// Visits, in order, each value above a bar that rises. `visit` gets the position, the value and
/// the bar, and returns the new bar.
#[inline]
pub(crate) fn scan_above(values: &[f32], bar: f32, visit: impl FnMut(usize, f32, f32) -> f32) {
    #[inline(always)]
    unsafe fn run<L: Lanes>(
        values: &[f32],
        mut bar: f32,
        mut visit: impl FnMut(usize, f32, f32) -> f32,
    ) {
        for (run, values) in values.chunks(64).enumerate() {
            let whole = values.len() - values.len() % L::WIDTH;
            let mut found = if whole < values.len() {
                (u64::MAX >> (64 - values.len())) >> whole << whole
            } else {
                0
            };
            for (at, chunk) in values.chunks_exact(L::WIDTH).enumerate() {
                // SAFETY: the load is of a whole chunk.
                let above = unsafe { L::load(chunk.as_ptr()).above(L::splat(bar)) };
                found |= u64::from(above) << (at * L::WIDTH);
            }
            while found != 0 {
                let at = found.trailing_zeros() as usize;
                found &= found - 1;
                if values[at] > bar {
                    bar = visit(run * 64 + at, values[at], bar);
                }
            }
        }
    }
    dispatch!(L => run::<L>(values, bar, visit))
}
