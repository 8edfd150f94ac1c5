//! Building a new store from many documents.

use std::fmt;
use std::path::Path;

use super::document::accept;
use super::handle::Store;
use crate::bulk::{Load, Settings};
use crate::index::rows::Label;
use crate::io::Io;
use crate::limits::MAX_DOCUMENTS;
use crate::live::Tuning;
use crate::storage::{Claim, Folder};
use crate::{Error, LoadOptions, Result, Vectors};

/// Takes documents one by one, and then builds a new store from them. It keeps to its memory
/// budget whatever their number.
///
/// There is no store until [`Loader::finish`] succeeds. If it fails, or the loader is dropped,
/// all that the load wrote is removed, unless it is [resumable](LoadOptions::resumable).
#[must_use = "nothing is kept without `finish`"]
pub struct Loader {
    load: Load,
    /// Once a step has failed, its message.
    failure: Option<String>,
    claim: Option<Claim>,
    io: Io,
    tuning: Tuning,
}

impl Loader {
    /// Starts a load of token vectors with `dim` dimensions, under the default [`LoadOptions`].
    pub fn create(folder: impl AsRef<Path>, dim: usize) -> Result<Self> {
        LoadOptions::new(dim).create(folder)
    }

    pub(super) fn start(
        folder: Folder,
        settings: Settings,
        io: Io,
        tuning: Tuning,
    ) -> Result<Self> {
        settings.check_memory(settings.expected.unwrap_or_default())?;
        let (claim, journal) = Claim::resuming(folder, |journal| settings.can_resume(journal))?;
        let load = Load::new(claim.folder(), settings, journal);
        let mut loader = Self { load, failure: None, claim: Some(claim), io, tuning };
        loader.work(Load::begin)?;
        Ok(loader)
    }

    /// The number of documents that the load has. In a resumed one, skip so many of the input.
    pub fn position(&self) -> u64 {
        self.load.position().into()
    }

    /// Adds a document. One that is refused with [`Error::InvalidDocument`] changes nothing, and
    /// the load can go on without it. An id that is repeated from long before is noticed only by
    /// [`Loader::finish`].
    pub fn add<'a>(&mut self, id: &str, vectors: impl Into<Vectors<'a>>) -> Result<()> {
        self.add_with_metadata(id, vectors, "{}")
    }

    /// As [`Loader::add`], with the text of a JSON object.
    pub fn add_with_metadata<'a>(
        &mut self,
        id: &str,
        vectors: impl Into<Vectors<'a>>,
        metadata: &str,
    ) -> Result<()> {
        self.check()?;
        let (vectors, position) = (vectors.into(), self.load.position() as usize);
        if position == MAX_DOCUMENTS {
            return Err(Error::document(
                id,
                format!("a store holds at most {MAX_DOCUMENTS} documents"),
            ));
        }
        let (values, metadata) =
            accept(&self.load.settings().description, position, id, &vectors, metadata)?;
        self.load.push(Label::new(id, vectors.len(), &metadata), &values)?;
        if self.load.is_full() { self.work(Load::flush) } else { Ok(()) }
    }

    /// Builds the index, makes the store durable, and opens it for writing.
    pub fn finish(mut self) -> Result<Store> {
        self.work(Load::finish)?;
        let (folder, memory) = (self.load.folder().clone(), self.load.settings().budget());
        let lock = self.claim.take().map_or_else(|| folder.lock(), |claim| Ok(claim.complete()))?;
        Store::writing(folder, self.io, lock, memory, self.tuning)
    }

    /// Removes all that the load wrote, even if it is resumable.
    pub fn abandon(mut self) {
        self.claim = None;
    }

    fn check(&self) -> Result<()> {
        let poisoned = |cause: &String| Error::Poisoned {
            path: self.load.folder().path().to_owned(),
            cause: cause.clone(),
        };
        self.failure.as_ref().map_or(Ok(()), |cause| Err(poisoned(cause)))
    }

    fn work(&mut self, step: impl FnOnce(&mut Load) -> Result<()> + Send) -> Result<()> {
        self.check()?;
        // A pool of its own: rayon's global one would not survive a `fork`.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.load.settings().threads);
        let pool = self.tuning.threads.then(|| pool.build()).transpose();
        let outcome = match pool
            .map_err(|cause| Error::option(format!("cannot start the load's threads: {cause}")))?
        {
            Some(pool) => pool.install(|| step(&mut self.load)),
            None => step(&mut self.load),
        };
        outcome.inspect_err(|error| {
            self.failure = Some(error.to_string());
            // Any other cause would stop the next try too.
            let is_passing = matches!(
                error,
                Error::Disk { .. }
                    | Error::Stopped {}
                    | Error::TooLittleMemory { .. }
                    | Error::TooLittleSpace { .. }
            );
            if !is_passing || error.io_kind() == Some(std::io::ErrorKind::NotFound) {
                self.claim = None;
            }
        })
    }
}

impl Drop for Loader {
    fn drop(&mut self) {
        self.claim.iter_mut().filter(|_| self.load.is_resumable()).for_each(Claim::keep_files);
    }
}

impl fmt::Debug for Loader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Loader");
        fields.field("folder", &self.load.folder().path()).field("documents", &self.position());
        fields.finish_non_exhaustive()
    }
}
