//! Things that belong to the process that made them.

use parking_lot::Mutex;
use pyo3::PyResult;

use crate::errors::exception;

/// A store or a load, until it is closed. After a `fork` the child's copy is never used or
/// dropped: it has no threads, and its end would write to the parent's files.
pub struct Owned<T> {
    value: Mutex<Option<T>>,
    process: u32,
}

impl<T> Owned<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(Some(value)), process: std::process::id() }
    }

    /// The GIL must not be held if `work` can be long, or waits for it.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> PyResult<R> {
        if self.is_inherited() {
            return Err(exception(
                "Closed",
                "it belongs to the process that this one was forked from".into(),
            ));
        }
        let outcome = self.value.lock().as_mut().map(work);
        outcome.ok_or_else(|| exception("Closed", "it has been closed".into()))
    }

    pub fn take(&self) -> Option<T> {
        if self.is_inherited() { None } else { self.value.lock().take() }
    }

    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }
}

impl<T> Drop for Owned<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.get_mut().take());
        }
    }
}
