//! How the rows of one key become one, and lose the documents that have gone.

use super::{patches, postings};
use crate::Result;
use crate::bytes::words;
use crate::index::NumberSet;
use crate::storage::TableKind;

/// Whether a table gets one row for each new document, and never another.
pub(crate) fn is_in_number_order(table: TableKind) -> bool {
    matches!(table, TableKind::Records | TableKind::Sketches | TableKind::Ids)
}

/// Takes the rows newest first, and only if they are wanted. `out` is left empty if the key goes.
pub(crate) fn merge_rows<'a>(
    table: TableKind,
    key: u32,
    gone: &NumberSet,
    rows: impl FnOnce() -> Result<&'a [&'a [u8]]>,
    out: &mut Vec<u8>,
) -> Result<()> {
    use TableKind::*;
    out.clear();
    if !matches!(table, Postings | Lookup | Deleted) && gone.contains(key) {
        return Ok(());
    }
    let mut oldest_first = rows()?.iter().rev();
    match table {
        Lookup | Twins => {
            let documents = oldest_first.flat_map(|row| words(row));
            out.extend(documents.filter(|&at| !gone.contains(at)).flat_map(u32::to_le_bytes));
        }
        Postings => {
            let mut entries: Vec<_> = oldest_first.flat_map(|row| postings::read(row)).collect();
            entries.retain(|entry| !gone.contains(entry.document()));
            postings::write(&mut entries, out);
        }
        Patches => {
            let mut entries: Vec<_> =
                oldest_first.flat_map(|row| row.as_chunks().0).copied().collect();
            entries.retain(|entry| !gone.contains(patches::read(entry).1.item));
            patches::sort(&mut entries);
            out.extend_from_slice(entries.as_flattened());
        }
        _ => out.extend_from_slice(oldest_first.next_back().copied().unwrap_or_default()),
    }
    Ok(())
}
