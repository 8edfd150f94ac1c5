//! A document's edges in the bottom layer.
//!
//! Of documents with identical vectors, only the first is in the graph; thousands of them would
//! otherwise fill each other's lists and trap a walk. The rest, its twins, hang from it in a chain.

use super::record::NO_DOCUMENT;
use crate::similarity::Scored;
use crate::storage::{Cursor, words};

/// Stored neighbours with their edge weights, best first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Links<'a>(pub &'a [u8]);

impl<'a> Links<'a> {
    pub fn write(links: &[Scored], out: &mut Vec<u8>) {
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

#[derive(Debug, Clone, Copy)]
pub(crate) struct Edges<'a> {
    /// Always has a higher number than this document.
    pub next_twin: Option<u32>,
    pub links: Links<'a>,
}

impl<'a> Edges<'a> {
    pub fn write(next_twin: Option<u32>, links: &[Scored], out: &mut Vec<u8>) {
        out.extend(next_twin.unwrap_or(NO_DOCUMENT).to_le_bytes());
        Links::write(links, out);
    }

    #[inline]
    pub fn parse(document: u32, bytes: &'a [u8]) -> Option<Self> {
        let mut cursor = Cursor(bytes);
        let next = cursor.u32().filter(|&next| next > document)?;
        Some(Self { next_twin: (next != NO_DOCUMENT).then_some(next), links: Links(cursor.0) })
    }
}
