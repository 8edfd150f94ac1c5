//! For the project's own tests: a store on another disk, whose background work is stepped by
//! hand. None of this is a stable API.

use std::path::Path;
use std::sync::Arc;

pub use crate::io::{Anchor, Disk, Lock, Mapping, OsDisk, ReadFile, WriteFile};
pub use crate::live::Tuning;
pub use crate::similarity::kernel::peak::multiply_and_add;
use crate::storage::Folder;
use crate::{Answer, Io, LoadOptions, Loader, OpenOptions, Result, Store};

/// As [`OpenOptions::open`].
pub fn open(
    options: &OpenOptions,
    disk: Arc<dyn Disk>,
    folder: &Path,
    tuning: Tuning,
) -> Result<Store> {
    options.open_in(Folder::new(disk, folder), tuning)
}

/// As [`LoadOptions::create`].
pub fn load(
    options: &LoadOptions,
    disk: Arc<dyn Disk>,
    folder: &Path,
    tuning: Tuning,
) -> Result<Loader> {
    options.create_in(Folder::new(disk, folder), Io::Mmap, tuning)
}

/// Does one step of indexing, or a checkpoint. Returns whether there was anything to do.
pub fn index_some(store: &Store) -> Result<bool> {
    store.writer()?.step(false)
}

/// Does one job of upkeep. Returns whether there was one.
pub fn keep_up(store: &Store) -> Result<bool> {
    store.writer()?.step(true)
}

/// The tokens that a search scored exactly, and the documents that it ranked by their sketches.
pub fn work_of(answer: &Answer) -> (usize, usize) {
    (answer.tokens_scored, answer.candidates)
}
