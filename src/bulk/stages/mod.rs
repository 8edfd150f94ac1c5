//! A load's stages, in the order that they run:
//!
//! 1. `intake` writes the input in chunks.
//! 2. `train` fits the centroids to a sample.
//! 3. `assign` gives every token its centroid, and sorts each chunk's tokens by cell.
//! 4. `lookup` sorts the hashes of ids and vectors, which shows repeated ids and twins.
//! 5. `ant` goes cell by cell, and writes the postings and each token's nearest documents.
//! 6. `records` goes chunk by chunk, and writes records, sketches and the votes for edges.
//! 7. `link` builds the graph: the bottom layer from the votes, the others by insertion.

mod ant;
mod assign;
mod cell;
mod graph;
mod intake;
mod link;
mod lookup;
mod records;
mod train;
mod votes;

use super::plan::{Settings, Size};
use super::scratch::{Journal, Layout};
use crate::codec::{Codebook, Coder};
pub(super) use intake::Intake;
pub use link::Linking;

/// What the stages share.
pub(super) struct Job {
    pub settings: Settings,
    pub journal: Journal,
    /// It has the codebook once that is trained.
    pub coder: Coder,
}

impl Job {
    /// What has come, or what is expected if that is more.
    pub fn size(&self) -> Size {
        let come = self.journal.state.size;
        self.settings.expected.filter(|expected| expected.tokens > come.tokens).unwrap_or(come)
    }

    fn documents(&self) -> u32 {
        self.journal.state.size.documents as u32
    }

    fn layout(&self) -> Layout {
        self.settings.layout(self.documents().into())
    }

    /// Only for the stages after the training.
    fn codebook(&self) -> &Codebook {
        &self.coder.codebooks[0]
    }
}
