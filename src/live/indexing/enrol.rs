//! The rows that a new document gets before it is placed in the graph.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::codec::Sketch;
use crate::index::Index;
use crate::index::rows::{Edges, Record, lookup, postings};
use crate::storage::TableKind;

/// Documents whose tokens are encoded together, and so share each cell's centroids in the cache.
const ENCODED_TOGETHER: usize = 16;

/// Gives the documents ids, sketches and postings, so that those of one step can find each
/// other. Returns the ones to place: all but twins, and those that are deleted already.
pub(super) fn enrol(index: &mut Index, numbers: Range<u32>) -> Result<Vec<u32>> {
    let before = index.clone();
    let documents: Vec<u32> = before.live(numbers.clone()).collect();
    let records =
        documents.iter().map(|&document| before.record(document)).collect::<Result<Vec<_>>>()?;
    let encode = |records: &[Record<'_>]| {
        before.codebook().encode(
            &mut records.iter().map(|record| record.tokens.to_rows()).collect::<Vec<_>>().concat(),
        )
    };
    let mut codes = Vec::new();
    for (more, misfit) in records.par_chunks(ENCODED_TOGETHER).map(encode).collect::<Vec<_>>() {
        codes.extend(more);
        index.overlay.misfit += misfit;
    }

    index.overlay.end = numbers.end;
    let (mut codes, mut posted, mut originals) = (&codes[..], Vec::new(), Vec::new());
    for (&document, record) in documents.iter().zip(&records) {
        let (id, tokens) = (before.id(document)?, record.tokens.unpack());
        let codes = codes.split_off(..record.tokens.len()).unwrap_or_default();
        let (original, number) = (find_original(index, &tokens)?, document.to_le_bytes());
        let (description, overlay) = (before.description(), &mut index.overlay);
        let mut put = |table, write: &dyn Fn(&mut Vec<u8>)| {
            let mut row = Vec::new();
            write(&mut row);
            overlay.table_mut(table).put(document, &row);
        };
        put(TableKind::Ids, &|row| record.label.write(row));
        put(TableKind::Sketches, &|row| Sketch::write(description.metric.form(), codes, row));
        put(TableKind::Edges, &|row| Edges::write(original, &[], row));
        if let Some(original) = original {
            put(TableKind::Records, &|row| Record::write(description, id, &tokens, &[], row));
            overlay.table_mut(TableKind::Twins).append(original, &number);
        } else {
            overlay.table_mut(TableKind::Lookup).append(lookup::key_of(&tokens), &number);
            postings::post(before.codebook(), document, codes, &mut posted);
            originals.push(document);
        }
        overlay.table_mut(TableKind::Lookup).append(lookup::key_of(id.as_bytes()), &number);
    }

    posted.sort_by_key(|&(key, _)| key);
    let table = index.overlay.table_mut(TableKind::Postings);
    for more in posted.chunk_by(|a, b| a.0 == b.0) {
        let mut entries = table.get(more[0].0).unwrap_or_default().as_chunks().0.to_vec();
        entries.extend(more.iter().map(|&(_, entry)| entry));
        postings::sort(&mut entries);
        table.put(more[0].0, entries.as_flattened());
    }
    Ok(originals)
}

fn find_original(index: &Index, tokens: &[u8]) -> Result<Option<u32>> {
    for other in index.with_hash_of(tokens)? {
        if index.is_reachable(other)?
            && index.edges(other)?.original.is_none()
            && index.record(other)?.tokens.unpack() == tokens
        {
            return Ok(Some(other));
        }
    }
    Ok(None)
}
