//! Reading records ahead of time, and scoring them exactly.

use std::collections::VecDeque;

use super::searcher::Search;
use crate::Result;
use crate::index::rows::{Ant, Record};
use crate::io::Io;
use crate::similarity::{Match, Scored, Scorer};
use crate::storage::{Fetcher, TableKind};

/// A document that was read and scored.
pub(super) struct Read<'a> {
    pub scored: Scored,
    pub matches: &'a [Match],
    pub ant: Ant<'a>,
}

pub(super) struct Reader {
    /// Those that are in segments are also with the fetcher, in the same order.
    requested: VecDeque<u32>,
    fetcher: Fetcher,
    scorer: Scorer,
    docs_read: usize,
}

impl Reader {
    pub fn new(io: Io) -> Self {
        let (requested, scorer) = Default::default();
        Self { requested, fetcher: Fetcher::new(io), scorer, docs_read: 0 }
    }

    pub fn reset(&mut self) {
        self.requested.clear();
        self.fetcher.reset();
        self.docs_read = 0;
    }

    /// The documents read since the last reset, and those of them that came from disk.
    pub fn counts(&self) -> (usize, usize) {
        (self.docs_read, self.fetcher.rows_fetched)
    }

    pub fn request(
        &mut self,
        search: &Search<'_>,
        documents: impl IntoIterator<Item = u32>,
    ) -> Result<()> {
        let sealed = &search.index.sealed;
        let documents =
            documents.into_iter().inspect(|&document| self.requested.push_back(document));
        let in_segments = documents.filter(|&document| document < sealed.summary.end);
        self.fetcher.request(sealed.table(TableKind::Records), in_segments)
    }

    pub fn pending(&self) -> usize {
        self.requested.len()
    }

    /// The oldest request.
    pub fn next<'a>(&'a mut self, search: &'a Search<'_>) -> Result<Option<Read<'a>>> {
        let (index, Some(item)) = (search.index, self.requested.pop_front()) else {
            return Ok(None);
        };
        let (record, next) = if item < index.sealed.summary.end {
            let records = index.sealed.table(TableKind::Records);
            let next = self.fetcher.after_next(records).unwrap_or_default();
            let record =
                self.fetcher.next(records)?.and_then(|row| Record::parse(index.description(), row));
            (record.ok_or_else(|| index.damaged(TableKind::Records, item))?, next)
        } else {
            let next = self.requested.front().filter(|&&next| next >= index.sealed.summary.end);
            let next = next.map(|&next| index.record(next)).transpose()?;
            (index.record(item)?, next.map_or(&[][..], |next| next.tokens.bytes()))
        };
        self.docs_read += 1;
        let score = self.scorer.score_before(&search.terms, record.tokens, next);
        Ok(Some(Read {
            scored: Scored { item, score },
            matches: self.scorer.matches(),
            ant: record.ant,
        }))
    }
}
