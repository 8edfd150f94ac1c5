//! Swapping the rows and columns of a matrix.

use crate::similarity::panel::Element;

/// Turns a matrix whose rows have `width` values into one with `width` rows.
pub(crate) fn transpose(element: Element, from: &[u8], width: usize, to: &mut [u8]) {
    let height = from.len() / element.bytes() / width;
    match element {
        #[cfg(target_arch = "x86_64")]
        Element::F16 if width.min(height) >= 8 => by_squares::<8>(from, width, height, to),
        #[cfg(target_arch = "x86_64")]
        Element::F32 if width.min(height) >= 4 => by_squares::<4>(from, width, height, to),
        Element::F16 => by_values::<2>(from.as_chunks().0, width, height, to.as_chunks_mut().0),
        Element::F32 => by_values::<4>(from.as_chunks().0, width, height, to.as_chunks_mut().0),
    }
}

fn by_values<const BYTES: usize>(
    from: &[[u8; BYTES]],
    width: usize,
    height: usize,
    to: &mut [[u8; BYTES]],
) {
    for (column, out) in to.chunks_exact_mut(height).enumerate() {
        for (value, row) in out.iter_mut().zip(from.chunks_exact(width)) {
            *value = row[column];
        }
    }
}

/// `SIDE` values fill a 16-byte register. The last square of a side overlaps the one before it.
#[cfg(target_arch = "x86_64")]
#[allow(clippy::needless_range_loop)] // Counted loops unroll, and so stay in registers.
fn by_squares<const SIDE: usize>(from: &[u8], width: usize, height: usize, to: &mut [u8]) {
    use std::arch::x86_64::*;
    let size = 16 / SIDE;
    let (from, to) = (&from[..width * height * size], &mut to[..width * height * size]);
    for row in 0..height.div_ceil(SIDE) {
        for column in 0..width.div_ceil(SIDE) {
            let (row, column) =
                ((row * SIDE).min(height - SIDE), (column * SIDE).min(width - SIDE));
            // SAFETY: every x86-64 CPU has SSE2, and the square lies within both matrices.
            unsafe {
                let mut square = [_mm_setzero_si128(); SIDE];
                for line in 0..SIDE {
                    let at = ((row + line) * width + column) * size;
                    square[line] = _mm_loadu_si128(from.as_ptr().add(at).cast());
                }
                for _ in 0..SIDE.ilog2() {
                    let before = square;
                    for pair in 0..SIDE / 2 {
                        let (a, b) = (before[pair], before[pair + SIDE / 2]);
                        (square[2 * pair], square[2 * pair + 1]) = match size {
                            2 => (_mm_unpacklo_epi16(a, b), _mm_unpackhi_epi16(a, b)),
                            _ => (_mm_unpacklo_epi32(a, b), _mm_unpackhi_epi32(a, b)),
                        };
                    }
                }
                for line in 0..SIDE {
                    let at = ((column + line) * height + row) * size;
                    _mm_storeu_si128(to.as_mut_ptr().add(at).cast(), square[line]);
                }
            }
        }
    }
}
