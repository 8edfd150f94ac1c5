//! Lists of numbers that take only the bits that the largest of them needs.

use crate::bytes::Cursor;

/// With fewer bits than a byte, a list's length would not follow from its size.
const NARROWEST: usize = 8;
/// One unaligned load must hold a number, wherever in a byte it starts.
const WIDEST: usize = 56;

/// A stored list: a byte for the width, and then the numbers, lowest bit first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bits<'a> {
    bytes: &'a [u8],
    width: usize,
}

impl<'a> Bits<'a> {
    pub const EMPTY: Self = Self { bytes: &[], width: NARROWEST };

    /// The bits that each number takes in a list whose largest is this.
    pub fn width_for(largest: u64) -> usize {
        (64 - largest.leading_zeros() as usize).max(NARROWEST)
    }

    pub fn write(numbers: impl Iterator<Item = u64> + Clone, out: &mut Vec<u8>) {
        let width = Self::width_for(numbers.clone().fold(0, |all, number| all | number));
        out.push(width as u8);
        Self::write_bare(numbers, width, out);
    }

    /// Leaves the width for the reader to know.
    pub fn write_bare(numbers: impl Iterator<Item = u64>, width: usize, out: &mut Vec<u8>) {
        let (mut waiting, mut count) = (0u128, 0);
        for number in numbers {
            waiting |= u128::from(number) << count;
            count += width;
            if count >= 64 {
                out.extend((waiting as u64).to_le_bytes());
                (waiting, count) = (waiting >> 64, count - 64);
            }
        }
        out.extend(&waiting.to_le_bytes()[..count.div_ceil(8)]);
    }

    #[inline]
    pub fn bare(bytes: &'a [u8], width: usize) -> Option<Self> {
        (NARROWEST..=WIDEST).contains(&width).then_some(Self { bytes, width })
    }

    /// A list that fills the bytes. Cut short, it has fewer numbers.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        bytes.split_first().and_then(|(&width, bytes)| Self::bare(bytes, width.into()))
    }

    /// A list of a known length.
    #[inline]
    pub fn take(cursor: &mut Cursor<'a>, len: usize) -> Option<Self> {
        let width = usize::from(cursor.u8()?);
        Self::bare(cursor.take((len * width).div_ceil(8))?, width)
    }

    #[inline]
    pub fn len(self) -> usize {
        self.bytes.len() * 8 / self.width
    }

    /// Bits past the end are zero.
    #[inline]
    pub fn get(self, at: usize) -> u64 {
        let from = self.bytes.get(at * self.width / 8..).unwrap_or_default();
        let word = match from.first_chunk() {
            Some(word) => u64::from_le_bytes(*word),
            None => from.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> (at * self.width % 8) & ((1 << self.width) - 1)
    }

    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = u64> + Clone + 'a {
        (0..self.len()).map(move |at| self.get(at))
    }
}
