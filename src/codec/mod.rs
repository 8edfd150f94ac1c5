//! Ways to encode tokens: in full for exact scores, and as centroid numbers for estimates.

mod codebook;
mod estimator;
mod sketch;
mod space;
mod tokens;
mod train;

pub(crate) use codebook::{Codebook, MAX_CENTROIDS, Misfit};
pub(crate) use estimator::Estimator;
pub(crate) use sketch::{Code, Sketch};
pub(crate) use space::Space;
pub use tokens::Codec;
pub(crate) use train::Trainer;
