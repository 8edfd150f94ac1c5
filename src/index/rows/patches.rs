//! Patches: later additions to a document's ANT lists. They spare rewriting its record, which is
//! a hundred times larger.

use std::cmp::Reverse;

use crate::similarity::Scored;

/// Additions that are kept for one token.
const KEPT: usize = 4;

/// A token, a document and a score. A row is in the order of tokens.
pub(crate) type Entry = [u8; 12];

pub(crate) fn entry(token: u32, near: Scored) -> Entry {
    bytemuck::cast([token, near.item, near.score.to_bits()])
}

#[inline]
pub(crate) fn read(entry: &Entry) -> (u32, Scored) {
    let [token, item, score] = bytemuck::cast(*entry);
    (token, Scored { item, score: f32::from_bits(score) })
}

/// Makes a row of the entries, and drops all but each token's best.
pub(crate) fn sort(entries: &mut Vec<Entry>) {
    entries.sort_by_key(|entry| (read(entry).0, Reverse(read(entry).1)));
    entries.dedup();
    let by_token = entries.chunk_by(|a, b| read(a).0 == read(b).0);
    *entries = by_token.flat_map(|token| token.iter().take(KEPT)).copied().collect();
}

/// One token's additions, from all rows of its document.
#[inline]
pub(crate) fn of_token<'a>(rows: &'a [&[u8]], token: u32) -> impl Iterator<Item = Scored> + 'a {
    rows.iter().flat_map(move |row| {
        let entries: &[Entry] = row.as_chunks().0;
        let from = &entries[entries.partition_point(|entry| read(entry).0 < token)..];
        from.iter().map(read).take_while(move |(at, _)| *at == token).map(|(_, near)| near)
    })
}
