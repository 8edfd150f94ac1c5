//! The layout of vectors that the kernels read, in memory and on disk alike.
//!
//! A panel holds its vectors in blocks of [`BLOCK`], the last one narrower. Within a block, the
//! values of one dimension lie together. One SIMD load then serves many tokens of a document,
//! and a query of any length wastes no lanes.

use half::f16;
use half::slice::HalfFloatSliceExt;

use super::kernel::{transpose, widen};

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

    /// Appends the values that `bytes` encode.
    pub fn decode(self, bytes: &[u8], out: &mut Vec<f32>) {
        let start = out.len();
        out.resize(start + bytes.len() / self.bytes(), 0.0);
        widen(self, bytes, &mut out[start..]);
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
    pub fn unpack(self) -> Vec<u8> {
        let size = self.dim * self.element.bytes();
        let mut rows = vec![0; self.len * size];
        for (rows, columns) in rows.chunks_mut(BLOCK * size).zip(self.bytes.chunks(BLOCK * size)) {
            transpose(self.element, &columns[..rows.len()], rows.len() / size, rows);
        }
        rows
    }

    /// The vectors, one after another.
    pub fn to_rows(self) -> Vec<f32> {
        let mut rows = Vec::new();
        self.element.decode(&self.unpack(), &mut rows);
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

/// An owned panel.
#[derive(Debug, Clone)]
pub(crate) struct PanelBuf {
    bytes: Vec<u8>,
    element: Element,
    len: usize,
    dim: usize,
}

impl PanelBuf {
    /// From encoded vectors, one after another.
    pub fn from_encoded(rows: &[u8], element: Element, dim: usize) -> Self {
        let mut bytes = Vec::with_capacity(rows.len() + Panel::SLACK);
        Panel::pack(rows, element, dim, &mut bytes);
        bytes.extend([0; Panel::SLACK]);
        Self { bytes, element, len: rows.len() / (dim * element.bytes()), dim }
    }

    pub fn from_rows(rows: &[f32], dim: usize) -> Self {
        Self::from_encoded(bytemuck::cast_slice(rows), Element::F32, dim)
    }

    pub fn panel(&self) -> Panel<'_> {
        Panel { bytes: &self.bytes, element: self.element, len: self.len, dim: self.dim }
    }
}

impl From<Panel<'_>> for PanelBuf {
    fn from(panel: Panel<'_>) -> Self {
        let Panel { element, len, dim, .. } = panel;
        Self { bytes: panel.bytes().to_vec(), element, len, dim }
    }
}
