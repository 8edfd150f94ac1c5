//! The rows that a search needs. Those that the memory budget holds come from the map, and the
//! others are requested ahead.

use rustc_hash::FxHashMap;

use crate::Result;
use crate::codec::Sketch;
use crate::index::Index;
use crate::index::rows::postings;
use crate::io::Io;
use crate::storage::{Fetcher, TableKind};

/// Sketches in memory are loaded this many at a time, so that their cache misses overlap.
const OVERLAP: usize = 32;
/// A walk looks no further into the postings of one key.
const DEEPEST_POSTING: usize = 4096;

/// An index as one search sees it.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    index: &'a Index,
    is_warm: bool,
}

impl<'a> Source<'a> {
    pub fn new(index: &'a Index) -> Self {
        Self { index, is_warm: index.sealed.warm() }
    }

    #[inline]
    pub fn index(self) -> &'a Index {
        self.index
    }

    #[inline]
    fn is_in_memory(self, kind: TableKind) -> bool {
        self.is_warm && self.sealed.table(kind).is_held()
    }
}

impl std::ops::Deref for Source<'_> {
    type Target = Index;

    #[inline]
    fn deref(&self) -> &Index {
        self.index
    }
}

/// One table's rows by document, taken in the order in which they were requested.
pub(super) struct Feed {
    kind: TableKind,
    pub fetcher: Fetcher,
}

impl Feed {
    pub fn new(kind: TableKind, io: Io) -> Self {
        Self { kind, fetcher: Fetcher::new(io) }
    }

    pub fn request(
        &mut self,
        index: Source<'_>,
        documents: impl IntoIterator<Item = u32>,
    ) -> Result<()> {
        let table = index.sealed.table(self.kind);
        for document in documents {
            if self.is_fetched(index, document) {
                self.fetcher.request(table, document)?;
            }
        }
        self.fetcher.start(table);
        Ok(())
    }

    /// The oldest request's row, as `parse` reads it.
    pub fn next<'a, T>(
        &'a mut self,
        index: Source<'a>,
        document: u32,
        parse: impl FnOnce(&'a [u8]) -> Option<T>,
    ) -> Result<T> {
        let row = match self.is_fetched(index, document) {
            true => self.fetcher.next(index.index().sealed.table(self.kind))?,
            false => index.index().latest(self.kind, document)?,
        };
        row.and_then(parse).ok_or_else(|| index.damaged(self.kind, document))
    }

    /// Even a record that the budget has room for may not have been read yet.
    pub fn is_fetched(&self, index: Source<'_>, document: u32) -> bool {
        (self.kind == TableKind::Records || !index.is_in_memory(self.kind))
            && document < index.sealed.summary.end
            && (self.kind != TableKind::Edges
                || index.overlay.table(self.kind).get(document).is_none())
    }
}

/// The sketches of many documents at once.
pub(super) struct Sketches {
    feed: Feed,
    order: Vec<(u32, usize)>,
}

impl Sketches {
    pub fn new(io: Io) -> Self {
        Self { feed: Feed::new(TableKind::Sketches, io), order: Vec::new() }
    }

    /// Takes documents, each with a place of the caller's, and visits them in any order.
    pub fn for_each(
        &mut self,
        index: Source<'_>,
        documents: impl Iterator<Item = (u32, usize)>,
        mut visit: impl FnMut(usize, Sketch<'_>),
    ) -> Result<()> {
        self.order.clear();
        self.order.extend(documents);
        if index.is_in_memory(TableKind::Sketches) {
            let mut sketches = Vec::with_capacity(OVERLAP);
            for documents in self.order.chunks(OVERLAP) {
                for &(document, place) in documents {
                    sketches.push((place, index.sketch(document).inspect(Sketch::prefetch)?));
                }
                sketches.drain(..).for_each(|(place, sketch)| visit(place, sketch));
            }
            return Ok(());
        }
        // In this order, sketches that share a page share its read.
        self.order.sort_unstable();
        self.feed.request(index, self.order.iter().map(|&(document, _)| document))?;
        for &(document, place) in &self.order {
            visit(
                place,
                self.feed.next(index, document, |row| Sketch::parse(index.codebook(), row))?,
            );
        }
        Ok(())
    }
}

/// The postings of one query.
pub(super) struct Postings {
    fetcher: Fetcher,
    /// By key, copies of its rows in segments.
    fetched: FxHashMap<u32, Vec<Vec<u8>>>,
}

impl Postings {
    pub fn new(io: Io) -> Self {
        Self { fetcher: Fetcher::new(io), fetched: FxHashMap::default() }
    }

    /// Gets ready for these keys, in place of earlier ones.
    pub fn fetch(&mut self, index: Source<'_>, keys: impl Iterator<Item = u32>) -> Result<()> {
        self.fetched.clear();
        let table = index.sealed.table(TableKind::Postings);
        if index.is_in_memory(TableKind::Postings) {
            return Ok(());
        }
        let mut keys: Vec<u32> = keys.collect();
        keys.sort_unstable();
        keys.dedup();
        let request = |&key: &u32| {
            self.fetcher.request_all(table, key, postings::most_bytes(DEEPEST_POSTING))
        };
        let counts = keys.iter().map(request).collect::<Result<Vec<_>>>()?;
        for (key, count) in keys.into_iter().zip(counts) {
            let rows =
                (0..count).map(|_| Ok(self.fetcher.next(table)?.unwrap_or_default().to_vec()));
            self.fetched.insert(key, rows.collect::<Result<_>>()?);
        }
        Ok(())
    }

    /// The reachable documents under a centroid or a cell, the strongest first.
    pub fn of<'a>(
        &'a self,
        index: &'a Index,
        key: u32,
    ) -> Result<impl Iterator<Item = Result<u32>>> {
        let rows = match self.fetched.get(&key) {
            Some(rows) => index
                .overlay
                .table(TableKind::Postings)
                .get(key)
                .into_iter()
                .chain(rows.iter().map(Vec::as_slice))
                .collect(),
            None => index.rows(TableKind::Postings, key)?,
        };
        Ok(index.reachable(postings::merged(rows).take(DEEPEST_POSTING)))
    }
}
