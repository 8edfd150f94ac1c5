//! The layout of vectors that the kernels read, in memory and on disk alike.
//!
//! A panel holds its vectors in blocks of [`BLOCK`], the last one narrower. Within a block, the
//! values of one dimension lie together. One SIMD load then serves many tokens of a document,
//! and a query of any length wastes no lanes.

use half::f16;
use half::slice::HalfFloatSliceExt;

use super::kernel::{Form, Matrix, transpose, widen};

/// Vectors in a full block.
pub(super) const BLOCK: usize = 64;

/// The number type of stored vectors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Element {
    F16,
    F32,
}

impl Element {
    pub fn bytes(self) -> usize {
        match self {
            Self::F16 => 2,
            Self::F32 => 4,
        }
    }

    /// Appends `values` in this type, rounded to nearest.
    pub fn encode(self, values: &[f32], out: &mut Vec<u8>) {
        match self {
            Self::F32 => out.extend_from_slice(bytemuck::cast_slice(values)),
            Self::F16 => {
                let mut halves = [f16::ZERO; 512];
                for values in values.chunks(halves.len()) {
                    let halves = &mut halves[..values.len()];
                    halves.convert_from_f32_slice(values);
                    out.extend_from_slice(bytemuck::cast_slice(halves));
                }
            }
        }
    }
}

/// Vectors in any form that the kernels can score.
pub(crate) trait Columns: Copy {
    fn len(&self) -> usize;
    /// Scores each row against each of these. Meanwhile draws `next` into the cache.
    fn fill(&self, matrix: &mut Matrix, form: Form, rows: &[f32], next: &[u8]);
}

impl Columns for Panel<'_> {
    fn len(&self) -> usize {
        self.len
    }

    fn fill(&self, matrix: &mut Matrix, form: Form, rows: &[f32], next: &[u8]) {
        matrix.fill_before(form, rows, *self, next);
    }
}

/// A borrowed panel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Panel<'a> {
    bytes: &'a [u8],
    element: Element,
    len: usize,
    dim: usize,
}

impl<'a> Panel<'a> {
    /// Bytes, of any value, that must follow a panel: kernels load whole registers past its end.
    pub const SLACK: usize = 64;

    /// `None` if `bytes` is too short for the vectors and the slack.
    pub fn new(bytes: &'a [u8], element: Element, len: usize, dim: usize) -> Option<Self> {
        let needed = len.checked_mul(dim)?.checked_mul(element.bytes())?;
        (dim > 0 && bytes.len().checked_sub(Self::SLACK)? >= needed).then_some(Self {
            bytes,
            element,
            len,
            dim,
        })
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    pub fn element(&self) -> Element {
        self.element
    }

    /// The vectors, then the slack.
    pub fn bytes(&self) -> &'a [u8] {
        &self.bytes[..self.len * self.dim * self.element.bytes() + Self::SLACK]
    }

    /// The encoded vectors, one after another.
    fn unpack(self) -> Vec<u8> {
        let size = self.dim * self.element.bytes();
        let mut rows = vec![0; self.len * size];
        for (rows, columns) in rows.chunks_mut(BLOCK * size).zip(self.bytes.chunks(BLOCK * size)) {
            transpose(self.element, &columns[..rows.len()], rows.len() / size, rows);
        }
        rows
    }

    /// The vectors, one after another.
    pub fn to_rows(self) -> Vec<f32> {
        let mut rows = vec![0.0; self.len * self.dim];
        widen(self.element, &self.unpack(), &mut rows);
        rows
    }

    /// Appends encoded vectors, given one after another, in the panel layout and without slack.
    pub fn pack(rows: &[u8], element: Element, dim: usize, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + rows.len(), 0);
        let block = BLOCK * dim * element.bytes();
        for (rows, columns) in rows.chunks(block).zip(out[start..].chunks_mut(block)) {
            transpose(element, rows, dim, columns);
        }
    }
}

/// An owned panel of `f32` values.
#[derive(Debug, Clone)]
pub(crate) struct PanelBuf {
    bytes: Vec<u8>,
    len: usize,
    dim: usize,
}

impl PanelBuf {
    pub fn from_rows(rows: &[f32], dim: usize) -> Self {
        let mut bytes = Vec::with_capacity(4 * rows.len() + Panel::SLACK);
        Panel::pack(bytemuck::cast_slice(rows), Element::F32, dim, &mut bytes);
        bytes.extend([0; Panel::SLACK]);
        Self { bytes, len: rows.len() / dim, dim }
    }

    pub fn panel(&self) -> Panel<'_> {
        Panel { bytes: &self.bytes, element: Element::F32, len: self.len, dim: self.dim }
    }
}
