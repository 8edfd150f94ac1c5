//! Postings: the documents that have a token at a centroid, the strongest first.

use std::cmp::Reverse;

use crate::codec::{Code, Codebook};

/// A document's number, and the level of its token's strength.
pub(crate) type Entry = [u8; 5];

#[inline]
pub(super) fn document_of(&[a, b, c, d, _]: &Entry) -> u32 {
    u32::from_le_bytes([a, b, c, d])
}

pub(crate) fn entry(document: u32, code: &Code) -> Entry {
    let [a, b, c, d] = document.to_le_bytes();
    [a, b, c, d, code.level()]
}

/// Appends the keys that a document is posted under, each once and with its entry.
pub(crate) fn post(
    codebook: &Codebook,
    document: u32,
    codes: &[Code],
    out: &mut Vec<(u32, Entry)>,
) {
    let own = codes.iter().map(|code| (code.centroid, entry(document, code)));
    let loud = codes
        .iter()
        .filter(|code| code.strength > Code::LOUD)
        .map(|code| (codebook.cell_key(codebook.cell_of(code.centroid)), entry(document, code)));
    let mut posted: Vec<_> = own.chain(loud).collect();
    posted.sort_unstable_by_key(|&(key, entry)| (key, Reverse(entry[4])));
    posted.dedup_by_key(|&mut (key, _)| key);
    out.append(&mut posted);
}

/// Makes a row of the entries.
pub(crate) fn sort(entries: &mut [Entry]) {
    entries.sort_by_key(|entry| Reverse(entry[4]));
}

/// The documents of all rows of one key.
pub(crate) fn merged<'a>(mut rows: Vec<&'a [u8]>) -> impl Iterator<Item = u32> + 'a {
    std::iter::from_fn(move || {
        let strongest = rows.iter_mut().max_by_key(|row| row.get(4).copied())?;
        let (entry, rest) = strongest.split_first_chunk()?;
        *strongest = rest;
        Some(document_of(entry))
    })
}
