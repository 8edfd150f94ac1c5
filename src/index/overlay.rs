//! The rows that indexing has made since the last checkpoint.

use std::sync::Arc;

use rpds::HashTrieMap;
use rustc_hash::FxBuildHasher;

use super::summary::Summary;
use crate::codec::Misfit;
use crate::storage::TableKind;

/// A map whose copies share all that they have in common, so that a snapshot costs nothing.
pub(super) type SharedMap<K, V> = HashTrieMap<K, V, archery::ArcTK, FxBuildHasher>;

/// Rows of one table, in memory and in their stored form.
#[derive(Clone, Default)]
pub(crate) struct Rows(SharedMap<u32, Arc<[u8]>>);

impl Rows {
    #[inline]
    pub fn get(&self, key: u32) -> Option<&[u8]> {
        if self.0.is_empty() { None } else { self.0.get(&key).map(|row| &**row) }
    }

    pub fn put(&mut self, key: u32, row: &[u8]) {
        self.0.insert_mut(key, row.into());
    }

    pub fn append(&mut self, key: u32, more: &[u8]) {
        self.put(key, &[self.get(key).unwrap_or_default(), more].concat());
    }

    /// In no order.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &[u8])> {
        self.0.iter().map(|(&key, row)| (key, &**row))
    }
}

#[derive(Clone)]
pub(crate) struct Overlay {
    /// The documents below this number have been indexed.
    pub end: u32,
    pub entry: Option<u32>,
    /// Of the tokens that came after the centroids.
    pub misfit: Misfit,
    tables: [Rows; TableKind::ALL.len()],
}

impl Overlay {
    /// An empty one.
    pub fn over(summary: &Summary) -> Self {
        let &Summary { end, entry, fit, .. } = summary;
        Self { end, entry, misfit: fit.added, tables: Default::default() }
    }

    #[inline]
    pub fn table(&self, kind: TableKind) -> &Rows {
        &self.tables[kind.place()]
    }

    pub fn table_mut(&mut self, kind: TableKind) -> &mut Rows {
        &mut self.tables[kind.place()]
    }
}
