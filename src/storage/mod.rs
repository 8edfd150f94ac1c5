//! How bytes lie on disk: checksummed pages, sealed segments, tables of rows, and the manifest.
//!
//! Nothing here knows what a row means. `docs/format.md` gives every layout.

mod bytes;
mod fetch;
mod folder;
mod manifest;
mod page;
mod residency;
mod segment;
mod table;
mod writer;

pub(crate) use bytes::{Cursor, words};
pub(crate) use fetch::Fetcher;
pub(crate) use folder::{Claim, Folder, SPILL};
pub(crate) use manifest::{FORMAT, Manifest, SegmentEntry, TableKind};
pub(crate) use table::Table;
pub(crate) use writer::{MAX_SEGMENT_BYTES, SegmentWriter};
