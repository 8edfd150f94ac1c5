//! The offline loader's stages, in the order that they run:
//!
//! 1. `corpus` keeps the input's tokens in a scratch file, and finds identical documents.
//! 2. The codec's trainer fits the centroids to a sample.
//! 3. `clusters` gives every token its centroid.
//! 4. `ant` finds each token's nearest tokens, in its own and neighbouring clusters.
//! 5. `link` builds the graph: the bottom layer from ANT votes, the others by insertion.
//! 6. `write` lays out the tables.
//!
//! Work is split by position and never by timing, so the result does not depend on the threads.

mod ant;
mod build;
mod clusters;
mod corpus;
mod graph;
mod link;
mod write;

pub(crate) use build::{Settings, build};
pub(crate) use corpus::Spill;
pub use link::Linking;
