//! A segment as a load reads it: with plain reads, so that none of it stays in the process's
//! memory, and with no descriptor kept, since there are many.

use std::ops::Range;

use super::files::SegmentEntry;
use super::folder::Folder;
use super::plain::PlainSegment;
use super::segment::RUN;
use crate::bytes::words;
use crate::{Error, Result};

pub(crate) struct Spool {
    folder: Folder,
    entry: SegmentEntry,
    /// Empty if it has every key of its range.
    keys: Vec<u32>,
    offsets: Vec<u32>,
}

impl Spool {
    /// Reads where the rows lie.
    pub fn open(folder: &Folder, entry: SegmentEntry) -> Result<Self> {
        let (file, rows) = (PlainSegment::open(folder, entry)?, entry.rows as usize);
        let keys = entry.keys_at()..entry.keys_at() + if entry.is_dense() { 0 } else { 4 * rows };
        let offsets = words(&file.read(entry.offsets_at as usize..keys.start)?).collect();
        let keys = words(&file.read(keys)?).collect();
        Ok(Self { folder: folder.clone(), entry, keys, offsets })
    }

    pub fn entry(&self) -> &SegmentEntry {
        &self.entry
    }

    /// Where a key's row lies. The range is empty if there is none.
    pub fn locate(&self, key: u32) -> Range<usize> {
        let row = match self.entry.is_dense() {
            true => key
                .checked_sub(self.entry.first_key)
                .filter(|&row| row < self.entry.rows)
                .map(|row| row as usize),
            false => self.keys.binary_search(&key).ok(),
        };
        row.map_or(0..0, |row| self.offsets[row] as usize..self.offsets[row + 1] as usize)
    }

    /// Where all rows lie, one after another.
    pub fn span(&self) -> Range<usize> {
        self.offsets[0] as usize..self.entry.offsets_at as usize
    }

    /// The error for a row whose checksums hold but whose content is wrong.
    pub fn damaged(&self, key: u32) -> Error {
        Error::damaged(
            &self.folder.path_of(&self.entry.file_name()),
            format!("row {key} cannot be read"),
        )
    }

    /// Appends the verified bytes.
    pub fn read(&self, range: Range<usize>, out: &mut Vec<u8>) -> Result<()> {
        if !range.is_empty() {
            let file = PlainSegment::open(&self.folder, self.entry)?;
            file.expect_scattered_reads();
            out.reserve(range.len());
            for start in range.clone().step_by(RUN) {
                let (pages, within) = file.read_pages(start..range.end.min(start + RUN))?;
                out.extend_from_slice(&pages[within]);
            }
        }
        Ok(())
    }
}
