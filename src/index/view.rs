//! A store at one moment, and typed access to its rows wherever they are.

use std::ops::Range;
use std::sync::Arc;

use super::numbers::NumberSet;
use super::overlay::Overlay;
use super::roster::Roster;
use super::rows::{Edges, Label, Record, lookup};
use super::sealed::Sealed;
use super::summary::Description;
use crate::bytes::words;
use crate::codec::{Codebook, Sketch};
use crate::storage::{Sweep, TableKind};
use crate::{Error, Result};

/// The segments, the rows that indexing has made since, and the documents as of the last batch.
/// It is cheap to copy, and no copy sees another's changes.
#[derive(Clone)]
pub(crate) struct Index {
    pub sealed: Arc<Sealed>,
    pub overlay: Overlay,
    pub roster: Roster,
}

impl Index {
    pub fn new(sealed: Arc<Sealed>) -> Self {
        Self { overlay: Overlay::over(&sealed.summary), roster: Roster::of(&sealed), sealed }
    }

    #[inline]
    pub fn description(&self) -> &Description {
        &self.sealed.summary.description
    }

    #[inline]
    pub fn codebook(&self) -> &Codebook {
        self.sealed.codebook()
    }

    pub fn documents(&self) -> u32 {
        self.roster.documents()
    }

    /// The documents with these numbers that are not deleted.
    pub fn live(&self, numbers: Range<u32>) -> impl Iterator<Item = u32> {
        self.roster.deleted.others(numbers)
    }

    /// The numbers of the documents that are not indexed yet.
    pub fn pending(&self) -> Range<u32> {
        self.overlay.end..self.roster.end
    }

    /// Whether a walk may visit a document. A deleted one still stands for its twins.
    #[inline]
    pub fn is_reachable(&self, document: u32) -> Result<bool> {
        Ok(document < self.overlay.end
            && (!self.roster.deleted.contains(document) || self.twins(document)?.next().is_some()))
    }

    /// The documents whose rows can go: the deleted ones that no walk may visit.
    pub fn gone(&self) -> Result<NumberSet> {
        let mut originals: Vec<u32> =
            self.overlay.table(TableKind::Twins).iter().map(|(key, _)| key).collect();
        let mut sweep = Sweep::new(self.sealed.table(TableKind::Twins).segments());
        while let Some(original) = sweep.next_key()? {
            originals.push(original);
        }
        let mut gone = self.roster.deleted.clone();
        for original in originals {
            if self.is_reachable(original)? {
                gone.set(original, false);
            }
        }
        Ok(gone)
    }

    /// An original's twins that are not deleted, in order.
    pub fn twins(&self, original: u32) -> Result<impl Iterator<Item = u32>> {
        let twins = self.rows(TableKind::Twins, original)?.into_iter().rev().flat_map(words);
        Ok(twins.filter(|&twin| !self.roster.deleted.contains(twin)))
    }

    /// A record, from memory or straight from the map.
    pub fn record(&self, document: u32) -> Result<Record<'_>> {
        let row = self.latest(TableKind::Records, document)?;
        let record = row.and_then(|row| Record::parse(&self.sealed.coder, row));
        record.ok_or_else(|| self.damaged(TableKind::Records, document))
    }

    pub fn label(&self, document: u32) -> Result<Label<'_>> {
        let row = self.latest(TableKind::Ids, document)?;
        row.and_then(Label::parse).ok_or_else(|| self.damaged(TableKind::Ids, document))
    }

    pub fn id(&self, document: u32) -> Result<&str> {
        self.label(document)?.id().ok_or_else(|| self.damaged(TableKind::Ids, document))
    }

    pub fn metadata(&self, document: u32) -> Result<&str> {
        self.label(document)?.metadata.json().ok_or_else(|| self.damaged(TableKind::Ids, document))
    }

    /// The number of the document that has this id.
    pub fn find(&self, id: &str) -> Result<Option<u32>> {
        let is_live = |&document: &u32| !self.roster.deleted.contains(document);
        if let Some(document) = self.roster.number_of(id) {
            return Ok(Some(document).filter(is_live));
        }
        for document in self.with_hash_of(id.as_bytes())?.filter(is_live) {
            if self.id(document)? == id {
                return Ok(Some(document));
            }
        }
        Ok(None)
    }

    /// The indexed documents whose id, or whose record's body, may be these bytes.
    pub fn with_hash_of(&self, bytes: &[u8]) -> Result<impl Iterator<Item = u32> + use<'_>> {
        let documents =
            self.rows(TableKind::Lookup, lookup::key_of(bytes))?.into_iter().flat_map(words);
        Ok(documents.filter(|&document| document < self.overlay.end))
    }

    #[inline]
    pub fn sketch(&self, document: u32) -> Result<Sketch<'_>> {
        let sketch = self
            .latest(TableKind::Sketches, document)?
            .and_then(|row| Sketch::parse(self.codebook(), row));
        sketch.ok_or_else(|| self.damaged(TableKind::Sketches, document))
    }

    /// A document that has gone, or is not linked yet, has none.
    #[inline]
    pub fn edges(&self, document: u32) -> Result<Edges<'_>> {
        let edges =
            self.latest(TableKind::Edges, document)?.map_or(Some(Edges::default()), Edges::parse);
        edges.ok_or_else(|| self.damaged(TableKind::Edges, document))
    }

    /// Those of the documents that a walk may visit.
    #[inline]
    pub fn reachable(
        &self,
        documents: impl Iterator<Item = u32>,
    ) -> impl Iterator<Item = Result<u32>> {
        documents.filter_map(|document| {
            self.is_reachable(document).map(|is| is.then_some(document)).transpose()
        })
    }

    /// All of a key's rows, newest first.
    pub fn rows(&self, table: TableKind, key: u32) -> Result<Vec<&[u8]>> {
        let mut rows = Vec::from_iter(self.overlay.table(table).get(key));
        self.sealed.table(table).all(key, &mut rows)?;
        Ok(rows)
    }

    /// A document's newest row. Before it is indexed, its record also serves as its label.
    #[inline]
    pub fn latest(&self, table: TableKind, key: u32) -> Result<Option<&[u8]>> {
        let (memory, disk) = (self.overlay.table(table), self.sealed.table(table));
        if key >= self.sealed.summary.end {
            let is_logged = matches!(table, TableKind::Records | TableKind::Ids);
            return Ok(memory.get(key).or_else(|| self.roster.record(key).filter(|_| is_logged)));
        }
        // Of the tables that are read this way, only the edges have rows that change.
        let changed = (table == TableKind::Edges).then(|| memory.get(key)).flatten();
        changed.map_or_else(|| disk.latest(key), |row| Ok(Some(row)))
    }

    #[cold]
    pub fn damaged(&self, table: TableKind, key: u32) -> Error {
        self.sealed.table(table).damaged(key, "cannot be read")
    }
}
