//! A record: one document's tokens and their ANT lists, together so that one read gets both.

use super::NO_DOCUMENT;
use crate::index::Description;
use crate::similarity::{Panel, Scored};
use crate::storage::{Cursor, words};

/// Entries in each token's ANT list.
pub(crate) const ANT_WIDTH: usize = 8;

/// A document's id and length. Its record starts with a copy, so that a rescue needs only that.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Label<'a> {
    pub tokens: u32,
    id: &'a [u8],
}

impl<'a> Label<'a> {
    pub fn new(id: &'a str, tokens: usize) -> Self {
        Self { tokens: tokens as u32, id: id.as_bytes() }
    }

    pub fn write(self, out: &mut Vec<u8>) {
        out.extend(self.tokens.to_le_bytes());
        out.extend((self.id.len() as u32).to_le_bytes());
        out.extend(self.id);
    }

    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut cursor = Cursor(bytes);
        Some(Self { tokens: cursor.u32().filter(|&tokens| tokens > 0)?, id: cursor.sized()? })
    }

    pub fn id(self) -> Option<&'a str> {
        std::str::from_utf8(self.id).ok()
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
    pub label: Label<'a>,
    pub tokens: Panel<'a>,
    pub ant: Ant<'a>,
}

/// For each token, the other documents that own its nearest tokens, best first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Ant<'a> {
    width: usize,
    documents: &'a [u8],
    /// A score is `lowest + step · level`.
    levels: &'a [u8],
    lowest: f32,
    step: f32,
}

impl<'a> Record<'a> {
    /// Takes the encoded tokens one after another, and the same number of entries for each.
    pub fn write(
        description: &Description,
        id: &str,
        tokens: &[u8],
        ant: &[Scored],
        out: &mut Vec<u8>,
    ) {
        let (dim, element) = (description.dim, description.codec.element());
        let count = tokens.len() / (dim * element.bytes());
        let scores = ant.iter().filter(|entry| entry.item != NO_DOCUMENT).map(|entry| entry.score);
        let lowest = scores.clone().reduce(f32::min).unwrap_or(0.0);
        let step = (scores.fold(lowest, f32::max) - lowest) / 255.0;
        Label::new(id, count).write(out);
        out.extend(((ant.len() / count) as u32).to_le_bytes());
        out.extend(lowest.to_le_bytes());
        out.extend(step.to_le_bytes());
        Panel::pack(tokens, element, dim, out);
        let with_slack = out.len() + Panel::SLACK;
        out.extend(ant.iter().flat_map(|entry| entry.item.to_le_bytes()));
        out.extend(ant.iter().map(|entry| ((entry.score - lowest) / step + 0.5) as u8));
        out.resize(out.len().max(with_slack), 0);
    }

    #[inline]
    pub fn parse(description: &Description, bytes: &'a [u8]) -> Option<Self> {
        let &Description { dim, codec, .. } = description;
        let label = Label::parse(bytes)?;
        let (mut cursor, count) = (Cursor(&bytes[8 + label.id.len()..]), label.tokens as usize);
        let (width, lowest, step) =
            (usize::from(u8::try_from(cursor.u32()?).ok()?), cursor.f32()?, cursor.f32()?);
        let tokens = Panel::new(cursor.0, codec.element(), count, dim)?;
        cursor.take(count * dim * codec.element().bytes())?;
        let (documents, levels) = (cursor.take(4 * count * width)?, cursor.take(count * width)?);
        Some(Self { label, tokens, ant: Ant { width, documents, levels, lowest, step } })
    }
}

impl<'a> Ant<'a> {
    /// One token's list: documents, each with the similarity of its nearest token.
    #[inline]
    pub fn list(self, token: usize) -> impl Iterator<Item = Scored> + 'a {
        let documents = words(&self.documents[4 * token * self.width..][..4 * self.width]);
        let entries = documents.zip(&self.levels[token * self.width..]);
        entries.take_while(|&(document, _)| document != NO_DOCUMENT).map(move |(item, &level)| {
            Scored { item, score: self.lowest + self.step * f32::from(level) }
        })
    }
}
