//! A document under a lossy codec: each rotated token is a mean, plus perhaps a multiple of a
//! centroid, plus steps of a few bits a value.
//!
//! The words of all tokens are interleaved, so that one load serves 16 tokens.

use std::array::from_fn;
use std::ops::Range;

use super::codebook::Codebook;
use super::levels::{self, Scale, middle};
use super::residual::{Residual, UNIT};
use crate::bits::Bits;
use crate::bytes::Cursor;
use crate::similarity::kernel::{self, STRIP_DIMS};
use crate::similarity::{Element, Form, Matrix, Panel, ROUGH_ZERO};
use crate::vectors::magnitude;

const LANES: usize = 16;

/// What the steps are added to.
#[derive(Debug, Clone, Copy)]
enum Base<'a> {
    /// The document's own mean, so that it needs nothing else to be read.
    Own {
        unit: f32,
        mean: &'a [u8],
    },
    Centroids {
        codebook: &'a Codebook,
        numbers: Bits<'a>,
        multiples: &'a [u8],
    },
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Packed<'a> {
    len: usize,
    dim: usize,
    bits: usize,
    base: Base<'a>,
    unit: f32,
    steps: &'a [u8],
    /// With the slack that follows them.
    words: &'a [u8],
}

/// Appends rotated tokens in 8 bits a value. They are overwritten.
pub(super) fn write_int8(rows: &mut [f32], dim: usize, out: &mut Vec<u8>) {
    let (len, mut mean) = (rows.len() / dim, vec![0.0; dim]);
    for row in rows.chunks_exact(dim) {
        mean.iter_mut().zip(row).for_each(|(mean, value)| *mean += value);
    }
    let mean_unit = magnitude(&mean) / len as f32 / 127.0;
    out.push(8);
    out.extend(mean_unit.to_le_bytes());
    for mean in &mut mean {
        let level = (*mean / len as f32 / mean_unit).round() as i8;
        *mean = f32::from(level) * mean_unit;
        out.push(level as u8);
    }
    let centre = |row: &mut [f32]| {
        kernel::vectorised(
            #[inline(always)]
            || {
                row.iter_mut().zip(&mean).for_each(|(value, mean)| *value -= mean);
                magnitude(row) / middle(8)
            },
        )
    };
    let steps: Vec<f32> = rows.chunks_exact_mut(dim).map(centre).collect();
    let (unit, mut fields) = (magnitude(&steps), Vec::with_capacity(len * levels::size(dim, 8)));
    out.extend(unit.to_le_bytes());
    for (row, step) in rows.chunks_exact_mut(dim).zip(steps) {
        let step = Scale::at_least(step / unit);
        out.push(step.0);
        levels::round(row, step.value() * unit, 8, &mut fields);
    }
    interleave(&fields, len, out);
}

pub(super) fn write_residuals(
    generation: u32,
    bits: usize,
    tokens: &[Residual<'_>],
    out: &mut Vec<u8>,
) {
    out.push(bits as u8);
    out.extend(generation.to_le_bytes());
    Bits::write(tokens.iter().map(|token| token.centroid.into()), out);
    out.extend(tokens.iter().map(|token| token.bytes[0]));
    out.extend(tokens.iter().map(|token| token.bytes[1]));
    let fields: Vec<_> = tokens.iter().map(|token| &token.bytes[2..]).collect();
    interleave(&fields.concat(), tokens.len(), out);
}

fn interleave(fields: &[u8], len: usize, out: &mut Vec<u8>) {
    let start = out.len();
    out.resize(start + fields.len(), 0);
    kernel::transpose(Element::F32, fields, fields.len() / len / 4, &mut out[start..]);
}

impl<'a> Packed<'a> {
    /// `None` unless `len` tokens are there, with a panel's slack after them.
    #[inline]
    pub fn parse(
        bytes: &'a [u8],
        (len, dim): (usize, usize),
        codebook: impl FnOnce(u32) -> Option<&'a Codebook>,
    ) -> Option<Self> {
        let mut cursor = Cursor(bytes);
        let bits = usize::from(cursor.u8()?);
        let (base, unit) = match bits {
            8 => (Base::Own { unit: cursor.f32()?, mean: cursor.take(dim)? }, cursor.f32()?),
            2 | 4 => {
                let codebook = codebook(cursor.u32()?).filter(|codebook| codebook.len() > 0)?;
                let (numbers, multiples) = (Bits::take(&mut cursor, len)?, cursor.take(len)?);
                (Base::Centroids { codebook, numbers, multiples }, UNIT * codebook.space().radius)
            }
            _ => return None,
        };
        let (steps, words) =
            (cursor.take(len)?, cursor.take(len * levels::size(dim, bits) + Panel::SLACK)?);
        Some(Self { len, dim, bits, base, unit, steps, words })
    }

    /// Of the codebook that it needs, if any.
    pub fn generation(&self) -> Option<u32> {
        match self.base {
            Base::Own { .. } => None,
            Base::Centroids { codebook, .. } => Some(codebook.generation),
        }
    }

    pub fn fill(&self, matrix: &mut Matrix, form: Form, rows: &[f32], next: &[u8]) {
        // A block has four groups, and all its strips use the same ones.
        let mut groups = [Group::default(); 4];
        matrix.fill_by_strips(form, rows, (self.len, self.dim), next, |tokens, dims, strip| {
            if dims.start == 0 {
                self.prefetch(tokens.clone());
                tokens
                    .clone()
                    .step_by(LANES)
                    .zip(&mut groups)
                    .for_each(|(first, group)| *group = self.group(first));
            }
            let (strip, count) = (strip.as_chunks_mut().0, tokens.len() / LANES);
            for (at, group) in groups.iter().enumerate().take(count) {
                self.decode(group, dims.clone(), &mut strip[at..], count);
            }
        });
    }

    pub fn to_rows(self) -> Vec<f32> {
        let (dim, mut rows) = (self.dim, vec![0.0; self.len.next_multiple_of(LANES) * self.dim]);
        let mut columns = vec![[0.0; LANES]; dim];
        self.prefetch(0..self.len.min(256));
        for (first, rows) in (0..).step_by(LANES).zip(rows.chunks_exact_mut(LANES * dim)) {
            let group = self.group(first);
            for start in (0..dim).step_by(STRIP_DIMS) {
                self.decode(&group, start..dim.min(start + STRIP_DIMS), &mut columns[start..], 1);
            }
            let columns = bytemuck::cast_slice(&columns);
            kernel::transpose(Element::F32, columns, LANES, bytemuck::cast_slice_mut(rows));
        }
        rows.truncate(self.len * dim);
        rows
    }

    fn group(&self, first: usize) -> Group<'a> {
        let mut group = Group { first, ..Group::default() };
        for (lane, token) in (first..self.len).take(LANES).enumerate() {
            group.steps[lane] = self.unit * Scale(self.steps[token]).value();
            if let Base::Centroids { codebook, numbers, multiples } = self.base {
                let centroid = codebook.centroids().get(within(codebook, numbers.get(token)));
                group.multiples[lane] =
                    self.unit * Scale(multiples[token]).value() * centroid.scale;
                group.centroids[lane] = centroid.words;
            }
        }
        group
    }

    /// Asks for the tokens' centroids all at once, so that their cache misses overlap.
    fn prefetch(&self, tokens: Range<usize>) {
        if let Base::Centroids { codebook, numbers, .. } = self.base {
            for at in tokens.map(|token| within(codebook, numbers.get(token))) {
                kernel::prefetch(codebook.centroids().slice(at..at + 1).bytes());
            }
        }
    }

    /// Writes one strip of a group: each dimension's values, `stride` places apart.
    fn decode(
        &self,
        group: &Group<'_>,
        dims: Range<usize>,
        out: &mut [[f32; LANES]],
        stride: usize,
    ) {
        kernel::vectorised(
            #[inline(always)]
            || match self.bits {
                2 => self.decode_with::<2>(group, dims, out, stride),
                4 => self.decode_with::<4>(group, dims, out, stride),
                _ => self.decode_with::<8>(group, dims, out, stride),
            },
        );
    }

    #[inline(always)]
    fn decode_with<const BITS: usize>(
        &self,
        group: &Group<'_>,
        dims: Range<usize>,
        out: &mut [[f32; LANES]],
        stride: usize,
    ) {
        let Group { first, steps, multiples, .. } = *group;
        let (mut means, mut bases) = ([0.0; STRIP_DIMS], [[0u32; LANES]; STRIP_DIMS / 4]);
        match self.base {
            Base::Own { unit, mean } => {
                means
                    .iter_mut()
                    .zip(&mean[dims.clone()])
                    .for_each(|(mean, &level)| *mean = unit * f32::from(level as i8));
            }
            Base::Centroids { codebook, .. } => {
                means[..dims.len()].copy_from_slice(&codebook.space().mean[dims.clone()]);
                for (lane, words) in group.centroids.iter().enumerate() {
                    let words = words.get(dims.start / 4..).unwrap_or_default();
                    bases
                        .iter_mut()
                        .zip(words)
                        .for_each(|(base, word)| base[lane] = u32::from_le_bytes(*word));
                }
            }
        }
        let zeros: [f32; LANES] =
            from_fn(|lane| steps[lane] * middle(BITS) + multiples[lane] * f32::from(ROUGH_ZERO));
        for (at, dim) in dims.enumerate().take(STRIP_DIMS) {
            let from = &self.words[(dim * BITS / 32 * self.len + first) * 4..][..4 * LANES];
            let words: [u32; LANES] = bytemuck::pod_read_unaligned(from);
            out[at * stride] = from_fn(|lane| {
                let field = words[lane] >> (at * BITS % 32) & ((1 << BITS) - 1);
                let mut value = steps[lane] * field as i32 as f32 - zeros[lane];
                if BITS < 8 {
                    value += multiples[lane]
                        * (bases[at / 4][lane] >> (at % 4 * 8) & 0xff) as i32 as f32;
                }
                value + means[at]
            });
        }
    }
}

/// A damaged number must not lead outside.
#[inline]
fn within(codebook: &Codebook, number: u64) -> usize {
    (number as usize).min(codebook.len() - 1)
}

/// What 16 tokens need beside their words. Lanes past the last token are zero.
#[derive(Clone, Copy, Default)]
struct Group<'a> {
    first: usize,
    steps: [f32; LANES],
    multiples: [f32; LANES],
    centroids: [&'a [[u8; 4]]; LANES],
}
