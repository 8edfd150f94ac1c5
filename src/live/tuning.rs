//! The sizes that pace a writer. A simulation shrinks them, to reach every path with little data.

use std::hash::{BuildHasher, RandomState};

/// The sizes that pace a writer.
#[derive(Debug, Clone, Copy)]
pub struct Tuning {
    /// A commit waits while this many adds and deletes are still to be indexed.
    pub queue: usize,
    /// A checkpoint is due when the log has this many bytes.
    pub log_bytes: usize,
    /// A checkpoint is due when the log has as many adds and deletes as the segments have
    /// documents, within these bounds.
    pub log_operations: (usize, usize),
    /// The centroids are not renewed for fewer new tokens than this.
    pub drift_tokens: u64,
    /// New centroids take over once at most this many documents lack new sketches.
    pub resketch_documents: u32,
    /// A load divides the sizes of its pieces by 2 to this power.
    pub load_shrink: u32,
    /// Whether the writer has threads. Without them, callers do the background work.
    pub threads: bool,
    /// Sets this writer's files apart from those of a writer to a copy of the store.
    pub salt: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            queue: 256,
            log_bytes: 32 << 20,
            log_operations: (256, 4096),
            drift_tokens: 2048,
            resketch_documents: 4096,
            load_shrink: 0,
            threads: true,
            salt: RandomState::new().hash_one(std::process::id()),
        }
    }
}
