//! What a store holds.

use crate::index::Index;
use crate::storage::{FORMAT, SegmentEntry, Table};
use crate::{Codec, Metric};

/// What a store holds, and where its bytes are.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The number of documents.
    pub documents: u64,
    /// The number of token vectors in them.
    pub tokens: u64,
    /// The number of values in each token vector.
    pub dim: usize,
    /// The similarity of two tokens.
    pub metric: Metric,
    /// How the token vectors are kept.
    pub codec: Codec,
    /// The size of all of the store's files.
    pub bytes: u64,
    /// The version of the file format.
    pub format: u32,
    /// The number of centroids behind the sketches.
    pub centroids: usize,
    /// The number of documents in each layer of the graph, from the bottom up.
    pub layers: Vec<u64>,
    /// The files, by what they hold.
    pub parts: Vec<Part>,
}

/// The files of a store that hold one kind of thing.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// What they hold, such as `records`. The set of names follows the file format.
    pub name: &'static str,
    /// How many there are.
    pub files: usize,
    /// Their size.
    pub bytes: u64,
}

impl Stats {
    pub(super) fn of(index: &Index, manifest_bytes: u64) -> Self {
        let part = |table: &Table| Part {
            name: table.kind().name(),
            files: table.entries().count(),
            bytes: table.entries().map(SegmentEntry::file_bytes).sum(),
        };
        let mut parts: Vec<_> = index.tables().iter().map(part).collect();
        parts.push(Part { name: "manifest", files: 1, bytes: manifest_bytes });
        let (description, documents) = (&index.description, u64::from(index.documents()));
        Self {
            documents,
            tokens: description.tokens,
            dim: description.dim,
            metric: description.metric,
            codec: description.codec,
            bytes: parts.iter().map(|part| part.bytes).sum(),
            format: FORMAT,
            centroids: index.codebook.len(),
            layers: [documents]
                .into_iter()
                .chain(index.upper.upper_sizes().map(|size| size as u64))
                .collect(),
            parts,
        }
    }
}
