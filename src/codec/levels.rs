//! Rounding a vector to a few bits a value.
//!
//! A field of `bits` bits stands for `step · (field - middle)`, where the middle lies halfway
//! between its lowest and highest value. Fields fill 32-bit words from the lowest bit up.

use crate::similarity::kernel;

/// A scale's byte has this many values for each doubling.
const OCTAVE: f32 = 16.0;

/// A scale from 0 to 1 in a byte, to within 2.2%. The least above zero is 2⁻¹⁶.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Scale(pub u8);

impl Scale {
    pub fn nearest(value: f32) -> Self {
        Self((255.5 + OCTAVE * value.log2()) as u8)
    }

    pub fn at_least(value: f32) -> Self {
        Self(((255.0 + OCTAVE * value.log2()).ceil() as u8).max((value > 0.0).into()))
    }

    #[inline(always)]
    pub fn value(self) -> f32 {
        /// Each is the one above it times 2^(-1/16), in `f64`.
        const VALUES: [f32; 256] = {
            let (mut values, mut value, mut at) = ([0.0; 256], 1.0f64, 255);
            while at > 0 {
                values[at] = value as f32;
                (value, at) = (value * 0.957_603_280_698_573_7, at - 1);
            }
            values
        };
        VALUES[usize::from(self.0)]
    }
}

#[inline(always)]
pub(super) const fn middle(bits: usize) -> f32 {
    ((1 << bits) - 1) as f32 / 2.0
}

/// The bytes that one vector's fields take.
pub(super) fn size(dim: usize, bits: usize) -> usize {
    (dim * bits).div_ceil(32) * 4
}

/// Appends each value's field, and replaces the value by its distance from the middle, in steps.
pub(super) fn round(values: &mut [f32], step: f32, bits: usize, out: &mut Vec<u8>) {
    #[inline(always)]
    fn run<const PER_BYTE: usize>(values: &mut [f32], shrink: f32, out: &mut [u8]) {
        let (bits, mut fields) = (8 / PER_BYTE, [0u8; 128]);
        for (values, out) in values.chunks_mut(128).zip(out.chunks_mut(128 / PER_BYTE)) {
            fields[values.len()..].fill(0);
            for (value, field) in values.iter_mut().zip(&mut fields) {
                let level =
                    kernel::round((*value * shrink + middle(bits)).clamp(0.0, 2.0 * middle(bits)));
                (*value, *field) = (level as f32 - middle(bits), level as u8);
            }
            for (byte, fields) in out.iter_mut().zip(fields.as_chunks::<PER_BYTE>().0) {
                *byte = (0..PER_BYTE).fold(0, |byte, at| byte | fields[at] << (at * bits));
            }
        }
    }
    let (start, shrink) = (out.len(), step.max(f32::MIN_POSITIVE).recip());
    out.resize(start + size(values.len(), bits), 0);
    kernel::vectorised(
        #[inline(always)]
        || match bits {
            2 => run::<4>(values, shrink, &mut out[start..]),
            4 => run::<2>(values, shrink, &mut out[start..]),
            _ => run::<1>(values, shrink, &mut out[start..]),
        },
    );
}

/// Replaces `out` by one vector's values. A byte holds `N` of its fields.
#[inline(always)]
pub(super) fn expand<const N: usize>(fields: &[u8], step: f32, out: &mut [f32]) {
    let levels: &[[f32; N]; 256] = &const {
        let (mut levels, mut at) = ([[0.0; N]; 256], 0);
        while at < 256 * N {
            levels[at / N][at % N] =
                ((at / N) >> (at % N * 8 / N) & ((1 << (8 / N)) - 1)) as f32 - middle(8 / N);
            at += 1;
        }
        levels
    };
    let (whole, rest) = out.as_chunks_mut::<N>();
    for (out, &byte) in whole.iter_mut().zip(fields) {
        *out = levels[usize::from(byte)].map(|level| step * level);
    }
    let last = fields.get(whole.len()).map_or([0.0; N], |&byte| levels[usize::from(byte)]);
    rest.iter_mut().zip(last).for_each(|(out, level)| *out = step * level);
}
