//! Reading a segment with plain reads and no map, for checks and rescues. A disk error is then an
//! error value, not a signal, and a file that is cut short still gives what it has.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::files::SegmentEntry;
use super::folder::Folder;
use super::page::{PAGE, compare, pages_of};
use super::segment::{RUN, span};
use crate::bytes::Cursor;
use crate::io::ReadFile;
use crate::{Error, Result};

pub(crate) struct PlainSegment {
    path: PathBuf,
    entry: SegmentEntry,
    file: Arc<dyn ReadFile>,
    size: u64,
}

impl PlainSegment {
    pub fn open(folder: &Folder, entry: SegmentEntry) -> Result<Self> {
        let (path, file) = (folder.path_of(&entry.file_name()), folder.open(&entry.file_name())?);
        Ok(Self { size: file.size().map_err(Error::io(&path))?, path, entry, file })
    }

    /// Checks every page. `advance` is told of each run of pages that passed.
    pub fn verify(&self, mut advance: impl FnMut(usize)) -> Result<()> {
        let end = self.entry.pages() * PAGE;
        for start in (0..end).step_by(RUN) {
            advance(self.read_pages(start..end.min(start + RUN))?.0.len() / PAGE);
        }
        Ok(())
    }

    /// The rows that the file is long enough to have offsets for.
    pub fn rows(&self) -> Range<u32> {
        let room = self.size.saturating_sub(self.entry.offsets_at.into()) / 4;
        0..room.min(self.entry.rows.into()) as u32
    }

    pub fn key(&self, row: u32) -> Result<u32> {
        if self.entry.is_dense() {
            return Ok(self.entry.first_key + row);
        }
        let at = self.entry.keys_at() + 4 * row as usize;
        Ok(Cursor(&self.read(at..at + 4)?).u32().unwrap_or_default())
    }

    /// A row, as `parse` reads it.
    pub fn parse<T>(&self, row: u32, parse: impl FnOnce(&[u8]) -> Option<T>) -> Result<T> {
        let at = self.entry.offsets_at as usize + 4 * row as usize;
        let bytes = self.read(span(&self.entry, &self.path, &self.read(at..at + 8)?)?)?;
        parse(&bytes).ok_or_else(|| Error::damaged(&self.path, format!("row {row} cannot be read")))
    }

    pub(super) fn expect_scattered_reads(&self) {
        self.file.expect_scattered_reads();
    }

    pub(super) fn read(&self, range: Range<usize>) -> Result<Vec<u8>> {
        self.read_pages(range).map(|(pages, within)| pages[within].to_vec())
    }

    /// The pages that hold a range, and where it lies in them.
    pub(super) fn read_pages(&self, range: Range<usize>) -> Result<(Vec<u8>, Range<usize>)> {
        let read = |at: usize, count: usize| {
            if (at + count) as u64 > self.size {
                return Err(Error::damaged(&self.path, "it is cut short"));
            }
            let mut bytes = vec![0; count];
            self.file.read_exact_at(&mut bytes, at as u64).map_err(Error::io(&self.path))?;
            Ok(bytes)
        };
        let pages = pages_of(&range);
        let checksums = read(self.entry.pages() * PAGE + 4 * pages.start, 4 * pages.len())?;
        let bytes = read(pages.start * PAGE, pages.len() * PAGE)?;
        compare(&self.path, self.entry.file.identity, pages.start, &bytes, &checksums)?;
        Ok((bytes, range.start % PAGE..range.start % PAGE + range.len()))
    }
}
