//! The trait that all file access goes through, so that a test can swap in another disk.

use std::any::Any;
use std::ffi::OsString;
use std::io::{self, Write};
use std::ops::Range;
use std::os::fd::RawFd;
use std::path::Path;
use std::sync::Arc;

/// Holds an exclusive lock until it is dropped.
pub type Lock = Box<dyn Any + Send + Sync>;

/// Says whether a path still leads to the folder that it led to at first.
pub type Anchor = Box<dyn Fn() -> bool + Send + Sync>;

/// A file system. No change is durable until the file, and its folder, are synced.
pub trait Disk: Send + Sync {
    /// Fails if the file exists: no file is ever written twice.
    fn create(&self, path: &Path) -> io::Result<Box<dyn WriteFile>>;
    /// The file stays readable after it is removed.
    fn open(&self, path: &Path) -> io::Result<Arc<dyn ReadFile>>;
    /// Replaces `to`, in the same folder, at one stroke.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Removes a file.
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// The names in a folder.
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;
    /// Fails unless the parent exists.
    fn create_folder(&self, folder: &Path) -> io::Result<()>;
    /// Fails unless the folder is empty.
    fn remove_folder(&self, folder: &Path) -> io::Result<()>;
    /// Makes the names in a folder durable.
    fn sync_folder(&self, folder: &Path) -> io::Result<()>;
    /// `None` if someone else holds the folder's lock.
    fn lock_folder(&self, folder: &Path) -> io::Result<Option<Lock>>;
    /// The default suits a disk whose folders never move.
    fn anchor_folder(&self, _folder: &Path) -> io::Result<Anchor> {
        Ok(Box::new(|| true))
    }
    /// Whether this process may list and make files in a folder.
    fn is_writable(&self, folder: &Path) -> bool;
    /// The bytes that new files in a folder can take, if that is known.
    fn free_space(&self, _folder: &Path) -> Option<u64> {
        None
    }
}

/// A file being written from start to end.
pub trait WriteFile: Write + Send + Sync {
    /// Makes all that was written durable.
    fn sync(&mut self) -> io::Result<()>;
}

/// A file that changes only by growing.
pub trait ReadFile: Send + Sync {
    /// Its size now.
    fn size(&self) -> io::Result<u64>;
    /// Fills the buffer.
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
    /// Makes all that anyone has written to it durable.
    fn sync(&self) -> io::Result<()>;
    /// Maps a finished file read-only.
    fn map(&self) -> io::Result<Box<dyn Mapping>>;
    /// Turns read-ahead off for plain reads. It is a hint.
    fn expect_scattered_reads(&self) {}
    /// The same file, for aligned reads that pass the page cache. `None` where there are none.
    fn uncached(&self) -> Option<Arc<dyn ReadFile>> {
        None
    }
    /// For io_uring. `None` if this is no real file.
    fn descriptor(&self) -> Option<RawFd>;
}

/// A mapped file.
pub trait Mapping: Send + Sync {
    /// The whole file.
    fn bytes(&self) -> &[u8];
    /// For each run of `page` bytes in the range, whether it is in memory now. It is a hint.
    fn resident(&self, range: Range<usize>, page: usize) -> Vec<bool>;
    /// Starts bringing the range into memory. It is a hint.
    fn read_ahead(&self, range: Range<usize>);
    /// Says whether a fault in the range should read its own page alone. It is a hint.
    fn set_scattered(&self, _range: Range<usize>, _is_scattered: bool) {}
}
