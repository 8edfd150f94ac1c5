//! What long work and the Python thread that waits for it tell each other.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use pyo3::prelude::*;
use sheafdb::Progress;

type Report = (&'static str, u64, u64);

#[pyclass(frozen)]
#[derive(Clone, Default)]
pub struct Monitor(Arc<(Mutex<Option<Report>>, AtomicBool)>);

#[pymethods]
impl Monitor {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// The last report, if there has been one since the last call.
    fn take(&self) -> Option<Report> {
        self.0.0.lock().take()
    }

    fn stop(&self) {
        self.0.1.store(true, Relaxed);
    }
}

impl Monitor {
    fn show(&self, report: Report) {
        *self.0.0.lock() = Some(report);
    }

    pub fn reporter(&self) -> impl Fn(Progress) + Send + Sync + 'static {
        let monitor = self.clone();
        move |progress| monitor.show((progress.stage, progress.done, progress.total))
    }

    pub fn stopper(&self) -> impl Fn() -> bool + Send + Sync + 'static {
        let monitor = self.clone();
        move || monitor.0.1.load(Relaxed)
    }
}
