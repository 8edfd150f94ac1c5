//! Reading one sealed segment. A page is verified the first time that it is touched.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bytes::{Cursor, words};
use super::folder::Folder;
use super::manifest::{SegmentEntry, TableKind};
use super::page::{Flags, PAGE, checksum, pages_of};
use super::residency::Residency;
use crate::io::{Mapping, ReadFile};
use crate::{Error, Result};

/// Pages in each read of a full check.
const VERIFY_RUN: usize = 1024;

pub(super) struct Segment {
    path: PathBuf,
    entry: SegmentEntry,
    /// Kept open only where rows are prefetched, since descriptors are scarce.
    pub file: Option<Arc<dyn ReadFile>>,
    pub map: Box<dyn Mapping>,
    pub residency: Residency,
    verified: Flags,
}

impl Segment {
    /// Maps the file, and reads none of it.
    pub fn open(folder: &Folder, entry: SegmentEntry) -> Result<Self> {
        let path = folder.path_of(&entry.file_name());
        let file = folder.open(&entry.file_name())?;
        let (size, expected) = (file.size().map_err(Error::io(&path))?, entry.file_bytes());
        if size != expected {
            return Err(Error::damaged(&path, format!("it has {size} bytes, not {expected}")));
        }
        // Records are large and read one here, one there. The small tables gain from read-ahead.
        let prefetched = entry.table == TableKind::Records;
        let scattered = if prefetched { entry.offsets_at as usize / PAGE * PAGE } else { 0 };
        Ok(Self {
            map: file.map(scattered).map_err(Error::io(&path))?,
            file: prefetched.then_some(file),
            residency: Residency::new(entry.pages()),
            verified: Flags::new(entry.pages()),
            path,
            entry,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn entry(&self) -> &SegmentEntry {
        &self.entry
    }

    /// Where a row of this segment lies.
    #[inline]
    pub fn locate(&self, row: u32) -> Result<Range<usize>> {
        let at = self.entry.offsets_at as usize + 4 * row as usize;
        let mut offsets = Cursor(self.bytes(at..at + 8)?);
        match (offsets.u32(), offsets.u32()) {
            (Some(start), Some(end)) if start <= end && end <= self.entry.offsets_at => {
                Ok(start as usize..end as usize)
            }
            _ => Err(Error::damaged(&self.path, format!("row {row} lies outside the file"))),
        }
    }

    /// Verified bytes from the map. The range must lie within the pages.
    #[inline]
    pub fn bytes(&self, range: Range<usize>) -> Result<&[u8]> {
        let bytes = self.map.bytes();
        for page in pages_of(&range) {
            if !self.verified.get(page) {
                self.accept(page, &bytes[page * PAGE..][..PAGE])?;
            }
        }
        Ok(&bytes[range])
    }

    /// Verifies whole pages, from `first` on, wherever they were read to.
    #[cold]
    pub fn accept(&self, first: usize, pages: &[u8]) -> Result<()> {
        self.compare(first, pages, &self.map.bytes()[self.checksum_at(first)..])?;
        (first..first + pages.len() / PAGE).for_each(|page| self.verified.set(page));
        Ok(())
    }

    /// Checks every page with plain reads: a disk error is then an error value, not a signal.
    pub fn verify(&self, folder: &Folder, mut advance: impl FnMut(usize)) -> Result<()> {
        let file = folder.open(&self.entry.file_name())?;
        let read = |buffer: &mut [u8], at: usize| {
            file.read_exact_at(buffer, at as u64).map_err(Error::io(&self.path))
        };
        let mut checksums = vec![0; 4 * self.entry.pages()];
        read(&mut checksums, self.checksum_at(0))?;
        let mut pages = Vec::new();
        for (run, checksums) in checksums.chunks(4 * VERIFY_RUN).enumerate() {
            pages.resize(checksums.len() / 4 * PAGE, 0);
            read(&mut pages, run * VERIFY_RUN * PAGE)?;
            self.compare(run * VERIFY_RUN, &pages, checksums)?;
            advance(checksums.len() / 4);
        }
        Ok(())
    }

    fn checksum_at(&self, page: usize) -> usize {
        self.entry.pages() * PAGE + 4 * page
    }

    fn compare(&self, first: usize, pages: &[u8], checksums: &[u8]) -> Result<()> {
        for ((number, page), stored) in
            (first..).zip(pages.chunks_exact(PAGE)).zip(words(checksums))
        {
            if checksum(self.entry.identity, number, page) != stored {
                return Err(Error::damaged(
                    &self.path,
                    format!("page {number} fails its checksum"),
                ));
            }
        }
        Ok(())
    }
}
