//! The register-blocked kernel behind every score: all similarities of some rows to a panel.

use std::ops::Range;

use super::lanes::{Lanes, WIDEST};
use super::tile::{TILE_ROWS, Tile, dims_a_prefetch};
use super::{CACHE_LINE, dispatch};
use crate::similarity::panel::{BLOCK, Element, Panel};

/// A matrix of this many values stays in the second-level cache.
const CACHED_VALUES: usize = 32 * 1024;

/// Dimensions that are decoded at a time, for one block of vectors.
pub(crate) const STRIP_DIMS: usize = 32;

/// What the kernel computes for two vectors. Both forms rank as their metric does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    /// The inner product.
    Dot,
    /// Minus the squared distance, summed from differences so that near points do not cancel.
    Distance,
}

impl Form {
    /// Turns a raw kernel value into the metric's similarity.
    #[inline]
    pub fn similarity(self, raw: f32) -> f32 {
        match self {
            Self::Dot => raw,
            Self::Distance => -(-raw).max(0.0).sqrt(),
        }
    }
}

/// Raw kernel values: a row for each row vector, a column for each vector of the panel. Rows are
/// padded with minus infinity, which never wins a maximum.
#[derive(Debug, Default)]
pub(crate) struct Matrix {
    pub(super) values: Vec<f32>,
    pub(super) rows: usize,
    pub(super) stride: usize,
    strip: Vec<f32>,
    /// The columns of one tile, aligned and close together.
    packed: Vec<f32>,
}

/// Where a panel lies within longer vectors, and among more of them.
#[derive(Clone, Copy)]
struct Place {
    dim: usize,
    first_dim: usize,
    first_column: usize,
}

impl Matrix {
    /// How many rows to fill at a time against a panel of `columns` vectors.
    pub fn rows_at_once(columns: usize) -> usize {
        (CACHED_VALUES / TILE_ROWS / columns.max(1)).clamp(2, 16) * TILE_ROWS
    }

    /// Meanwhile draws the bytes that are needed `next` into the cache, a line at a time. The
    /// arithmetic then hides the wait for memory.
    pub fn fill_before(&mut self, form: Form, rows: &[f32], panel: Panel<'_>, next: &[u8]) {
        self.reshape(rows.len() / panel.dim(), panel.len());
        self.add(
            form,
            rows,
            panel,
            Place { dim: panel.dim(), first_dim: 0, first_column: 0 },
            next,
        );
        self.rows_mut().for_each(|row| row[panel.len()..].fill(f32::NEG_INFINITY));
    }

    /// The same for `len` vectors that are decoded on the way, a strip of 8 KiB at a time, which
    /// never leaves the first-level cache. `decode` gets the vectors, padded to whole registers,
    /// and the dimensions, and fills the strip dimension by dimension.
    pub fn fill_by_strips(
        &mut self,
        form: Form,
        rows: &[f32],
        (len, dim): (usize, usize),
        next: &[u8],
        mut decode: impl FnMut(Range<usize>, Range<usize>, &mut [f32]),
    ) {
        self.reshape(rows.len() / dim, len);
        let mut buffer = std::mem::take(&mut self.strip);
        let strip = aligned(&mut buffer, BLOCK * STRIP_DIMS + WIDEST);
        let strips = len.div_ceil(BLOCK) * dim.div_ceil(STRIP_DIMS);
        let mut next = next.chunks(next.len() / strips.max(1) + 1);
        for first_column in (0..self.stride).step_by(BLOCK) {
            let width = BLOCK.min(self.stride - first_column);
            for first_dim in (0..dim).step_by(STRIP_DIMS) {
                let dims = STRIP_DIMS.min(dim - first_dim);
                let out = &mut strip[..width * dims];
                decode(first_column..first_column + width, first_dim..first_dim + dims, out);
                if let Some(panel) =
                    Panel::new(bytemuck::cast_slice(strip), Element::F32, width, dims)
                {
                    let place = Place { dim, first_dim, first_column };
                    self.add(form, rows, panel, place, next.next().unwrap_or_default());
                }
            }
        }
        self.strip = buffer;
        self.rows_mut().for_each(|row| row[len..].fill(f32::NEG_INFINITY));
    }

    pub(super) fn reshape(&mut self, rows: usize, columns: usize) {
        (self.rows, self.stride) = (rows, columns.max(1).next_multiple_of(WIDEST));
        if self.values.len() < self.rows * self.stride {
            self.values.resize(self.rows * self.stride, 0.0);
        }
    }

    /// Adds a panel's share to the values. The matrix must have been shaped for it.
    fn add(&mut self, form: Form, rows: &[f32], panel: Panel<'_>, at: Place, next: &[u8]) {
        match (form, panel.element()) {
            (Form::Dot, Element::F16) => {
                dispatch!(L => self.tiles::<L, false, 2>(rows, panel, at, next))
            }
            (Form::Dot, Element::F32) => {
                dispatch!(L => self.tiles::<L, false, 4>(rows, panel, at, next))
            }
            (Form::Distance, Element::F16) => {
                dispatch!(L => self.tiles::<L, true, 2>(rows, panel, at, next))
            }
            (Form::Distance, Element::F32) => {
                dispatch!(L => self.tiles::<L, true, 4>(rows, panel, at, next))
            }
        }
    }

    /// The rows, with their padding.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.values.chunks_exact_mut(self.stride.max(1)).take(self.rows)
    }

    /// Visits every row of a matrix of any size, holding only a few at a time.
    pub fn for_each_row(
        &mut self,
        form: Form,
        rows: &[f32],
        panel: Panel<'_>,
        mut visit: impl FnMut(&mut [f32]),
    ) {
        for rows in rows.chunks(Self::rows_at_once(panel.len()) * panel.dim()) {
            self.fill_before(form, rows, panel, &[]);
            self.rows_mut().for_each(&mut visit);
        }
    }

    /// Covers the matrix with tiles. `BYTES` is the size of the panel's element. The matrix must
    /// have the shape of the rows and the panel, at `place`.
    #[inline(always)]
    unsafe fn tiles<L: Lanes, const DISTANCE: bool, const BYTES: usize>(
        &mut self,
        rows: &[f32],
        panel: Panel<'_>,
        place: Place,
        next: &[u8],
    ) {
        let (dim, stride, span) = (panel.dim(), self.stride, L::WIDTH * L::TILE_REGISTERS);
        let turns = panel.len().div_ceil(span) * self.rows.div_ceil(TILE_ROWS) * dim;
        let pace = next.len().div_ceil(turns.max(1)).min(CACHE_LINE / dims_a_prefetch::<L>());
        let mut next = if next.is_empty() { panel.bytes() } else { next }.as_ptr();
        // Stored `f32` columns straddle cache lines and crowd few of the cache's sets, unlike a
        // strip's. So the first tile packs them for the others, if there are enough of those.
        let is_packed = BYTES == 4
            && self.rows > 2 * TILE_ROWS
            && dim > STRIP_DIMS
            && dim * span <= CACHED_VALUES;
        let packed = is_packed.then(|| aligned(&mut self.packed, dim * span).as_mut_ptr());
        for column in (0..panel.len()).step_by(span) {
            let block = column - column % BLOCK;
            let mut columns = panel.bytes()[(block * dim + column % BLOCK) * BYTES..].as_ptr();
            let mut step = BLOCK.min(panel.len() - block) * BYTES;
            let registers = span.min(panel.len() - column).div_ceil(L::WIDTH);
            let (mut row, mut pack_to) = (0, packed);
            for tiles_left in (1..=self.rows.div_ceil(TILE_ROWS)).rev() {
                // Even heights: a low tile would leave the multipliers idle.
                let height = (self.rows - row).div_ceil(tiles_left);
                let out = self.values[row * stride + place.first_column + column..].as_mut_ptr();
                let tile = Tile {
                    rows: rows[row * place.dim + place.first_dim..].as_ptr(),
                    row_step: place.dim,
                    resumes: place.first_dim > 0,
                    dim,
                    columns,
                    step,
                    pack_to,
                    out,
                    stride,
                    next,
                    pace,
                };
                // SAFETY: `rows` holds `height` vectors from `row` on. Loads pass the panel's end
                // by less than a register, which its slack covers. `reshape` sized `values`, and a
                // stride is a whole number of registers. `packed` has a span for each dimension.
                unsafe { tile.fill::<L, DISTANCE, BYTES>(height, registers) }
                if let Some(packed) = pack_to.take() {
                    (columns, step) = (packed.cast_const().cast(), span * BYTES);
                }
                row += height;
                next = next.wrapping_add(dim * pace);
            }
        }
    }
}

/// At least `len` values of the buffer, from the start of a cache line.
fn aligned(buffer: &mut Vec<f32>, len: usize) -> &mut [f32] {
    buffer.resize(buffer.len().max(len + WIDEST), 0.0);
    let start = buffer.as_ptr().align_offset(CACHE_LINE).min(WIDEST);
    &mut buffer[start..]
}
