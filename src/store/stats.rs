//! What a store holds.

use crate::index::Index;
use crate::storage::{FORMAT, Folder, TableKind};
use crate::{Codec, Metric};

/// What a store holds, and where its bytes are.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// The number of documents.
    pub documents: u64,
    /// The number of token vectors in them.
    pub tokens: u64,
    /// The documents that are not in the graph yet. Every search scans them.
    pub unindexed: u64,
    /// The number of values in each token vector.
    pub dim: usize,
    /// The similarity of two tokens.
    pub metric: Metric,
    /// How the token vectors are kept.
    pub codec: Codec,
    /// The size of all of the store's files.
    pub bytes: u64,
    /// The memory budget, in bytes.
    pub memory: u64,
    /// The smallest budget that the store opens with.
    pub least_memory: u64,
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
    /// The most that they take in memory under the budget.
    pub memory: u64,
}

impl Stats {
    pub(super) fn of(folder: &Folder, index: &Index) -> Self {
        let manifest = &index.sealed.manifest;
        let part = |name, sizes: Vec<u64>, memory| Part {
            name,
            files: sizes.len(),
            bytes: sizes.iter().sum(),
            memory,
        };
        let table = |kind: TableKind| {
            let entries = manifest.segments.iter().filter(|entry| entry.table == kind);
            let memory = index.sealed.fixed_memory(kind) + index.sealed.table(kind).held_bytes();
            part(kind.name(), entries.map(|entry| entry.file_bytes()).collect(), memory)
        };
        let mut parts = TableKind::ALL.map(table).to_vec();
        let logs =
            manifest.logs.iter().filter_map(|log| folder.open(&log.log_name()).ok()?.size().ok());
        parts.extend([
            part("log", logs.collect(), index.roster.logged_bytes as u64),
            part("manifest", vec![manifest.file_bytes()], 0),
        ]);

        let (documents, unindexed) =
            (u64::from(index.documents()), index.live(index.pending()).count() as u64);
        let mut layers = vec![documents - unindexed];
        for (level, _) in index.upper_documents().unwrap_or_default() {
            layers.resize(layers.len().max(level + 1), 0);
            layers[1..=level].iter_mut().for_each(|size| *size += 1);
        }
        let description = index.description();
        Self {
            documents,
            tokens: index.roster.tokens,
            unindexed,
            dim: description.dim,
            metric: description.metric,
            codec: description.codec,
            bytes: parts.iter().map(|part| part.bytes).sum(),
            memory: index.sealed.memory,
            least_memory: index.sealed.least_memory(),
            format: FORMAT,
            centroids: index.codebook().len(),
            layers,
            parts,
        }
    }
}
