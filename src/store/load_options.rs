//! The settings of a new store, and of its load.

use std::path::Path;
use std::sync::Arc;

use super::loader::Loader;
use crate::bulk::{Settings, Size};
use crate::index::Description;
use crate::io::{Io, OsDisk};
use crate::live::Tuning;
use crate::storage::{Folder, MAX_SEGMENT_BYTES, MIN_SEGMENT_BYTES};
use crate::vectors::check_dim;
use crate::{Codec, Error, Linking, Metric, Progress, Result, Simd};

const MAX_THREADS: usize = 1024;

/// Settings for a new store. [`Loader::create`] uses the defaults.
///
/// ```
/// use sheafdb::{Codec, LoadOptions, Metric};
/// # let scratch = tempfile::tempdir().unwrap();
/// # let folder = scratch.path();
///
/// let mut loader = LoadOptions::new(2).metric(Metric::L2).codec(Codec::F32).create(folder)?;
/// loader.add("origin", &[[0.0, 0.0]])?;
/// assert_eq!(loader.finish()?.stats().metric, Metric::L2);
/// # Ok::<(), sheafdb::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct LoadOptions {
    settings: Settings,
    /// What was asked for, and so must be true of a store that is already there.
    metric: Option<Metric>,
    codec: Option<Codec>,
}

impl LoadOptions {
    /// The defaults for token vectors of `dim` dimensions: `ip`, `f16` and all cores.
    pub fn new(dim: usize) -> Self {
        let (metric, codec, linking, reporter) = Default::default();
        let description =
            Description { dim, metric, codec, seed: 0, segment_bytes: MAX_SEGMENT_BYTES };
        Self {
            settings: Settings {
                description,
                linking,
                reporter,
                memory: None,
                expected: None,
                input: None,
                threads: 0,
                shrink: 0,
            },
            metric: None,
            codec: None,
        }
    }

    /// The similarity of two tokens.
    pub fn metric(mut self, metric: Metric) -> Self {
        (self.settings.description.metric, self.metric) = (metric, Some(metric));
        self
    }

    /// How to keep the token vectors.
    pub fn codec(mut self, codec: Codec) -> Self {
        (self.settings.description.codec, self.codec) = (codec, Some(codec));
        self
    }

    /// How to build the graph's bottom layer.
    pub fn linking(mut self, linking: Linking) -> Self {
        self.settings.linking = linking;
        self
    }

    /// The same documents, settings and seed give the same files, whatever the threads and memory.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.description.seed = seed;
        self
    }

    /// The number of threads that build the index. The default, 0, means one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads;
        self
    }

    /// The memory budget of the load, and then of the store, in bytes. See
    /// [`OpenOptions::memory`](crate::OpenOptions::memory).
    pub fn memory(mut self, bytes: u64) -> Self {
        self.settings.memory = Some(bytes);
        self
    }

    /// About how large the input is. Too little memory or disk space is then refused at the
    /// start. Under a residual codec, a large load also needs it to choose the number of centroids.
    pub fn expect(mut self, documents: u64, tokens: u64) -> Self {
        self.settings.expected = Some(Size::new(documents, tokens));
        self
    }

    /// Keeps the work of a load that is interrupted. A later one with the same `input` and
    /// settings goes on from [`Loader::position`], and on the same kind of CPU ends with the same
    /// files. `input` is any text that changes when the documents do.
    pub fn resumable(mut self, input: impl Into<String>) -> Self {
        self.settings.input = Some(input.into());
        self
    }

    /// The largest size of one file, from 64 KiB to the default of 1 GiB. A document that is
    /// larger gets a file of its own.
    pub fn segment_bytes(mut self, bytes: u64) -> Self {
        self.settings.description.segment_bytes = bytes;
        self
    }

    /// Tells `report` how far [`Loader::finish`] has come. It is called often, from any thread.
    pub fn progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.settings.reporter.report = Some(Arc::new(report));
        self
    }

    /// Asks `stops` now and then. Once it says so, the load ends with [`Error::Stopped`].
    pub fn stop_when(mut self, stops: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.settings.reporter.stops = Some(Arc::new(stops));
        self
    }

    /// Starts a load. The folder must be missing or empty, or hold only an interrupted load.
    pub fn create(&self, folder: impl AsRef<Path>) -> Result<Loader> {
        self.create_in(
            Folder::new(Arc::new(OsDisk), folder.as_ref()),
            Io::Auto.resolve()?,
            Tuning::default(),
        )
    }

    /// Refuses a store whose scores would not be those that these settings ask for.
    pub(super) fn check(&self, own: &Description, folder: &Path) -> Result<()> {
        let dim = self.settings.description.dim;
        let difference = if dim != own.dim {
            format!("{} dimensions, not {dim}", own.dim)
        } else if let Some(metric) = self.metric.filter(|&metric| metric != own.metric) {
            format!("the metric {}, not {metric}", own.metric)
        } else if let Some(codec) = self.codec.filter(|&codec| codec != own.codec) {
            format!("the codec {}, not {codec}", own.codec)
        } else {
            return Ok(());
        };
        Err(Error::option(format!("the store in {} has {difference}", folder.display())))
    }

    pub(crate) fn create_in(&self, folder: Folder, io: Io, tuning: Tuning) -> Result<Loader> {
        let Description { dim, segment_bytes, .. } = self.settings.description;
        Simd::requested()?;
        check_dim(dim).map_err(Error::option)?;
        if !(MIN_SEGMENT_BYTES..=MAX_SEGMENT_BYTES).contains(&segment_bytes) {
            return Err(Error::option(format!(
                "a segment must have 64 KiB to 1 GiB, not {segment_bytes} bytes"
            )));
        }
        if self.settings.threads > MAX_THREADS {
            return Err(Error::option(format!("a load can use at most {MAX_THREADS} threads")));
        }
        Loader::start(
            folder,
            Settings { shrink: tuning.load_shrink, ..self.settings.clone() },
            io,
            tuning,
        )
    }
}
