//! Ways to encode tokens: for exact scores, and as centroid numbers for estimates.

mod choice;
mod codebook;
mod coder;
mod estimator;
mod leaning;
mod levels;
mod packed;
mod residual;
mod rotation;
mod sketch;
mod slab;
mod space;
mod table;
mod train;

pub(crate) use choice::ANT_WIDTH;
pub use choice::Codec;
pub(crate) use codebook::{Codebook, MAX_CELL_CENTROIDS, MAX_CENTROIDS, Misfit};
pub(crate) use coder::{Coder, Tokens, is_familiar, is_in_reach};
pub(crate) use estimator::Estimator;
pub(crate) use residual::Residual;
pub(crate) use sketch::{Code, Sketch};
pub(crate) use space::Space;
pub(crate) use table::{Near, Reach};
pub(crate) use train::{Corpus, Trainer, centroids_for};
