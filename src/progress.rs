//! Telling the caller how far long work has come.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::{Error, Result};

/// How far one stage of a load or a check has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, in words for people. They may change between versions.
    pub stage: &'static str,
    /// The work done so far, in the stage's own units.
    pub done: u64,
    /// The value of `done` at the stage's end.
    pub total: u64,
}

/// Where progress goes, if anywhere.
#[derive(Clone, Default)]
pub(crate) struct Reporter {
    pub report: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    pub stops: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Reporter {
    pub fn new(report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { report: Some(Arc::new(report)), stops: None }
    }

    pub fn stage(&self, stage: &'static str, total: usize) -> Stage<'_> {
        let stage = Stage {
            reporter: self,
            progress: Mutex::new(Progress { stage, done: 0, total: total as u64 }),
        };
        stage.report(0);
        stage
    }
}

impl fmt::Debug for Reporter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.report.is_some() { "Some(..)" } else { "None" })
    }
}

/// A stage that any thread may advance. Reports come one at a time, and never go backwards.
pub(crate) struct Stage<'a> {
    reporter: &'a Reporter,
    progress: Mutex<Progress>,
}

impl Stage<'_> {
    /// Fails if the work is to stop.
    pub fn advance(&self, work: usize) -> Result<()> {
        self.report(work);
        if self.reporter.stops.as_ref().is_some_and(|stops| stops()) {
            Err(Error::Stopped {})
        } else {
            Ok(())
        }
    }

    pub fn report(&self, work: usize) {
        if let Some(report) = &self.reporter.report {
            let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
            progress.done += work as u64;
            report(*progress);
        }
    }
}
