//! The settings of opening a store.

use std::path::Path;
use std::sync::Arc;

use super::handle::Store;
use crate::Result;
use crate::io::{Io, OsDisk};
use crate::storage::Folder;

/// Settings for opening a store. [`Store::open`] uses the defaults.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct OpenOptions {
    io: Io,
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

    /// Opens the store in a folder, which may be read-only.
    pub fn open(&self, folder: impl AsRef<Path>) -> Result<Store> {
        Store::open_folder(Folder::new(Arc::new(OsDisk), folder.as_ref()), self.io)
    }
}
