//! A table: numbered rows of bytes, spread over segments.

use std::path::PathBuf;

use super::folder::Folder;
use super::manifest::{Manifest, SegmentEntry, TableKind};
use super::segment::Segment;
use crate::{Error, Result};

pub(crate) struct Table {
    kind: TableKind,
    /// Each with the number of its first row.
    segments: Vec<(u32, Segment)>,
    len: u32,
    manifest: PathBuf,
}

impl Table {
    pub fn open(folder: &Folder, manifest: &Manifest, kind: TableKind) -> Result<Self> {
        let mut table =
            Self { kind, segments: Vec::new(), len: 0, manifest: folder.manifest_path() };
        for entry in manifest.segments.iter().filter(|entry| entry.table == kind) {
            table.segments.push((table.len, Segment::open(folder, *entry)?));
            table.len = table.len.checked_add(entry.rows).ok_or_else(|| table.misfit(u32::MAX))?;
        }
        Ok(table)
    }

    pub fn kind(&self) -> TableKind {
        self.kind
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn entries(&self) -> impl Iterator<Item = &SegmentEntry> {
        self.segments.iter().map(|(_, segment)| segment.entry())
    }

    /// The verified bytes of a row.
    #[inline]
    pub fn row(&self, row: u32) -> Result<&[u8]> {
        let (segment, within) = self.find(row)?;
        segment.bytes(segment.locate(within)?)
    }

    /// A row, as `parse` reads it. If it cannot, the error names the file.
    #[inline]
    pub fn parse<'a, T>(
        &'a self,
        row: u32,
        parse: impl FnOnce(&'a [u8]) -> Option<T>,
    ) -> Result<T> {
        parse(self.row(row)?).ok_or_else(|| self.damaged(row, "cannot be read"))
    }

    /// The error for a row whose checksums hold, but whose content is wrong.
    #[cold]
    pub fn damaged(&self, row: u32, fault: &str) -> Error {
        match self.find(row) {
            Ok((segment, _)) => Error::damaged(segment.path(), format!("row {row} {fault}")),
            Err(error) => error,
        }
    }

    pub fn expect_len(&self, rows: u32) -> Result<()> {
        if self.len == rows {
            return Ok(());
        }
        let reason = format!("it lists {} rows of {}, not {rows}", self.len, self.kind.name());
        Err(Error::damaged(&self.manifest, reason))
    }

    /// Checks every page. `advance` is told of each run of pages that passed.
    pub fn verify(&self, folder: &Folder, mut advance: impl FnMut(usize)) -> Result<()> {
        self.segments.iter().try_for_each(|(_, segment)| segment.verify(folder, &mut advance))
    }

    /// The segment that holds a row, and the row's number within it.
    #[inline]
    pub(super) fn find(&self, row: u32) -> Result<(&Segment, u32)> {
        if row >= self.len {
            return Err(self.misfit(row));
        }
        let (first, segment) =
            &self.segments[self.segments.partition_point(|(first, _)| *first <= row) - 1];
        Ok((segment, row - first))
    }

    #[cold]
    fn misfit(&self, row: u32) -> Error {
        Error::damaged(&self.manifest, format!("it has no row {row} of {}", self.kind.name()))
    }
}
