//! The exact search: every document, in the order in which they lie on disk.

use super::searcher::{Reader, Search};
use crate::Result;
use crate::similarity::{Scored, Top};

/// Records are requested this many at a time, with one batch always ahead.
const BATCH: usize = 48;

pub(super) fn search(search: &Search<'_>, reader: &mut Reader) -> Result<Vec<Scored>> {
    let mut best = Top::new(search.k);
    let mut unread = 0..search.index.documents();
    loop {
        if reader.pending() <= BATCH {
            reader.request(search, unread.by_ref().take(BATCH))?;
        }
        let Some(read) = reader.next(search)? else { return Ok(best.into_best_first()) };
        best.offer(read.scored);
    }
}
