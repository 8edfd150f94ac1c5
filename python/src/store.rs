//! Opening a store, and everything that changes it.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use sheafdb::{Batch, Io, OpenOptions};

use crate::convert::{Tokens, borrowed};
use crate::errors::Raise;
use crate::loader::Settings;
use crate::owned::Owned;
use crate::query::Filter;
use crate::snapshot::Snapshot;

/// Calls under way share the store, so it ends with the last of them.
#[pyclass(frozen)]
pub struct Store(Owned<Arc<sheafdb::Store>>);

impl Store {
    pub fn of(store: sheafdb::Store) -> Self {
        Self(Owned::new(Arc::new(store)))
    }

    fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&sheafdb::Store) -> sheafdb::Result<T> + Send,
    ) -> PyResult<T> {
        let store = self.0.with(|store| store.clone())?;
        py.detach(move || work(&store)).raise()
    }
}

#[pymethods]
impl Store {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        create: Option<Settings>,
        read_only: bool,
        memory: Option<u64>,
        io: &str,
    ) -> PyResult<Self> {
        let options = OpenOptions::new().read_only(read_only).io(io.parse::<Io>().raise()?);
        let options = memory.into_iter().fold(options, OpenOptions::memory);
        let options = create
            .map(|settings| settings.options())
            .transpose()?
            .into_iter()
            .fold(options, OpenOptions::create);
        py.detach(|| options.open(path)).map(Self::of).raise()
    }

    fn is_inherited(&self) -> bool {
        self.0.is_inherited()
    }

    fn snapshot(&self) -> PyResult<Snapshot> {
        self.0.with(|store| Snapshot(Owned::new(store.snapshot())))
    }

    fn dim(&self) -> PyResult<usize> {
        self.0.with(|store| store.dim())
    }

    fn io(&self) -> PyResult<&'static str> {
        self.0.with(|store| store.io().name())
    }

    /// An id without vectors is deleted. Returns how many were added, replaced and deleted.
    fn commit(
        &self,
        py: Python<'_>,
        operations: Vec<(String, Option<Tokens<'_>>, String)>,
        durable: bool,
    ) -> PyResult<(usize, usize, usize)> {
        let mut batch = Batch::new();
        for (id, tokens, metadata) in &operations {
            match tokens {
                Some(tokens) => batch.add_with_metadata(id, borrowed(tokens)?, metadata),
                None => batch.delete(id),
            };
        }
        let done = self.call(py, |store| {
            if durable { store.commit(&batch) } else { store.commit_unsynced(&batch) }
        })?;
        Ok((done.added, done.replaced, done.deleted))
    }

    fn delete_where(&self, py: Python<'_>, filter: &Filter) -> PyResult<usize> {
        self.call(py, |store| store.delete_where(&filter.0))
    }

    fn refresh(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, sheafdb::Store::refresh)
    }

    fn sync(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, sheafdb::Store::sync)
    }

    fn settle(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, sheafdb::Store::settle)
    }

    fn compact(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, sheafdb::Store::compact)
    }

    /// Waits for the calls of other threads, so that the lock is free when it returns.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        let Some(mut shared) = self.0.take() else { return Ok(()) };
        let close = || loop {
            match Arc::try_unwrap(shared) {
                Ok(store) => return store.close(),
                Err(busy) => shared = busy,
            }
            std::thread::sleep(std::time::Duration::from_millis(1));
        };
        py.detach(close).raise()
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        // A writer finishes its indexing here, and other threads need not wait for that.
        if let Some(store) = self.0.take() {
            Python::attach(|py| py.detach(|| drop(store)));
        }
    }
}
