//! The slow work on segments. Each job writes new files beside the old ones, and then swaps them
//! in the manifest, so a job that fails or is stopped loses nothing.

mod merge;
mod plan;
mod resketch;
mod retrain;

use std::io::ErrorKind;
use std::sync::atomic::Ordering::Relaxed;

use super::engine::Engine;
use crate::index::Index;
use crate::{Error, Result};
use plan::Job;
pub(super) use plan::Zeal;

/// Why a job ended early.
pub(super) enum Halt {
    Stopped,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Engine {
    /// Does the most urgent job. Returns whether there was one.
    pub fn keep_up(&self, zeal: Zeal) -> Result<bool> {
        let _only_keeper = self.upkeep.lock();
        let sealed = self.sealed();
        let (job, gone) = self.guarded(|| {
            let gone = Index::new(sealed.clone()).gone()?;
            Ok((plan::next_job(&sealed, &gone, &self.tuning, zeal), gone))
        })?;
        let outcome = match &job {
            None => Ok(()),
            Some(Job::Merge(segments)) => self.merge(&sealed, segments, &gone),
            Some(Job::Train) => self.train_next(&sealed, &gone),
            Some(Job::Resketch) => self.resketch_some(&sealed, &gone),
            Some(Job::Switch) => self.switch_centroids(),
        };
        self.queue.set_congested(outcome.is_ok() && self.is_congested());
        match outcome {
            Ok(()) => Ok(job.is_some()),
            Err(Halt::Stopped) => Ok(false),
            Err(Halt::Failed(error)) => {
                // The job has removed its files, and deleting documents may yet make room.
                if !is_out_of_space(&error) {
                    self.fail(&error);
                }
                Err(error)
            }
        }
    }

    /// Whether commits should wait for merges.
    pub fn is_congested(&self) -> bool {
        self.tuning.threads && plan::is_congested(&self.sealed())
    }

    fn go_on(&self) -> std::result::Result<(), Halt> {
        if self.stopping.load(Relaxed) { Err(Halt::Stopped) } else { Ok(()) }
    }
}

fn is_out_of_space(error: &Error) -> bool {
    matches!(error.io_kind(), Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded))
}
