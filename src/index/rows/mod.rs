//! What the rows of each table mean.

mod centroids;
mod edges;
pub(crate) mod lookup;
mod merge;
pub(crate) mod patches;
pub(crate) mod postings;
mod record;

pub(crate) use centroids::{read_codebook, write_codebook};
pub(crate) use edges::{Edges, Links, UpperLinks};
pub(crate) use merge::{is_in_number_order, merge_rows};
pub(crate) use record::{ANT_WIDTH, Ant, Label, Record};

/// Stands where there is no document.
pub(crate) const NO_DOCUMENT: u32 = u32::MAX;
