//! The settings of opening a store.

use std::path::Path;
use std::sync::Arc;

use crate::io::{Io, OsDisk, default_memory};
use crate::live::Tuning;
use crate::storage::{Folder, Manifest};
use crate::{Error, LoadOptions, Result, Simd, Store};

/// Settings for opening a store. [`Store::open`] uses the defaults.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct OpenOptions {
    io: Io,
    memory: Option<u64>,
    read_only: bool,
    create: Option<LoadOptions>,
}

impl OpenOptions {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// How searches read documents that are not in memory.
    pub fn io(mut self, io: Io) -> Self {
        self.io = io;
        self
    }

    /// The memory budget in bytes, with the cached pages of the store's files. The default is
    /// three quarters of the machine's memory, or of the container's limit. One that is too small
    /// gives [`Error::TooLittleMemory`].
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Whether to open as [`Store::open_read_only`] does.
    pub fn read_only(mut self, read_only: bool) -> Self {
        self.read_only = read_only;
        self
    }

    /// Makes an empty store with these settings if there is none. One that is there keeps its
    /// own settings, but must have these dimensions, and the metric and codec if they were set.
    pub fn create(mut self, settings: LoadOptions) -> Self {
        self.create = Some(settings);
        self
    }

    /// Opens the store in a folder. This maps its files, and reads only the centroids, the upper
    /// layers of the graph and the log.
    pub fn open(&self, folder: impl AsRef<Path>) -> Result<Store> {
        self.open_in(Folder::new(Arc::new(OsDisk), folder.as_ref()), Tuning::default())
    }

    pub(crate) fn open_in(&self, folder: Folder, tuning: Tuning) -> Result<Store> {
        Simd::requested()?;
        let (io, memory) = (self.io.resolve()?, self.memory.unwrap_or_else(default_memory));
        // An error about the lock would be misleading where there is no store.
        let store = match (folder.expect_store(), &self.create) {
            // A new store must not replace the work of a load that can be resumed.
            (Err(Error::NotAStore { .. }), Some(settings))
                if !self.read_only && Manifest::read_journal(&folder).is_none() =>
            {
                let settings = self.memory.into_iter().fold(settings.clone(), LoadOptions::memory);
                settings.create_in(folder.clone(), io, tuning)?.finish()?
            }
            (Err(error), _) => return Err(error),
            _ if self.read_only || !folder.is_writable() => {
                Store::following(folder.clone(), io, memory)?
            }
            _ => Store::writing(folder.clone(), io, folder.lock()?, memory, tuning)?,
        };
        let needed = store.snapshot().index.sealed.least_memory();
        if let Some(given) = self.memory.filter(|&given| given < needed) {
            return Err(Error::TooLittleMemory { given, needed });
        }
        if let Some(settings) = &self.create {
            settings.check(store.snapshot().index.description(), folder.path())?;
        }
        Ok(store)
    }
}
