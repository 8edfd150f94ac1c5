//! Writing tables as segments: each is written once, front to back, and synced.

use std::io::{self, Write};

use super::folder::Folder;
use super::manifest::{FORMAT, SegmentEntry, TableKind};
use super::page::{PAGE, checksum};
use crate::io::WriteFile;
use crate::{Error, Result};

/// With the largest row on top, offsets within a segment still fit in 32 bits.
pub(crate) const MAX_SEGMENT_BYTES: u64 = 1 << 30;

const MAGIC: &[u8; 8] = b"SHEAFSEG";
/// Writes of this size and alignment let the kernel cache the file in huge pages.
const BUFFER: usize = 512 * PAGE;

/// Appends rows to tables, one table after another, and starts a new file when one is full.
pub(crate) struct SegmentWriter<'a> {
    folder: &'a Folder,
    limit: usize,
    salt: u64,
    sealed: Vec<SegmentEntry>,
    open: Option<OpenSegment>,
}

impl<'a> SegmentWriter<'a> {
    /// `salt` goes into each segment's identity, and must differ between stores.
    pub fn new(folder: &'a Folder, limit: u64, salt: u64) -> Self {
        Self { folder, limit: limit as usize, salt, sealed: Vec::new(), open: None }
    }

    pub fn push(&mut self, table: TableKind, row: &[u8]) -> Result<()> {
        let is_done =
            |open: &OpenSegment| open.entry.table != table || open.size_with(row) > self.limit;
        if self.open.as_ref().is_some_and(is_done) {
            self.seal()?;
        }
        let open = match self.open.take() {
            Some(open) => open,
            None => self.begin(table)?,
        };
        let open = self.open.insert(open);
        open.push(row)
            .map_err(|cause| Error::io(&self.folder.path_of(&open.entry.file_name()))(cause))
    }

    /// The segments, all synced, for the manifest to list.
    pub fn finish(mut self) -> Result<Vec<SegmentEntry>> {
        self.seal()?;
        Ok(self.sealed)
    }

    fn begin(&self, table: TableKind) -> Result<OpenSegment> {
        let number = self.sealed.len() as u32 + 1;
        let identity = xxhash_rust::xxh3::xxh3_64_with_seed(&number.to_le_bytes(), self.salt);
        let entry = SegmentEntry { table, number, identity, rows: 0, offsets_at: 0 };
        let mut unwritten = MAGIC.to_vec();
        unwritten.extend(FORMAT.to_le_bytes());
        unwritten.extend((table as u32).to_le_bytes());
        unwritten.extend(identity.to_le_bytes());
        let (file, offsets) =
            (self.folder.create(&entry.file_name())?, vec![unwritten.len() as u32]);
        Ok(OpenSegment { entry, file, unwritten, offsets, checksums: Vec::new() })
    }

    fn seal(&mut self) -> Result<()> {
        if let Some(open) = self.open.take() {
            let path = self.folder.path_of(&open.entry.file_name());
            self.sealed.push(open.seal().map_err(Error::io(&path))?);
        }
        Ok(())
    }
}

struct OpenSegment {
    entry: SegmentEntry,
    file: Box<dyn WriteFile>,
    unwritten: Vec<u8>,
    offsets: Vec<u32>,
    checksums: Vec<u32>,
}

impl OpenSegment {
    fn len(&self) -> usize {
        self.checksums.len() * PAGE + self.unwritten.len()
    }

    /// The size of the file if it were sealed after this row.
    fn size_with(&self, row: &[u8]) -> usize {
        (self.len() + row.len() + 4 * (self.offsets.len() + 1)).div_ceil(PAGE) * (PAGE + 4)
    }

    fn push(&mut self, row: &[u8]) -> io::Result<()> {
        self.unwritten.extend_from_slice(row);
        self.offsets.push(u32::try_from(self.len()).map_err(io::Error::other)?);
        if self.unwritten.len() >= BUFFER { self.write_in_units_of(BUFFER) } else { Ok(()) }
    }

    fn write_in_units_of(&mut self, unit: usize) -> io::Result<()> {
        let whole = self.unwritten.len() / unit * unit;
        for page in self.unwritten[..whole].chunks_exact(PAGE) {
            self.checksums.push(checksum(self.entry.identity, self.checksums.len(), page));
        }
        self.file.write_all(&self.unwritten[..whole])?;
        self.unwritten.drain(..whole);
        Ok(())
    }

    fn seal(mut self) -> io::Result<SegmentEntry> {
        self.entry.rows = self.offsets.len() as u32 - 1;
        self.entry.offsets_at = self.len() as u32;
        self.unwritten.extend_from_slice(bytemuck::cast_slice(&self.offsets));
        self.unwritten.resize(self.unwritten.len().next_multiple_of(PAGE), 0);
        self.write_in_units_of(PAGE)?;
        self.file.write_all(bytemuck::cast_slice(&self.checksums))?;
        self.file.sync()?;
        Ok(self.entry)
    }
}
