//! Changing a store while it is searched.
//!
//! Three roles work side by side, each under its own lock, and each publishes what it did by
//! swapping the index that readers load:
//!
//! - `commit` logs a batch and makes it visible. Its documents are then found by a scan.
//! - `indexing` links them into the graph, and its checkpoints move them into segments.
//! - `upkeep` merges segments, returns the space of deleted documents, and renews the centroids.
//!
//! Locks are taken in this order: upkeep, indexing, log, manifest, queue.

mod commit;
mod engine;
mod indexing;
mod queue;
mod threads;
mod tuning;
mod upkeep;
mod writer;

pub use tuning::Tuning;
pub(crate) use writer::Writer;
