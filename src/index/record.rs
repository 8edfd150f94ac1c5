//! A record: one document's tokens and their ANT lists, together so that one read gets both.

use super::description::Description;
use crate::similarity::{Panel, Scored};
use crate::storage::{Cursor, words};

/// Fills the unused end of an ANT list.
pub(crate) const NO_DOCUMENT: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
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
    /// Takes the encoded tokens one after another, and `ant_width` entries for each.
    pub fn write(description: &Description, tokens: &[u8], ant: &[Scored], out: &mut Vec<u8>) {
        let scores = ant.iter().filter(|entry| entry.item != NO_DOCUMENT).map(|entry| entry.score);
        let lowest = scores.clone().reduce(f32::min).unwrap_or(0.0);
        let step = (scores.fold(lowest, f32::max) - lowest) / 255.0;
        out.extend(((ant.len() / description.ant_width) as u32).to_le_bytes());
        out.extend(lowest.to_le_bytes());
        out.extend(step.to_le_bytes());
        Panel::pack(tokens, description.codec.element(), description.dim, out);
        let with_slack = out.len() + Panel::SLACK;
        out.extend(ant.iter().flat_map(|entry| entry.item.to_le_bytes()));
        out.extend(ant.iter().map(|entry| ((entry.score - lowest) / step + 0.5) as u8));
        out.resize(out.len().max(with_slack), 0);
    }

    #[inline]
    pub fn parse(description: &Description, bytes: &'a [u8]) -> Option<Self> {
        let &Description { dim, codec, ant_width: width, .. } = description;
        let mut cursor = Cursor(bytes);
        let (count, lowest, step) = (cursor.u32()? as usize, cursor.f32()?, cursor.f32()?);
        let tokens = Panel::new(cursor.0, codec.element(), count, dim).filter(|_| count > 0)?;
        cursor.take(count * dim * codec.element().bytes())?;
        let (documents, levels) = (cursor.take(4 * count * width)?, cursor.take(count * width)?);
        Some(Self { tokens, ant: Ant { width, documents, levels, lowest, step } })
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
