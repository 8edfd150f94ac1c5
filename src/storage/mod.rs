//! How bytes lie on disk: checksummed pages, sealed segments, tables of rows, the log and the
//! manifest.
//!
//! Nothing here knows what a row or a batch means. `docs/format.md` gives every layout.

mod claim;
mod fetch;
mod files;
mod folder;
mod log;
mod manifest;
mod page;
mod plain;
mod residency;
mod segment;
mod spool;
mod sweep;
mod table;
mod writer;

pub(crate) use claim::Claim;
pub(crate) use fetch::{Fetcher, MAX_BYTES_IN_FLIGHT};
pub(crate) use files::{FileId, Namer, SegmentEntry, TableKind};
pub(crate) use folder::Folder;
pub(crate) use log::{LogReader, LogWriter};
pub(crate) use manifest::{FORMAT, Manifest};
pub(crate) use plain::PlainSegment;
pub(crate) use segment::Segment;
pub(crate) use spool::Spool;
pub(crate) use sweep::Sweep;
pub(crate) use table::Table;
pub(crate) use writer::{MAX_SEGMENT_BYTES, MIN_SEGMENT_BYTES, SegmentWriter};
