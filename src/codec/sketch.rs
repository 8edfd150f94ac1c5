//! A sketch: a document as the centroids of its tokens, four bytes each.

use crate::similarity::{Form, kernel};

/// What a sketch keeps of one token.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Code {
    pub centroid: u32,
    /// Higher for a token that would beat others of its centroid. For an inner product, the
    /// token is taken to be this multiple of the centroid.
    pub strength: f32,
}

impl Code {
    /// A typical token has a strength near 1. One above this is so long that it can win an inner
    /// product from far away, so it is also posted under its whole cell.
    pub const LOUD: f32 = 1.4;

    /// The strength in a byte, with the finest steps where most tokens are.
    pub fn level(&self) -> u8 {
        (256.0 - 256.0 / (1.0 + self.strength * self.strength)) as u8
    }
}

/// A stored sketch: the unit of its strengths, then a word for each token, with the strength in
/// the low byte and the centroid above.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sketch<'a> {
    unit: &'a [u8; 4],
    words: &'a [[u8; 4]],
}

impl<'a> Sketch<'a> {
    pub fn write(form: Form, codes: &[Code], out: &mut Vec<u8>) {
        // A distance does not scale, so there every token counts in full.
        let strength = |code: &Code| if form == Form::Dot { code.strength } else { 1.0 };
        let unit = codes.iter().map(strength).fold(0.0, f32::max) / 255.0;
        let word =
            |code: &Code| code.centroid << 8 | u32::from((strength(code) / unit).round() as u8);
        let mut words: Vec<u32> = codes.iter().map(word).collect();
        // In this order an estimate walks the query's table front to back.
        words.sort_unstable();
        out.extend(unit.to_le_bytes());
        out.extend_from_slice(bytemuck::cast_slice(&words));
    }

    /// This touches none of the bytes, so that many sketches can be prefetched at once.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (unit, words) = bytes.as_chunks().0.split_first()?;
        (!words.is_empty()).then_some(Self { unit, words })
    }

    #[inline]
    pub fn unit(&self) -> f32 {
        f32::from_le_bytes(*self.unit)
    }

    /// Asks the CPU to load it, ahead of an estimate.
    #[inline]
    pub fn prefetch(&self) {
        kernel::prefetch(self.words.as_flattened());
    }

    /// Each token's centroid, and its strength in units.
    #[inline(always)]
    pub fn tokens(&self) -> impl ExactSizeIterator<Item = (usize, u8)> + 'a {
        self.words.iter().map(|word| ((u32::from_le_bytes(*word) >> 8) as usize, word[0]))
    }
}
