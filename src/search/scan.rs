//! The exact search: every document, in the order in which they lie on disk.

use super::reader::Reader;
use super::searcher::Search;
use crate::Result;
use crate::similarity::{Scored, Top};

/// Records are requested this many at a time, with one batch always ahead.
const BATCH: usize = 48;

/// Offers the documents to `best`.
pub(super) fn search(
    search: &Search<'_>,
    mut unread: impl Iterator<Item = u32>,
    mut best: Top,
    reader: &mut Reader,
) -> Result<Vec<Scored>> {
    loop {
        if reader.pending() <= BATCH {
            reader.request(search, unread.by_ref().take(BATCH))?;
        }
        let Some(read) = reader.next(search)? else { return Ok(best.into_best_first()) };
        best.offer(read.scored);
    }
}
