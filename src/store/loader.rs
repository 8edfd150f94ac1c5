//! Building a new store from many documents.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::document::{accept, repeated};
use super::handle::Store;
use crate::bulk::{self, Settings, Spill};
use crate::index::Description;
use crate::io::{Io, OsDisk};
use crate::limits::MAX_DOCUMENTS;
use crate::live::Tuning;
use crate::progress::Reporter;
use crate::storage::{Claim, Folder, MAX_SEGMENT_BYTES, MIN_SEGMENT_BYTES};
use crate::vectors::{check_dim, magnitude};
use crate::{Codec, Error, Linking, Metric, Progress, Result, Simd, Vectors};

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
    threads: usize,
}

impl LoadOptions {
    /// The defaults for token vectors of `dim` dimensions: `ip`, `f16` and all cores.
    pub fn new(dim: usize) -> Self {
        let (metric, codec, linking, reporter) = Default::default();
        let description =
            Description { dim, metric, codec, seed: 0, segment_bytes: MAX_SEGMENT_BYTES };
        Self { settings: Settings { description, linking, reporter }, threads: 0 }
    }

    /// The similarity of two tokens.
    pub fn metric(mut self, metric: Metric) -> Self {
        self.settings.description.metric = metric;
        self
    }

    /// How to keep the token vectors.
    pub fn codec(mut self, codec: Codec) -> Self {
        self.settings.description.codec = codec;
        self
    }

    /// How to build the graph's bottom layer.
    pub fn linking(mut self, linking: Linking) -> Self {
        self.settings.linking = linking;
        self
    }

    /// The same documents, settings and seed give the same files, on any number of threads.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.description.seed = seed;
        self
    }

    /// The number of threads that build the index. The default, 0, means one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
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
        self.settings.reporter = Reporter::new(report);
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

    pub(super) fn dim(&self) -> usize {
        self.settings.description.dim
    }

    pub(crate) fn create_in(&self, folder: Folder, io: Io, tuning: Tuning) -> Result<Loader> {
        let Description { dim, codec, segment_bytes, .. } = self.settings.description;
        Simd::requested()?;
        check_dim(dim).map_err(Error::option)?;
        if !(MIN_SEGMENT_BYTES..=MAX_SEGMENT_BYTES).contains(&segment_bytes) {
            return Err(Error::option(format!(
                "a segment must have 64 KiB to 1 GiB, not {segment_bytes} bytes"
            )));
        }
        if self.threads > MAX_THREADS {
            return Err(Error::option(format!("a load can use at most {MAX_THREADS} threads")));
        }
        let claim = Claim::new(folder)?;
        let spill = Ok(Spill::create(claim.folder(), codec.element(), dim)?);
        Ok(Loader {
            options: self.clone(),
            numbers: HashMap::new(),
            largest: 0.0,
            spill,
            claim,
            io,
            tuning,
        })
    }
}

/// Takes documents one by one, and then builds a new store from them.
///
/// There is no store until [`Loader::finish`] succeeds. If it fails, or the loader is dropped,
/// all that the load wrote is removed.
#[must_use = "nothing is kept without `finish`"]
pub struct Loader {
    options: LoadOptions,
    numbers: HashMap<String, u32>,
    largest: f32,
    /// Once a write has failed, its message.
    spill: std::result::Result<Spill, String>,
    claim: Claim,
    io: Io,
    tuning: Tuning,
}

impl Loader {
    /// Starts a load of token vectors with `dim` dimensions, under the default [`LoadOptions`].
    pub fn create(folder: impl AsRef<Path>, dim: usize) -> Result<Self> {
        LoadOptions::new(dim).create(folder)
    }

    /// Adds a document. One that is refused with [`Error::InvalidDocument`] changes nothing, and
    /// the load can go on without it.
    pub fn add<'a>(&mut self, id: &str, vectors: impl Into<Vectors<'a>>) -> Result<()> {
        let (vectors, position) = (vectors.into(), self.numbers.len());
        if let Some(&first) = self.numbers.get(id) {
            return Err(repeated(id, first as usize, position));
        }
        if position == MAX_DOCUMENTS {
            return Err(Error::document(
                id,
                format!("a store holds at most {MAX_DOCUMENTS} documents"),
            ));
        }
        let values = accept(&self.options.settings.description, position, id, &vectors)?;
        let folder = self.claim.folder();
        let spill = self.spill.as_mut().map_err(|cause| poisoned(folder, cause))?;
        spill.push(&values).inspect_err(|error| self.spill = Err(error.to_string()))?;
        self.largest = self.largest.max(magnitude(&values));
        self.numbers.insert(id.to_owned(), position as u32);
        Ok(())
    }

    /// Builds the index, makes the store durable, and opens it for writing.
    pub fn finish(self) -> Result<Store> {
        let (settings, folder) = (&self.options.settings, self.claim.folder().clone());
        let spill = self.spill.map_err(|cause| poisoned(&folder, &cause))?;
        settings.description.codec.check_scale(self.largest).map_err(Error::option)?;
        let mut ids = vec![String::new(); self.numbers.len()];
        self.numbers.into_iter().for_each(|(id, number)| ids[number as usize] = id);

        let build = || bulk::build(&folder, settings, &ids, spill);
        if self.tuning.threads {
            // A pool of its own: rayon's global one would not survive a `fork`.
            let pool = rayon::ThreadPoolBuilder::new().num_threads(self.options.threads).build();
            let pool = pool.map_err(|cause| {
                Error::option(format!("cannot start the load's threads: {cause}"))
            })?;
            pool.install(build)?;
        } else {
            build()?;
        }
        Store::writing(folder, self.io, self.claim.complete(), self.tuning)
    }
}

fn poisoned(folder: &Folder, cause: &str) -> Error {
    Error::Poisoned { path: folder.path().to_owned(), cause: cause.to_owned() }
}

impl fmt::Debug for Loader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Loader");
        fields.field("folder", &self.claim.folder().path()).field("documents", &self.numbers.len());
        fields.finish_non_exhaustive()
    }
}
