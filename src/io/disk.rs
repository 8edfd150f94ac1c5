//! The trait that all file access goes through, so that a test can swap in another disk.

use std::any::Any;
use std::ffi::OsString;
use std::io::{self, Write};
use std::ops::Range;
use std::os::fd::RawFd;
use std::path::Path;
use std::sync::Arc;

/// Holds an exclusive lock until it is dropped.
pub(crate) type Lock = Box<dyn Any + Send + Sync>;

/// A file system. No change is durable until the file, and its folder, are synced.
pub(crate) trait Disk: Send + Sync {
    /// Fails if the file exists: no file is ever written twice.
    fn create(&self, path: &Path) -> io::Result<Box<dyn WriteFile>>;
    fn open(&self, path: &Path) -> io::Result<Arc<dyn ReadFile>>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn remove(&self, path: &Path) -> io::Result<()>;
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;
    fn create_folder(&self, folder: &Path) -> io::Result<()>;
    /// Fails unless the folder is empty.
    fn remove_folder(&self, folder: &Path) -> io::Result<()>;
    fn sync_folder(&self, folder: &Path) -> io::Result<()>;
    /// `None` if someone else holds the folder's lock.
    fn lock_folder(&self, folder: &Path) -> io::Result<Option<Lock>>;
}

/// A file being written from start to end.
pub(crate) trait WriteFile: Write + Send + Sync {
    fn sync(&mut self) -> io::Result<()>;
}

/// A file that no longer changes.
pub(crate) trait ReadFile: Send + Sync {
    fn size(&self) -> io::Result<u64>;
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
    /// Maps the whole file read-only, with no read-ahead in its first `scattered` bytes.
    fn map(&self, scattered: usize) -> io::Result<Box<dyn Mapping>>;
    /// For io_uring. `None` if this is no real file.
    fn descriptor(&self) -> Option<RawFd>;
}

/// A mapped file.
pub(crate) trait Mapping: Send + Sync {
    fn bytes(&self) -> &[u8];
    /// For each run of `page` bytes in the range, whether it is in memory now. It is a hint.
    fn resident(&self, range: Range<usize>, page: usize) -> Vec<bool>;
}
