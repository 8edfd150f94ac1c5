//! The MV-HNSW index: what the rows of each table mean, and how the graph is searched and grown.

mod beam;
mod centroids;
mod description;
mod edges;
mod graph;
pub(crate) mod ids;
mod insert;
mod reader;
mod record;

pub(crate) use beam::{Explorer, descend, search_layer};
pub(crate) use centroids::write_codebook;
pub(crate) use description::Description;
pub(crate) use edges::Edges;
pub(crate) use graph::Graph;
pub(crate) use insert::{Insertion, Shape};
pub(crate) use reader::Index;
pub(crate) use record::{Ant, NO_DOCUMENT, Record};
