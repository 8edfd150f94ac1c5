//! A document's edges.
//!
//! Of documents with identical vectors, only the first is in the graph; thousands of them would
//! otherwise fill each other's lists and trap a walk. The rest are its twins.

use super::NO_DOCUMENT;
use crate::similarity::Scored;
use crate::storage::{Cursor, words};

/// Stored neighbours with their edge weights, best first.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Links<'a>(&'a [u8]);

impl<'a> Links<'a> {
    fn write(links: &[Scored], out: &mut Vec<u8>) {
        for link in links {
            out.extend(link.item.to_le_bytes());
            out.extend(link.score.to_le_bytes());
        }
    }

    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Scored> + 'a {
        let mut fields = words(self.0);
        std::iter::from_fn(move || {
            Some(Scored { item: fields.next()?, score: f32::from_bits(fields.next()?) })
        })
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
        out.extend(original.unwrap_or(NO_DOCUMENT).to_le_bytes());
        Links::write(links, out);
    }

    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut cursor = Cursor(bytes);
        let original = Some(cursor.u32()?).filter(|&original| original != NO_DOCUMENT);
        Some(Self { original, links: Links(cursor.0) })
    }
}

/// A document's links in each layer above the bottom.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct UpperLinks<'a>(pub &'a [u8]);

impl<'a> UpperLinks<'a> {
    pub fn write(layers: &[Vec<Scored>], out: &mut Vec<u8>) {
        for links in layers {
            out.extend((8 * links.len() as u32).to_le_bytes());
            Links::write(links, out);
        }
    }

    /// From layer 1 up.
    pub fn layers(self) -> impl Iterator<Item = Links<'a>> {
        let mut cursor = Cursor(self.0);
        std::iter::from_fn(move || cursor.sized().map(Links))
    }
}
