//! The part of a store that is in segments: exactly what one manifest describes.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use super::numbers::NumberSet;
use super::overlay::Rows;
use super::rows::{generation_of, read_codebook};
use super::summary::Summary;
use crate::codec::{Codebook, Coder};
use crate::storage::{Folder, Manifest, Segment, Sweep, Table, TableKind};
use crate::{Error, Result};

pub(crate) struct Sealed {
    pub manifest: Manifest,
    pub summary: Summary,
    pub coder: Coder,
    /// The budget, in bytes.
    pub memory: u64,
    /// The searches that have warmed its tables, or all ones once that is done.
    pub(super) warmings: AtomicU32,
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
    pub fn open(
        folder: &Folder,
        manifest: Manifest,
        memory: u64,
        earlier: Option<&Self>,
    ) -> Result<Self> {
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

        let too_few = || Error::damaged(&folder.manifest_path(), "it lists too few segments");
        let read = |segments| read_codebook(&summary.description, segments).map(Arc::new);
        let mut codebooks = vec![match (
            unread(TableKind::Centroids),
            tables[TableKind::Centroids.place()].segments(),
        ) {
            (([], Some(earlier)), _) => earlier.coder.codebooks[0].clone(),
            (_, []) => return Err(too_few()),
            (_, segments) => read(segments)?,
        }];
        let archive = tables[TableKind::Archive.place()].segments();
        for segments in
            archive.chunk_by(|a, b| generation_of(a.entry()) == generation_of(b.entry()))
        {
            let is_it = |codebook: &&Arc<Codebook>| {
                codebook.generation == generation_of(segments[0].entry())
            };
            if !is_it(&&codebooks[0]) {
                let earlier = earlier
                    .filter(|earlier| earlier.manifest.segments.contains(segments[0].entry()));
                let known = earlier.and_then(|earlier| earlier.coder.codebooks.iter().find(is_it));
                codebooks.push(known.cloned().map_or_else(|| read(segments), Ok)?);
            }
        }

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
        if documents > records || (records > 0 && codebooks[0].len() == 0) {
            return Err(too_few());
        }
        let coder = summary.description.coder(codebooks);
        let mut sealed = Self {
            manifest,
            summary,
            coder,
            memory,
            warmings: 0.into(),
            upper,
            deleted,
            tables,
            staged,
        };
        sealed.share_out_memory();
        Ok(sealed)
    }

    #[inline]
    pub fn codebook(&self) -> &Codebook {
        &self.coder.codebooks[0]
    }

    pub(super) fn table_mut(&mut self, kind: TableKind) -> &mut Table {
        &mut self.tables[kind.place()]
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
