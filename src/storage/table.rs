//! A table: rows of bytes under numeric keys, spread over segments.
//!
//! A segment never changes, so a later one may have another row for the same key. What that
//! means, a replacement or an addition, is up to the table's owner.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::files::{SegmentEntry, TableKind};
use super::folder::Folder;
use super::segment::Segment;
use crate::{Error, Result};

pub(crate) struct Table {
    kind: TableKind,
    /// Oldest first.
    segments: Vec<Arc<Segment>>,
    /// Stretches of segments whose keys rise throughout, newest first.
    stretches: Vec<Range<usize>>,
    manifest: PathBuf,
}

impl Table {
    /// Segments that `earlier` has open are shared with it.
    pub fn open<'a>(
        folder: &Folder,
        kind: TableKind,
        entries: impl Iterator<Item = &'a SegmentEntry>,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let (mut segments, mut stretches) =
            (Vec::<Arc<Segment>>::new(), Vec::<Range<usize>>::new());
        let open = earlier.map_or(&[][..], Self::segments);
        for entry in entries.filter(|entry| entry.table == kind) {
            let rises = segments.last().is_some_and(|last| last.entry().last_key < entry.first_key);
            match stretches.last_mut().filter(|_| rises) {
                Some(stretch) => stretch.end += 1,
                None => stretches.push(segments.len()..segments.len() + 1),
            }
            segments.push(match open.iter().find(|segment| segment.entry() == entry) {
                Some(segment) => segment.clone(),
                None => Arc::new(Segment::open(folder, *entry)?),
            });
        }
        stretches.reverse();
        Ok(Self { kind, segments, stretches, manifest: folder.manifest_path() })
    }

    pub fn segments(&self) -> &[Arc<Segment>] {
        &self.segments
    }

    /// The segments that were appended to `earlier`, if that is all that has changed.
    pub fn appended_to(&self, earlier: &Self) -> Option<&[Arc<Segment>]> {
        let (old, new) = self.segments.split_at_checked(earlier.segments.len())?;
        old.iter().zip(&earlier.segments).all(|(a, b)| Arc::ptr_eq(a, b)).then_some(new)
    }

    /// The verified bytes of a key's newest row.
    #[inline]
    pub fn latest(&self, key: u32) -> Result<Option<&[u8]>> {
        let Some((segment, row)) = self.find(key)? else { return Ok(None) };
        segment.bytes(segment.locate(row)?).map(Some)
    }

    /// Appends all of a key's rows, newest first.
    pub fn all<'a>(&'a self, key: u32, rows: &mut Vec<&'a [u8]>) -> Result<()> {
        for stretch in &self.stretches {
            if let Some((segment, row)) = self.find_in(stretch, key)? {
                rows.push(segment.bytes(segment.locate(row)?)?);
            }
        }
        Ok(())
    }

    /// Has the kernel start reading a row, if it is not in memory.
    pub fn read_ahead(&self, key: u32) -> Result<()> {
        if let Some((segment, row)) = self.find(key)? {
            segment.read_ahead(segment.locate(row)?);
        }
        Ok(())
    }

    /// The error for a row that is missing, or whose checksums hold but whose content is wrong.
    #[cold]
    pub fn damaged(&self, key: u32, fault: &str) -> Error {
        match self.find(key) {
            Ok(Some((segment, _))) => Error::damaged(segment.path(), format!("row {key} {fault}")),
            Ok(None) => Error::damaged(
                &self.manifest,
                format!("it has no row {key} of {}", self.kind.name()),
            ),
            Err(error) => error,
        }
    }

    /// The segment that holds a key's newest row, and the row's number within it.
    #[inline]
    pub(super) fn find(&self, key: u32) -> Result<Option<(&Segment, u32)>> {
        for stretch in &self.stretches {
            if let Some(found) = self.find_in(stretch, key)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    #[inline]
    fn find_in(&self, stretch: &Range<usize>, key: u32) -> Result<Option<(&Segment, u32)>> {
        let segments = &self.segments[stretch.clone()];
        match segments.get(segments.partition_point(|segment| segment.entry().last_key < key)) {
            Some(segment) if segment.entry().first_key <= key => {
                Ok(segment.row_of(key)?.map(|row| (&**segment, row)))
            }
            _ => Ok(None),
        }
    }
}
