//! A document's edges.
//!
//! Of documents with identical vectors, only the first is in the graph; thousands of them would
//! otherwise fill each other's lists and trap a walk. The rest are its twins.

use crate::bits::Bits;
use crate::bytes::{Cursor, words, write_sized};
use crate::similarity::Scored;

/// A load does not weigh the edges that it finds by votes, which would take a read for each. Those
/// that a document chose itself outrank any weight, and those of others yield to any.
pub(crate) const CHOSEN: f32 = f32::INFINITY;
pub(crate) const YIELDING: f32 = f32::NEG_INFINITY;

/// Starts the row of a twin, where others have a count.
const TWIN: u8 = u8::MAX;

/// Stored neighbours, best first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Links<'a> {
    chosen: usize,
    weights: &'a [u8],
    documents: Bits<'a>,
}

impl Default for Links<'_> {
    fn default() -> Self {
        Self { chosen: 0, weights: &[], documents: Bits::EMPTY }
    }
}

impl<'a> Links<'a> {
    fn write(links: &[Scored], out: &mut Vec<u8>) {
        let chosen = links.iter().take_while(|link| link.score == CHOSEN).count();
        let weighed = links[chosen..].iter().take_while(|link| link.score != YIELDING);
        out.extend([chosen as u8, weighed.clone().count() as u8]);
        out.extend(weighed.flat_map(|link| link.score.to_le_bytes()));
        Bits::write(links.iter().map(|link| link.item.into()), out);
    }

    #[inline]
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut cursor = Cursor(bytes);
        let (chosen, weighed) = (cursor.u8()?.into(), usize::from(cursor.u8()?));
        Some(Self { chosen, weights: cursor.take(4 * weighed)?, documents: Bits::parse(cursor.0)? })
    }

    #[inline]
    pub fn documents(self) -> impl Iterator<Item = u32> + 'a {
        self.documents.iter().map(|document| document as u32)
    }

    pub fn iter(self) -> impl Iterator<Item = Scored> + 'a {
        let weights =
            std::iter::repeat_n(CHOSEN, self.chosen).chain(words(self.weights).map(f32::from_bits));
        let weights = weights.chain(std::iter::repeat(YIELDING));
        self.documents().zip(weights).map(|(item, score)| Scored { item, score })
    }
}

/// A document in the bottom layer.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Edges<'a> {
    /// The document whose twin this is. A twin has no links.
    pub original: Option<u32>,
    pub links: Links<'a>,
}

impl<'a> Edges<'a> {
    pub fn write(original: Option<u32>, links: &[Scored], out: &mut Vec<u8>) {
        match original {
            Some(original) => out.extend([TWIN].into_iter().chain(original.to_le_bytes())),
            None => Links::write(links, out),
        }
    }

    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        Some(match bytes {
            [TWIN, rest @ ..] => {
                Self { original: Some(Cursor(rest).u32()?), links: Links::default() }
            }
            _ => Self { original: None, links: Links::parse(bytes)? },
        })
    }
}

/// A document's links in each layer above the bottom.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct UpperLinks<'a>(pub &'a [u8]);

impl<'a> UpperLinks<'a> {
    pub fn write(layers: &[Vec<Scored>], out: &mut Vec<u8>) {
        layers.iter().for_each(|links| write_sized(out, |out| Links::write(links, out)));
    }

    /// From layer 1 up.
    pub fn layers(self) -> impl Iterator<Item = Links<'a>> {
        let mut cursor = Cursor(self.0);
        std::iter::from_fn(move || cursor.sized().and_then(Links::parse))
    }
}
