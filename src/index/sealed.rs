//! The part of a store that is in segments: exactly what one manifest describes.

use std::sync::Arc;

use super::numbers::NumberSet;
use super::overlay::Rows;
use super::rows::read_codebook;
use super::summary::Summary;
use crate::codec::Codebook;
use crate::storage::{Folder, Manifest, Segment, Sweep, Table, TableKind};
use crate::{Error, Result};

pub(crate) struct Sealed {
    pub manifest: Manifest,
    pub summary: Summary,
    pub codebook: Arc<Codebook>,
    /// The rows of the upper layers.
    pub upper: Rows,
    pub deleted: NumberSet,
    /// Both in the order of [`TableKind::ALL`].
    tables: Vec<Table>,
    staged: Vec<Table>,
}

impl Sealed {
    /// Maps every table, and reads only the centroids, the upper layers and the deleted numbers.
    /// What has not changed since `earlier` is shared with it.
    pub fn open(folder: &Folder, manifest: Manifest, earlier: Option<&Self>) -> Result<Self> {
        let summary = Summary::read(folder, &manifest)?;
        let open = |staged: bool, earlier: Option<&Vec<Table>>| {
            let entries = manifest.segments.iter().filter(|entry| entry.staged == staged);
            let open = |kind: TableKind| {
                Table::open(
                    folder,
                    kind,
                    entries.clone(),
                    earlier.map(|tables| &tables[kind.place()]),
                )
            };
            TableKind::ALL.into_iter().map(open).collect::<Result<Vec<_>>>()
        };
        let tables = open(false, earlier.map(|earlier| &earlier.tables))?;
        let staged = open(true, earlier.map(|earlier| &earlier.staged))?;
        // The segments that are still to be read, and the state that they add to.
        let unread = |kind: TableKind| {
            let table = &tables[kind.place()];
            let appended = earlier.and_then(|earlier| table.appended_to(earlier.table(kind)));
            (appended.unwrap_or(table.segments()), appended.and(earlier))
        };

        let codebook = match unread(TableKind::Centroids) {
            ([], Some(earlier)) => earlier.codebook.clone(),
            _ => Arc::new(read_codebook(
                &summary.description,
                &tables[TableKind::Centroids.place()],
            )?),
        };

        let (segments, base) = unread(TableKind::Layers);
        let (mut upper, mut sweep) =
            (base.map(|base| base.upper.clone()).unwrap_or_default(), Sweep::new(segments));
        while let Some(document) = sweep.next_key()? {
            upper.put(document, sweep.parse(Some)?);
        }

        let (segments, base) = unread(TableKind::Deleted);
        let (mut deleted, mut sweep) =
            (base.map(|base| base.deleted.clone()).unwrap_or_default(), Sweep::new(segments));
        while let Some(key) = sweep.next_key()? {
            sweep.parse(|row| deleted.absorb(key, row, summary.end))?;
        }

        let records = tables[TableKind::Records.place()].segments().iter();
        let records: u64 = records.map(|segment| u64::from(segment.entry().rows)).sum();
        let documents = summary.end.checked_sub(deleted.len()).map_or(u64::MAX, u64::from);
        if documents > records || (records > 0 && codebook.len() == 0) {
            return Err(Error::damaged(&folder.manifest_path(), "it lists too few segments"));
        }
        Ok(Self { manifest, summary, codebook, upper, deleted, tables, staged })
    }

    #[inline]
    pub fn table(&self, kind: TableKind) -> &Table {
        &self.tables[kind.place()]
    }

    pub fn staged(&self, kind: TableKind) -> &Table {
        &self.staged[kind.place()]
    }

    pub fn segments(&self) -> impl Iterator<Item = &Arc<Segment>> {
        self.tables.iter().chain(&self.staged).flat_map(Table::segments)
    }

    pub fn documents(&self) -> u32 {
        self.summary.end - self.deleted.len()
    }
}
