//! The manifest: the one file that says what a store is made of.

use super::bytes::Cursor;
use super::folder::{Folder, MANIFEST};
use super::page::PAGE;
use crate::{Error, Result};

/// The file format that this version writes, and the newest that it reads.
pub(crate) const FORMAT: u32 = 1;

const MAGIC: &[u8; 8] = b"SHEAFDB\0";
const MAX_BYTES: u64 = 64 << 20;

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
}

impl TableKind {
    pub const ALL: [Self; 8] = [
        Self::Records,
        Self::Sketches,
        Self::Edges,
        Self::Postings,
        Self::Ids,
        Self::Lookup,
        Self::Centroids,
        Self::Layers,
    ];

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
        }
    }
}

/// What the manifest knows of one segment. A table's segments hold its rows in listed order.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SegmentEntry {
    pub table: TableKind,
    pub number: u32,
    pub identity: u64,
    pub rows: u32,
    /// Where the rows end and their offsets begin.
    pub offsets_at: u32,
}

impl SegmentEntry {
    pub fn file_name(&self) -> String {
        format!("{:06}.{}", self.number, self.table.name())
    }

    pub(super) fn is_file_name(name: &str) -> bool {
        name.split_once('.').is_some_and(|(number, table)| {
            number.len() >= 6
                && number.bytes().all(|byte| byte.is_ascii_digit())
                && TableKind::ALL.iter().any(|kind| kind.name() == table)
        })
    }

    pub fn pages(&self) -> usize {
        (self.offsets_at as usize + 4 * (self.rows as usize + 1)).div_ceil(PAGE)
    }

    /// The pages, and then a checksum for each.
    pub fn file_bytes(&self) -> u64 {
        self.pages() as u64 * (PAGE as u64 + 4)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Manifest {
    /// What the rows mean, in the index's own encoding.
    pub description: Vec<u8>,
    pub segments: Vec<SegmentEntry>,
}

impl Manifest {
    /// Replaces the manifest. After a crash, the old one or the new one is there, whole.
    pub fn write(&self, folder: &Folder) -> Result<()> {
        let mut bytes = MAGIC.to_vec();
        bytes.extend(FORMAT.to_le_bytes());
        bytes.extend((self.description.len() as u32).to_le_bytes());
        bytes.extend(&self.description);
        bytes.extend((self.segments.len() as u32).to_le_bytes());
        for entry in &self.segments {
            bytes.extend((entry.table as u32).to_le_bytes());
            bytes.extend(entry.number.to_le_bytes());
            bytes.extend(entry.identity.to_le_bytes());
            bytes.extend(entry.rows.to_le_bytes());
            bytes.extend(entry.offsets_at.to_le_bytes());
        }
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        folder.replace_manifest(&bytes)
    }

    /// The manifest, and the size of its file.
    pub fn read(folder: &Folder) -> Result<(Self, u64)> {
        let path = folder.path_of(MANIFEST);
        let damaged = |reason| Error::damaged(&path, reason);
        let file = folder.open_manifest()?;
        let size = file.size().map_err(Error::io(&path))?;
        if size > MAX_BYTES {
            return Err(damaged("it is far too large for a manifest"));
        }
        let mut bytes = vec![0; size as usize];
        file.read_exact_at(&mut bytes, 0).map_err(Error::io(&path))?;

        let (body, sum) = bytes.split_last_chunk().ok_or_else(|| damaged("it is cut short"))?;
        let mut cursor = Cursor(body);
        if cursor.take(MAGIC.len()) != Some(MAGIC) {
            return Err(damaged("it does not start as a manifest does"));
        }
        if crc32fast::hash(body) != u32::from_le_bytes(*sum) {
            return Err(damaged("it fails its checksum"));
        }
        match cursor.u32() {
            Some(FORMAT) => Self::parse(cursor).map(|manifest| (manifest, size)),
            Some(found) if found > FORMAT => {
                return Err(Error::NewerFormat { path, found, supported: FORMAT });
            }
            _ => None,
        }
        .ok_or_else(|| damaged("its fields make no sense"))
    }

    fn parse(mut cursor: Cursor<'_>) -> Option<Self> {
        let described = cursor.u32()? as usize;
        let description = cursor.take(described)?.to_vec();
        let mut segments = Vec::new();
        for _ in 0..cursor.u32()? {
            let table = cursor.u32()?;
            segments.push(SegmentEntry {
                table: TableKind::ALL.into_iter().find(|&kind| kind as u32 == table)?,
                number: cursor.u32()?,
                identity: cursor.u64()?,
                rows: cursor.u32()?,
                offsets_at: cursor.u32()?,
            });
        }
        cursor.0.is_empty().then_some(Self { description, segments })
    }
}
