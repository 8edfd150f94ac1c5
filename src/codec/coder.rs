//! Turning a document's tokens into the body of its record, and back.

use std::sync::Arc;

use super::choice::Codec;
use super::codebook::{Codebook, Misfit};
use super::packed::{self, Packed};
use super::residual::{Residual, UNIT};
use super::rotation::{rotate, rotate_back};
use super::sketch::Code;
use crate::similarity::{Columns, Form, Matrix, Panel, kernel};

/// Fewer centroids than this are a young store's first. What is kept against them could never
/// gain from better ones.
const GROWN_UP: usize = 2048;

/// All that is needed to write and read a store's tokens.
#[derive(Debug, Clone)]
pub(crate) struct Coder {
    pub codec: Codec,
    pub dim: usize,
    /// The one in use, and then the earlier ones that residuals may still refer to.
    pub codebooks: Vec<Arc<Codebook>>,
}

/// A stored document's tokens. Under a lossy codec they are rotated, and queries must be too.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tokens<'a> {
    /// As stored.
    pub body: &'a [u8],
    len: usize,
    dim: usize,
    form: Stored<'a>,
}

#[derive(Debug, Clone, Copy)]
enum Stored<'a> {
    Floats(Panel<'a>),
    Packed(Packed<'a>),
}

impl Coder {
    /// Appends a body that needs no centroids. Under a residual codec it is `int8`.
    pub fn write_plain(&self, values: &[f32], out: &mut Vec<u8>) {
        if let Some(element) = self.codec.element() {
            let mut rows = Vec::new();
            element.encode(values, &mut rows);
            return Panel::pack(&rows, element, self.dim, out);
        }
        let mut rows = values.to_vec();
        rotate(&mut rows, self.dim);
        packed::write_int8(&mut rows, self.dim, out);
    }

    /// Appends the body for a live write. It starts from the plain one, as a load's does, so that
    /// equal documents get equal bytes either way.
    pub fn write(&self, values: &[f32], out: &mut Vec<u8>) {
        let start = out.len();
        self.write_plain(values, out);
        let codebook = self.codebooks.first().filter(|codebook| codebook.len() >= GROWN_UP);
        let Some((bits, codebook)) = self.codec.residual_bits().zip(codebook) else { return };
        let plain = [&out[start..], &[0; Panel::SLACK]].concat();
        let Some(tokens) = self.parse(&plain, out.len() - start, values.len() / self.dim) else {
            return;
        };
        let (mut points, mut bytes) = (tokens.to_rows(), Vec::new());
        let codes = codebook.encode(&mut points);
        if is_in_reach(&points, &codes) && is_familiar(codebook, &codes) {
            Residual::write_all(codebook, &points, &codes, bits, &mut bytes);
            let each = codes.iter().zip(bytes.chunks_exact(Residual::size(self.dim, bits)));
            let residuals: Vec<_> =
                each.map(|(code, bytes)| Residual { centroid: code.centroid, bytes }).collect();
            out.truncate(start);
            self.write_residuals(&residuals, out);
        }
    }

    /// Appends a body of residuals under the codebook in use.
    pub fn write_residuals(&self, tokens: &[Residual<'_>], out: &mut Vec<u8>) {
        if let Some((bits, codebook)) = self.codec.residual_bits().zip(self.codebooks.first()) {
            packed::write_residuals(codebook.generation, bits, tokens, out);
        }
    }

    /// The body is the first `size` of the bytes, and a panel's slack must follow it.
    #[inline]
    pub fn parse<'a>(&'a self, bytes: &'a [u8], size: usize, len: usize) -> Option<Tokens<'a>> {
        let (bytes, dim) = (bytes.get(..size + Panel::SLACK)?, self.dim);
        let codebook = |generation| {
            self.codebooks.iter().map(|kept| &**kept).find(|kept| kept.generation == generation)
        };
        let form = match self.codec.element() {
            Some(element) => Stored::Floats(Panel::new(bytes, element, len, dim)?),
            None => Stored::Packed(Packed::parse(bytes, (len, dim), codebook)?),
        };
        Some(Tokens { body: &bytes[..size], len, dim, form })
    }

    /// Gives a query the axes of the stored tokens.
    pub fn align(&self, rows: &mut [f32]) {
        if self.codec.is_lossy() {
            rotate(rows, self.dim);
        }
    }
}

/// Whether residuals can hold tokens this far from the mean.
pub(crate) fn is_in_reach(points: &[f32], codes: &[Code]) -> bool {
    let mut tokens = points.chunks_exact(points.len() / codes.len().max(1)).zip(codes);
    tokens.all(|(point, code)| code.length * code.length * kernel::dot(point, point) <= UNIT * UNIT)
}

/// Whether the centroids know tokens like these. If not, their residuals would be nearly the
/// whole vectors, and a few bits would lose too much for good.
pub(crate) fn is_familiar(codebook: &Codebook, codes: &[Code]) -> bool {
    let usual = f64::from(codebook.usual_gap);
    Misfit::of(codes).sum <= (2.0 * usual + 0.1) * codes.len() as f64 + 2.0
}

impl Tokens<'_> {
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The vectors as the kernels see them, one after another.
    pub fn to_rows(self) -> Vec<f32> {
        match self.form {
            Stored::Floats(panel) => panel.to_rows(),
            Stored::Packed(packed) => packed.to_rows(),
        }
    }

    /// The vectors on the axes that they came with.
    pub fn to_given(self) -> Vec<f32> {
        let mut rows = self.to_rows();
        if let Stored::Packed(_) = self.form {
            rotate_back(&mut rows, self.dim);
        }
        rows
    }

    /// Of the codebook that it needs, if any.
    pub fn generation(&self) -> Option<u32> {
        if let Stored::Packed(packed) = self.form { packed.generation() } else { None }
    }
}

impl Columns for Tokens<'_> {
    #[inline]
    fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn fill(&self, matrix: &mut Matrix, form: Form, rows: &[f32], next: &[u8]) {
        match &self.form {
            Stored::Floats(panel) => panel.fill(matrix, form, rows, next),
            Stored::Packed(packed) => packed.fill(matrix, form, rows, next),
        }
    }
}
