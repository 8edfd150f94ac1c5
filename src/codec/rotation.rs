//! A fixed rotation that spreads a vector's size evenly over its dimensions, so that one step
//! suits them all. It flips signs and takes a Hadamard transform, and is part of the format.

use std::array::from_fn;

use crate::similarity::kernel::vectorised;

const LANES: usize = 16;

/// Rotates each vector in place. No length or inner product changes.
pub(crate) fn rotate(rows: &mut [f32], dim: usize) {
    let (size, starts) = rounds(dim);
    vectorised(
        #[inline(always)]
        || {
            for row in rows.chunks_exact_mut(dim) {
                for (round, &start) in starts.iter().enumerate() {
                    flip(&mut row[start..start + size], round);
                    transform(&mut row[start..start + size]);
                }
            }
        },
    );
}

pub(crate) fn rotate_back(rows: &mut [f32], dim: usize) {
    let (size, starts) = rounds(dim);
    vectorised(
        #[inline(always)]
        || {
            for row in rows.chunks_exact_mut(dim) {
                for (round, &start) in starts.iter().enumerate().rev() {
                    transform(&mut row[start..start + size]);
                    flip(&mut row[start..start + size], round);
                }
            }
        },
    );
}

/// A transform takes a power of two of values. Other sizes get three, which overlap.
fn rounds(dim: usize) -> (usize, Vec<usize>) {
    let size = 1 << dim.ilog2();
    (size, if size == dim { vec![0] } else { vec![(dim - size) / 2, 0, dim - size] })
}

/// Also scales, so that the transform keeps lengths.
#[inline(always)]
fn flip(values: &mut [f32], round: usize) {
    let scale = (values.len() as f32).sqrt().recip();
    for (at, value) in values.iter_mut().enumerate() {
        let hash = ((round << 16 | at) as u32).wrapping_mul(0x9e37_79b1);
        let sign = (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b) & 1 << 31;
        *value *= f32::from_bits(scale.to_bits() | sign);
    }
}

#[inline(always)]
fn transform(values: &mut [f32]) {
    #[inline(always)]
    fn within<const GAP: usize>(x: [f32; LANES]) -> [f32; LANES] {
        from_fn(|at| x[at ^ GAP] + x[at] * if at & GAP == 0 { 1.0 } else { -1.0 })
    }
    for lanes in values.as_chunks_mut().0 {
        *lanes = within::<8>(within::<4>(within::<2>(within::<1>(*lanes))));
    }
    if values.len() < LANES {
        butterflies::<1>(values.as_chunks_mut().0);
    } else {
        butterflies::<LANES>(values.as_chunks_mut().0);
    }
}

#[inline(always)]
fn butterflies<const N: usize>(values: &mut [[f32; N]]) {
    for gap in (0..values.len().ilog2()).map(|level| 1 << level) {
        for low in (0..values.len()).filter(|low| low & gap == 0) {
            let (a, b) = (values[low], values[low + gap]);
            values[low] = from_fn(|at| a[at] + b[at]);
            values[low + gap] = from_fn(|at| a[at] - b[at]);
        }
    }
}
