//! The bulk loader.

use std::path::PathBuf;

use parking_lot::Mutex;
use pyo3::prelude::*;
use sheafdb::{Codec, Linking, LoadOptions, Metric, Vectors};

use crate::convert::{Tokens, owned};
use crate::errors::{Raise, exception};
use crate::monitor::Monitor;
use crate::owned::Owned;
use crate::store::Store;

/// The fields of `sheafdb._settings.Settings`.
#[derive(FromPyObject)]
pub struct Settings {
    dim: usize,
    metric: Option<String>,
    codec: Option<String>,
    linking: String,
    seed: u64,
    threads: usize,
    memory: Option<u64>,
    segment_bytes: Option<u64>,
    expect: Option<(u64, u64)>,
    resumable: Option<String>,
}

impl Settings {
    pub fn options(self) -> PyResult<LoadOptions> {
        let options = LoadOptions::new(self.dim).seed(self.seed).threads(self.threads);
        let metric = self.metric.as_deref().map(str::parse::<Metric>).transpose().raise()?;
        let codec = self.codec.as_deref().map(str::parse::<Codec>).transpose().raise()?;
        let options = metric.into_iter().fold(options, LoadOptions::metric);
        let options = codec.into_iter().fold(options, LoadOptions::codec);
        let options = options.linking(self.linking.parse::<Linking>().raise()?);
        let options = self.memory.into_iter().fold(options, LoadOptions::memory);
        let options = self.segment_bytes.into_iter().fold(options, LoadOptions::segment_bytes);
        let options = self
            .expect
            .into_iter()
            .fold(options, |options, (documents, tokens)| options.expect(documents, tokens));
        Ok(self.resumable.into_iter().fold(options, LoadOptions::resumable))
    }
}

/// Documents are copied at once, since a generator may reuse its array, and are handed on in
/// parcels. Only that can take long.
#[pyclass(frozen)]
pub struct Loader {
    loader: Owned<sheafdb::Loader>,
    parcel: Mutex<Vec<(String, Vectors<'static>, String)>>,
}

#[pymethods]
impl Loader {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, settings: Settings, monitor: &Monitor) -> PyResult<Self> {
        let options = settings.options()?.progress(monitor.reporter()).stop_when(monitor.stopper());
        Ok(Self {
            loader: Owned::new(py.detach(|| options.create(path)).raise()?),
            parcel: Mutex::default(),
        })
    }

    fn position(&self) -> PyResult<u64> {
        self.loader.with(|loader| loader.position())
    }

    fn push(&self, id: String, tokens: Tokens<'_>, metadata: String) -> PyResult<()> {
        let vectors = owned(&tokens)?;
        self.parcel.lock().push((id, vectors, metadata));
        Ok(())
    }

    fn hand_on(&self, py: Python<'_>) -> PyResult<()> {
        let mut parcel = std::mem::take(&mut *self.parcel.lock()).into_iter();
        let add = |loader: &mut sheafdb::Loader| {
            parcel.try_for_each(|(id, vectors, metadata)| {
                loader.add_with_metadata(&id, vectors, &metadata)
            })
        };
        py.detach(|| self.loader.with(add))?.raise()
    }

    fn finish(&self, py: Python<'_>) -> PyResult<Store> {
        self.hand_on(py)?;
        let loader =
            self.loader.take().ok_or_else(|| exception("Closed", "the load has ended".into()))?;
        py.detach(|| loader.finish()).map(Store::of).raise()
    }

    /// Ends a load that is not finished. A resumable one can keep its work.
    fn end(&self, py: Python<'_>, keeps_work: bool) {
        py.detach(|| {
            self.loader
                .take()
                .into_iter()
                .for_each(|loader| if keeps_work { drop(loader) } else { loader.abandon() })
        });
    }
}
