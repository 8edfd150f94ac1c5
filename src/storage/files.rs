//! The files of a store, as the manifest lists them.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::page::PAGE;

/// The tables of a store. The numbers are part of the format.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TableKind {
    Records = 1,
    Sketches = 2,
    Edges = 3,
    Postings = 4,
    Ids = 5,
    Lookup = 6,
    Centroids = 7,
    Layers = 8,
    Patches = 9,
    Twins = 10,
    Deleted = 11,
    Archive = 12,
    // The scratch files of a load, which no store lists.
    Input = 101,
    Names = 102,
    Draft = 103,
    Probes = 104,
    Bodies = 105,
    Twinned = 106,
    Lists = 107,
    Votes = 108,
}

impl TableKind {
    pub const ALL: [Self; 12] = [
        Self::Records,
        Self::Sketches,
        Self::Edges,
        Self::Postings,
        Self::Ids,
        Self::Lookup,
        Self::Centroids,
        Self::Layers,
        Self::Patches,
        Self::Twins,
        Self::Deleted,
        Self::Archive,
    ];

    pub const SCRATCH: [Self; 8] = [
        Self::Input,
        Self::Names,
        Self::Draft,
        Self::Probes,
        Self::Bodies,
        Self::Twinned,
        Self::Lists,
        Self::Votes,
    ];

    /// Whether searches request its rows ahead, where they are not in memory.
    pub fn is_fetched(self) -> bool {
        matches!(self, Self::Records | Self::Sketches | Self::Edges | Self::Postings | Self::Ids)
    }

    /// Its place in [`Self::ALL`].
    #[inline]
    pub fn place(self) -> usize {
        self as usize - 1
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Records => "records",
            Self::Sketches => "sketches",
            Self::Edges => "edges",
            Self::Postings => "postings",
            Self::Ids => "ids",
            Self::Lookup => "lookup",
            Self::Centroids => "centroids",
            Self::Layers => "layers",
            Self::Patches => "patches",
            Self::Twins => "twins",
            Self::Deleted => "deleted",
            Self::Archive => "archive",
            Self::Input => "input",
            Self::Names => "names",
            Self::Draft => "draft",
            Self::Probes => "probes",
            Self::Bodies => "bodies",
            Self::Twinned => "twinned",
            Self::Lists => "lists",
            Self::Votes => "votes",
        }
    }
}

const LOG: &str = "log";

/// Tells a file from all others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct FileId {
    /// Unique within the store, for all time. It is in the file's name.
    pub number: u32,
    /// Differs between stores too. It is in the file's checksums.
    pub identity: u64,
}

impl FileId {
    pub fn log_name(&self) -> String {
        format!("{:06}.{LOG}", self.number)
    }
}

/// Hands out [`FileId`]s, to any thread.
#[derive(Debug)]
pub(crate) struct Namer {
    next: AtomicU32,
    salt: u64,
}

impl Namer {
    /// The salt must differ between stores, and between two copies of one that go separate ways.
    pub fn new(next: u32, salt: u64) -> Self {
        Self { next: AtomicU32::new(next), salt }
    }

    pub fn take(&self) -> FileId {
        let number = self.next.fetch_add(1, Relaxed);
        FileId { number, identity: xxh3_64_with_seed(&number.to_le_bytes(), self.salt) }
    }

    pub fn next(&self) -> u32 {
        self.next.load(Relaxed)
    }
}

/// Whether a segment or a log could have this name.
pub(super) fn is_numbered_file(name: &str) -> bool {
    name.split_once('.').is_some_and(|(number, kind)| {
        number.len() >= 6
            && number.bytes().all(|byte| byte.is_ascii_digit())
            && (kind == LOG
                || TableKind::ALL
                    .iter()
                    .chain(&TableKind::SCRATCH)
                    .any(|table| table.name() == kind))
    })
}

/// What the manifest knows of one segment. A table's segments are listed oldest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SegmentEntry {
    pub table: TableKind,
    pub file: FileId,
    /// At least one.
    pub rows: u32,
    pub first_key: u32,
    pub last_key: u32,
    /// Where the rows end and their offsets begin.
    pub offsets_at: u32,
    /// The store's number of deleted documents when this was written.
    pub deleted_then: u32,
    /// It was cut from the segment before it only for its size.
    pub continues: bool,
    /// It belongs to the next centroids, and is not in use yet.
    pub staged: bool,
}

impl SegmentEntry {
    pub fn file_name(&self) -> String {
        format!("{:06}.{}", self.file.number, self.table.name())
    }

    /// Whether it has every key of its range, and so needs no list of them.
    #[inline]
    pub fn is_dense(&self) -> bool {
        self.last_key - self.first_key == self.rows - 1
    }

    #[inline]
    pub(super) fn keys_at(&self) -> usize {
        self.offsets_at as usize + 4 * (self.rows as usize + 1)
    }

    pub fn pages(&self) -> usize {
        (self.keys_at() + if self.is_dense() { 0 } else { 4 * self.rows as usize }).div_ceil(PAGE)
    }

    /// The pages, and then a checksum for each.
    pub fn file_bytes(&self) -> u64 {
        self.pages() as u64 * (PAGE as u64 + 4)
    }
}
