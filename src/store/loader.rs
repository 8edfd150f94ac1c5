//! Building a new store from many documents.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::handle::Store;
use crate::bulk::{self, Settings, Spill};
use crate::io::{Disk, Io, OsDisk};
use crate::limits::{MAX_DOCUMENTS, MAX_ID_BYTES};
use crate::progress::Reporter;
use crate::storage::{Claim, Folder, MAX_SEGMENT_BYTES};
use crate::vectors::{check_dim, magnitude};
use crate::{Codec, Error, Linking, Metric, Progress, Result, Simd, Vectors};

const MIN_SEGMENT_BYTES: u64 = 64 << 10;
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
        let segment_bytes = MAX_SEGMENT_BYTES;
        Self {
            settings: Settings { dim, metric, codec, linking, seed: 0, segment_bytes, reporter },
            threads: 0,
        }
    }

    /// The similarity of two tokens.
    pub fn metric(mut self, metric: Metric) -> Self {
        self.settings.metric = metric;
        self
    }

    /// How to keep the token vectors.
    pub fn codec(mut self, codec: Codec) -> Self {
        self.settings.codec = codec;
        self
    }

    /// How to build the graph's bottom layer.
    pub fn linking(mut self, linking: Linking) -> Self {
        self.settings.linking = linking;
        self
    }

    /// The same documents, settings and seed give the same files, on any number of threads.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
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
        self.settings.segment_bytes = bytes;
        self
    }

    /// Tells `report` how far [`Loader::finish`] has come. It is called often, from any thread.
    pub fn progress(mut self, report: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.settings.reporter = Reporter::new(report);
        self
    }

    /// Starts a load. The folder must be missing or empty, or hold only an interrupted load.
    pub fn create(&self, folder: impl AsRef<Path>) -> Result<Loader> {
        self.create_on(Arc::new(OsDisk), folder.as_ref())
    }

    pub(crate) fn create_on(&self, disk: Arc<dyn Disk>, folder: &Path) -> Result<Loader> {
        let Settings { dim, codec, segment_bytes, .. } = self.settings;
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
        let claim = Claim::new(Folder::new(disk, folder))?;
        let spill = Some(Spill::create(claim.folder(), codec.element(), dim)?);
        Ok(Loader { options: self.clone(), numbers: HashMap::new(), largest: 0.0, spill, claim })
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
    /// `None` once a write has failed.
    spill: Option<Spill>,
    claim: Claim,
}

impl Loader {
    /// Starts a load of token vectors with `dim` dimensions, under the default [`LoadOptions`].
    pub fn create(folder: impl AsRef<Path>, dim: usize) -> Result<Self> {
        LoadOptions::new(dim).create(folder)
    }

    /// Adds a document. One that is refused with [`Error::InvalidDocument`] changes nothing, and
    /// the load can go on without it.
    pub fn add<'a>(&mut self, id: &str, vectors: impl Into<Vectors<'a>>) -> Result<()> {
        let Settings { dim, metric, codec, .. } = self.options.settings;
        let vectors = vectors.into();
        self.check_id(id)?;
        vectors.check(dim).map_err(|reason| Error::document(id, reason))?;
        let values = metric.prepare(vectors.values(), dim);
        codec.check(&values, dim).map_err(|reason| Error::document(id, reason))?;

        let mut spill = self.take_spill()?;
        spill.push(&values)?;
        self.spill = Some(spill);
        self.largest = self.largest.max(magnitude(&values));
        self.numbers.insert(id.to_owned(), self.numbers.len() as u32);
        Ok(())
    }

    /// Builds the index, makes the store durable, and opens it.
    pub fn finish(mut self) -> Result<Store> {
        let spill = self.take_spill()?;
        let (settings, folder) = (&self.options.settings, self.claim.folder().clone());
        settings.codec.check_scale(self.largest).map_err(Error::option)?;
        let mut ids = vec![String::new(); self.numbers.len()];
        self.numbers.into_iter().for_each(|(id, number)| ids[number as usize] = id);

        // A pool of its own: rayon's global one would not survive a `fork`.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.options.threads).build();
        let pool = pool
            .map_err(|cause| Error::option(format!("cannot start the load's threads: {cause}")))?;
        pool.install(|| bulk::build(&folder, settings, &ids, spill))?;
        self.claim.complete();
        Store::open_folder(folder, Io::Auto)
    }

    fn take_spill(&mut self) -> Result<Spill> {
        self.spill
            .take()
            .ok_or_else(|| Error::Poisoned { path: self.claim.folder().path().to_owned() })
    }

    fn check_id(&self, id: &str) -> Result<()> {
        let position = self.numbers.len();
        if id.len() > MAX_ID_BYTES {
            let start: String = id.chars().take(40).chain(['…']).collect();
            let reason = format!("its id has {} bytes, and the limit is {MAX_ID_BYTES}", id.len());
            return Err(Error::document(&start, reason));
        }
        let reason = match self.numbers.get(id) {
            Some(first) => format!("the id is repeated, at positions {first} and {position}"),
            None if id.is_empty() => format!("the id at position {position} is empty"),
            None if position == MAX_DOCUMENTS => {
                format!("a store holds at most {MAX_DOCUMENTS} documents")
            }
            None => return Ok(()),
        };
        Err(Error::document(id, reason))
    }
}

impl fmt::Debug for Loader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Loader");
        fields.field("folder", &self.claim.folder().path()).field("documents", &self.numbers.len());
        fields.finish_non_exhaustive()
    }
}
