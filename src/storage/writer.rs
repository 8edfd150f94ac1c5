//! Writing tables as segments: each is written once, front to back, and synced.

use std::io::{self, Write};

use super::files::{Namer, SegmentEntry, TableKind};
use super::folder::Folder;
use super::manifest::FORMAT;
use super::page::{PAGE, checksum};
use crate::io::WriteFile;
use crate::{Error, Result};

pub(crate) const MIN_SEGMENT_BYTES: u64 = 64 << 10;
/// With the largest row on top, offsets within a segment still fit in 32 bits.
pub(crate) const MAX_SEGMENT_BYTES: u64 = 1 << 30;

const MAGIC: &[u8; 8] = b"SHEAFSEG";
/// Writes of this size and alignment let the kernel cache the file in huge pages.
const BUFFER: usize = 512 * PAGE;

/// Appends rows to tables, one table after another, and starts a new file when one is full.
/// Dropped before [`SegmentWriter::finish`], it removes its files.
pub(crate) struct SegmentWriter<'a> {
    folder: &'a Folder,
    namer: &'a Namer,
    limit: usize,
    deleted: u32,
    sealed: Vec<SegmentEntry>,
    open: Option<OpenSegment>,
    created: Vec<String>,
}

impl<'a> SegmentWriter<'a> {
    /// `deleted` is the number of deleted documents that the rows have been cleared of.
    pub fn new(folder: &'a Folder, namer: &'a Namer, limit: u64, deleted: u32) -> Self {
        let (sealed, open, created) = Default::default();
        Self { folder, namer, limit: limit as usize, deleted, sealed, open, created }
    }

    /// Whether the file that is being written has no room for this row.
    pub fn is_full_for(&self, row: &[u8]) -> bool {
        self.open.as_ref().is_some_and(|open| open.size_with(row) > self.limit)
    }

    /// Within a table, the keys must rise.
    pub fn push(&mut self, table: TableKind, key: u32, row: &[u8]) -> Result<()> {
        if self.is_full_for(row) || self.open.as_ref().is_some_and(|open| open.entry.table != table)
        {
            self.seal()?;
        }
        let open = match self.open.take() {
            Some(open) => open,
            None => self.begin(table, key)?,
        };
        let open = self.open.insert(open);
        open.push(key, row)
            .map_err(|cause| Error::io(&self.folder.path_of(&open.entry.file_name()))(cause))
    }

    /// The segments since the last call, all synced, for the manifest to list.
    pub fn finish(&mut self) -> Result<Vec<SegmentEntry>> {
        self.seal()?;
        self.created.clear();
        Ok(std::mem::take(&mut self.sealed))
    }

    fn begin(&mut self, table: TableKind, key: u32) -> Result<OpenSegment> {
        let entry = SegmentEntry {
            table,
            file: self.namer.take(),
            rows: 0,
            first_key: key,
            last_key: key,
            offsets_at: 0,
            deleted_then: self.deleted,
            continues: self.sealed.last().is_some_and(|before| before.table == table),
            staged: false,
        };
        let mut unwritten = MAGIC.to_vec();
        unwritten.extend(FORMAT.to_le_bytes());
        unwritten.extend((table as u32).to_le_bytes());
        unwritten.extend(entry.file.identity.to_le_bytes());
        let file = self.folder.create(&entry.file_name())?;
        self.created.push(entry.file_name());
        let (offsets, keys, checksums) = (vec![unwritten.len() as u32], Vec::new(), Vec::new());
        Ok(OpenSegment { entry, file, unwritten, offsets, keys, checksums })
    }

    fn seal(&mut self) -> Result<()> {
        if let Some(open) = self.open.take() {
            let path = self.folder.path_of(&open.entry.file_name());
            self.sealed.push(open.seal().map_err(Error::io(&path))?);
        }
        Ok(())
    }
}

impl Drop for SegmentWriter<'_> {
    fn drop(&mut self) {
        // What cannot be removed now is removed when the store is next opened.
        self.created.iter().for_each(|name| drop(self.folder.remove(name)));
    }
}

struct OpenSegment {
    entry: SegmentEntry,
    file: Box<dyn WriteFile>,
    unwritten: Vec<u8>,
    offsets: Vec<u32>,
    keys: Vec<u32>,
    checksums: Vec<u32>,
}

impl OpenSegment {
    fn len(&self) -> usize {
        self.checksums.len() * PAGE + self.unwritten.len()
    }

    /// The most that the file could have if it were sealed after this row.
    fn size_with(&self, row: &[u8]) -> usize {
        (self.len() + row.len() + 8 * (self.offsets.len() + 1)).div_ceil(PAGE) * (PAGE + 4)
    }

    fn push(&mut self, key: u32, row: &[u8]) -> io::Result<()> {
        if self.keys.last().is_some_and(|&last| last >= key) {
            return Err(io::Error::other("its keys are out of order"));
        }
        for piece in row.chunks(BUFFER) {
            self.unwritten.extend_from_slice(piece);
            if self.unwritten.len() >= BUFFER {
                self.write_in_units_of(BUFFER)?;
            }
        }
        self.offsets.push(u32::try_from(self.len()).map_err(io::Error::other)?);
        self.keys.push(key);
        self.entry.last_key = key;
        Ok(())
    }

    fn write_in_units_of(&mut self, unit: usize) -> io::Result<()> {
        let whole = self.unwritten.len() / unit * unit;
        for page in self.unwritten[..whole].chunks_exact(PAGE) {
            self.checksums.push(checksum(self.entry.file.identity, self.checksums.len(), page));
        }
        self.file.write_all(&self.unwritten[..whole])?;
        self.unwritten.drain(..whole);
        Ok(())
    }

    fn seal(mut self) -> io::Result<SegmentEntry> {
        self.entry.rows = self.keys.len() as u32;
        self.entry.offsets_at = self.len() as u32;
        self.unwritten.extend_from_slice(bytemuck::cast_slice(&self.offsets));
        if !self.entry.is_dense() {
            self.unwritten.extend_from_slice(bytemuck::cast_slice(&self.keys));
        }
        self.unwritten.resize(self.unwritten.len().next_multiple_of(PAGE), 0);
        self.write_in_units_of(PAGE)?;
        self.file.write_all(bytemuck::cast_slice(&self.checksums))?;
        self.file.sync()?;
        Ok(self.entry)
    }
}
