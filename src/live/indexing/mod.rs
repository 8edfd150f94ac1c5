//! Indexing what was committed, a step at a time, and moving the result into segments.

mod checkpoint;
mod enrol;
mod place;
mod repair;

use std::sync::Arc;

use rayon::prelude::*;

use super::engine::Engine;
use super::queue::Step;
use crate::Result;
use crate::index::Index;
use place::Placement;

/// Adds and deletes in one step. Its documents are placed in parallel.
const STEP: usize = 32;

impl Engine {
    /// Does one step, or a checkpoint if one is due. Returns whether there was anything to do.
    pub fn index_some(&self) -> Result<bool> {
        let _only_indexer = self.indexing.lock();
        self.guarded(|| match self.is_checkpoint_due() {
            true => self.checkpoint().map(|()| true),
            false => self.step(u64::MAX),
        })
    }

    /// A step that reaches no further than the batch numbered `last`.
    fn step(&self, last: u64) -> Result<bool> {
        let Some(step) = self.queue.take(STEP, last) else { return Ok(false) };
        let (size, Step { roster, removed, added }) = (step.len(), step);
        let mut index = Index { roster, ..Arc::unwrap_or_clone(self.index()) };
        let numbers = index.overlay.end..index.overlay.end + added;
        if index.codebook().len() == 0 && index.live(numbers.clone()).next().is_some() {
            self.train_first(&index)?;
            index.sealed = self.sealed();
        }
        index.overlay.entry = index.upper_entry()?;
        let mut unplaced = repair::weakened_by(&index, &removed)?;
        let weakened = unplaced.len();
        unplaced.extend(enrol::enrol(&mut index, numbers)?);

        let placements = unplaced.par_iter().map(|&document| Placement::find(&index, document));
        for (at, placement) in placements.collect::<Result<Vec<_>>>()?.into_iter().enumerate() {
            placement.apply(&mut index, at >= weakened)?;
        }
        self.publish(|current| current.overlay = index.overlay.clone());
        self.queue.release(size);
        Ok(true)
    }
}
