//! The one error type.

use std::io;
use std::path::{Path, PathBuf};

/// The result of any call that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What went wrong, and in which file or document.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a file operation.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Disk {
        /// The file or folder.
        path: PathBuf,
        /// The operating system's error.
        cause: io::Error,
    },
    /// A file of the store does not hold what was written to it.
    #[error("{} is damaged: {reason}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The damaged file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// A later version of sheafdb wrote this store.
    #[error(
        "{} has format {found}, but this version reads up to format {supported}: upgrade sheafdb",
        path.display()
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The store's manifest.
        path: PathBuf,
        /// The store's format.
        found: u32,
        /// The newest format that this version reads.
        supported: u32,
    },
    /// There is no finished store in the folder.
    #[error("{} is not a store: {reason}", path.display())]
    #[non_exhaustive]
    NotAStore {
        /// The folder.
        path: PathBuf,
        /// What was found there instead.
        reason: String,
    },
    /// A new store cannot go into the folder, which was left untouched.
    #[error("cannot create a store in {}: {reason}", path.display())]
    #[non_exhaustive]
    Occupied {
        /// The folder.
        path: PathBuf,
        /// What it already holds.
        reason: String,
    },
    /// Another writer is at work in the folder.
    #[error("{} is locked by another writer", path.display())]
    #[non_exhaustive]
    Locked {
        /// The folder.
        path: PathBuf,
    },
    /// A write failed, here or in the background, so no later one can be trusted. Searches go on,
    /// and nothing that was acknowledged is lost. To write again, reopen the store.
    #[error("{} takes no more writes until it is opened again, since one failed: {cause}", path.display())]
    #[non_exhaustive]
    Poisoned {
        /// The store's folder.
        path: PathBuf,
        /// The message of the first failure.
        cause: String,
    },
    /// The store was opened read-only, or its folder may not be written to.
    #[error("{} is read-only", path.display())]
    #[non_exhaustive]
    ReadOnly {
        /// The store's folder.
        path: PathBuf,
    },
    /// A document was refused.
    #[error("document {id:?}: {reason}")]
    #[non_exhaustive]
    InvalidDocument {
        /// The document's id.
        id: String,
        /// Why it was refused.
        reason: String,
    },
    /// A query was refused.
    #[error("invalid query: {reason}")]
    #[non_exhaustive]
    InvalidQuery {
        /// Why it was refused.
        reason: String,
    },
    /// A filter's text was refused.
    #[error("invalid filter, at character {}: {reason}\n{excerpt}", position + 1)]
    #[non_exhaustive]
    InvalidFilter {
        /// Why it was refused.
        reason: String,
        /// The number of characters before the fault.
        position: usize,
        /// Two lines that point at it.
        excerpt: String,
    },
    /// A load was asked to stop.
    #[error("the load was stopped")]
    #[non_exhaustive]
    Stopped {},
    /// The memory budget is too small for this store or this load.
    #[error("a memory budget of {} is too small: at least {} are needed", size(*given, false), size(*needed, true))]
    #[non_exhaustive]
    TooLittleMemory {
        /// The budget, in bytes.
        given: u64,
        /// The smallest one that works.
        needed: u64,
    },
    /// A load would fill the disk, so it has not begun its work.
    #[error("{} has {} free, but the load needs about {}", path.display(), size(*free, false), size(*needed, true))]
    #[non_exhaustive]
    TooLittleSpace {
        /// The store's folder.
        path: PathBuf,
        /// The free bytes there.
        free: u64,
        /// The bytes that the load will add at its peak.
        needed: u64,
    },
    /// A setting is out of range, or cannot work on this machine.
    #[error("{reason}")]
    #[non_exhaustive]
    InvalidOption {
        /// The setting, and what is wrong with it.
        reason: String,
    },
}

/// Written as the command's `--memory` takes it.
fn size(bytes: u64, rounds_up: bool) -> String {
    let (unit, name) = match bytes {
        0..0x10_0000 => (1, " bytes"),
        0x10_0000..0x4_0000_0000 => (1 << 20, "MiB"),
        _ => (1 << 30, "GiB"),
    };
    format!("{}{name}", if rounds_up { bytes.div_ceil(unit) } else { bytes / unit })
}

impl Error {
    pub(crate) fn io(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Disk { path: path.to_owned(), cause }
    }

    #[cold]
    pub(crate) fn damaged(path: &Path, reason: impl Into<String>) -> Self {
        Self::Damaged { path: path.to_owned(), reason: reason.into() }
    }

    pub(crate) fn io_kind(&self) -> Option<io::ErrorKind> {
        if let Self::Disk { cause, .. } = self { Some(cause.kind()) } else { None }
    }

    pub(crate) fn document(id: &str, reason: impl Into<String>) -> Self {
        Self::InvalidDocument { id: id.to_owned(), reason: reason.into() }
    }

    pub(crate) fn repeated(id: &str, first: usize, second: usize) -> Self {
        Self::document(id, format!("the id is repeated, at positions {first} and {second}"))
    }

    pub(crate) fn query(reason: impl Into<String>) -> Self {
        Self::InvalidQuery { reason: reason.into() }
    }

    pub(crate) fn option(reason: impl Into<String>) -> Self {
        Self::InvalidOption { reason: reason.into() }
    }
}
