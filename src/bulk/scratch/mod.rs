//! The files between a load's stages. Each is a segment, so its pages have checksums.

mod chunk;
mod journal;
mod probe;
mod shelf;

pub(super) use chunk::Chunk;
pub(super) use journal::{Journal, State, Step};
pub(super) use probe::{Layout, Probe};
pub(super) use shelf::{BUCKETS, Shelf};
