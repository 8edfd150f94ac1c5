//! The real file system.

use std::ffi::{CString, OsString};
use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::sync::Arc;

use memmap2::{Advice, Mmap};

use super::disk::{Anchor, Disk, Lock, Mapping, ReadFile, WriteFile};
use super::paced::PacedFile;

/// The real file system.
pub struct OsDisk;

impl Disk for OsDisk {
    fn create(&self, path: &Path) -> io::Result<Box<dyn WriteFile>> {
        Ok(Box::new(PacedFile::new(File::create_new(path)?)))
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn ReadFile>> {
        Ok(Arc::new(File::open(path)?))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn create_folder(&self, folder: &Path) -> io::Result<()> {
        fs::create_dir(folder)
    }

    fn remove_folder(&self, folder: &Path) -> io::Result<()> {
        fs::remove_dir(folder)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        File::open(folder)?.sync_all()
    }

    fn lock_folder(&self, folder: &Path) -> io::Result<Option<Lock>> {
        super::lock::lock_folder(folder)
    }

    fn anchor_folder(&self, folder: &Path) -> io::Result<Anchor> {
        // While it is open, no new folder can get its number.
        let (handle, path) = (File::open(folder)?, folder.to_owned());
        Ok(Box::new(move || match (handle.metadata(), fs::metadata(&path)) {
            (Ok(then), Ok(now)) => (then.dev(), then.ino()) == (now.dev(), now.ino()),
            _ => false,
        }))
    }

    fn is_writable(&self, folder: &Path) -> bool {
        CString::new(folder.as_os_str().as_bytes()).is_ok_and(|path| {
            // SAFETY: the path is a string that ends in NUL, and is only read.
            unsafe { libc::access(path.as_ptr(), libc::R_OK | libc::W_OK) == 0 }
        })
    }

    #[allow(clippy::useless_conversion)] // The fields' types differ between systems.
    fn free_space(&self, folder: &Path) -> Option<u64> {
        let path = CString::new(folder.as_os_str().as_bytes()).ok()?;
        // SAFETY: all zeros is a valid `statvfs`. The call reads the path, and writes only to it.
        let (outcome, sizes) = unsafe {
            let mut sizes: libc::statvfs = std::mem::zeroed();
            (libc::statvfs(path.as_ptr(), &mut sizes), sizes)
        };
        (outcome == 0 && sizes.f_blocks > 0)
            .then(|| u64::from(sizes.f_bavail).saturating_mul(sizes.f_frsize.into()))
    }
}

impl ReadFile for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        FileExt::read_exact_at(self, buffer, offset)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }

    fn map(&self) -> io::Result<Box<dyn Mapping>> {
        // SAFETY: only finished files are mapped, and the store never writes or shrinks those.
        // `geteuid` touches no memory.
        let (map, user) = unsafe { (Mmap::map(self)?, libc::geteuid()) };
        Ok(Box::new(Mapped { map, is_own: user == 0 || user == self.metadata()?.uid() }))
    }

    #[cfg(target_os = "linux")]
    fn expect_scattered_reads(&self) {
        // SAFETY: the descriptor is open, and advice changes no memory.
        unsafe { libc::posix_fadvise(self.as_raw_fd(), 0, 0, libc::POSIX_FADV_RANDOM) };
    }

    /// Mixing such reads with a map is safe here, since nothing writes to the file any more.
    #[cfg(target_os = "linux")]
    fn uncached(&self) -> Option<Arc<dyn ReadFile>> {
        use std::os::unix::fs::OpenOptionsExt;
        // By this name the file is found even after it was removed.
        let path = format!("/proc/self/fd/{}", self.as_raw_fd());
        let file = File::options().read(true).custom_flags(libc::O_DIRECT).open(path).ok()?;
        let mut trial = super::Buffer::default();
        trial.resize(super::buffer::ALIGNMENT);
        FileExt::read_exact_at(&file, &mut trial, 0).ok()?;
        Some(Arc::new(file))
    }

    fn descriptor(&self) -> Option<RawFd> {
        Some(self.as_raw_fd())
    }
}

struct Mapped {
    map: Mmap,
    /// Of another user's file, Linux says that every page is in memory.
    is_own: bool,
}

impl Mapping for Mapped {
    fn bytes(&self) -> &[u8] {
        &self.map
    }

    fn read_ahead(&self, range: Range<usize>) {
        // Linux takes no more advice at once than its read-ahead, which is often this little.
        const STEP: usize = 128 << 10;
        for start in range.clone().step_by(STEP) {
            let _ = self.map.advise_range(Advice::WillNeed, start, STEP.min(range.end - start));
        }
    }

    fn set_scattered(&self, range: Range<usize>, is_scattered: bool) {
        if !range.is_empty() {
            // Read-ahead can be megabytes for one fault. Advice that is refused costs only speed.
            let advice = if is_scattered { Advice::Random } else { Advice::Normal };
            let _ = self.map.advise_range(advice, range.start, range.len());
        }
    }

    fn resident(&self, range: Range<usize>, page: usize) -> Vec<bool> {
        if !self.is_own {
            return vec![false; range.len().div_ceil(page)];
        }
        // SAFETY: `sysconf` only reads a constant.
        let os_page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) }.max(1) as usize;
        let start = range.start - range.start % os_page;
        let span = &self.map[start..range.end];
        let mut flags = vec![0u8; span.len().div_ceil(os_page)];
        // SAFETY: `span` is mapped and starts on a page, and `flags` has a byte for each of its
        // pages. On failure the flags stay zero, which means "not in memory".
        unsafe {
            libc::mincore(span.as_ptr().cast_mut().cast(), span.len(), flags.as_mut_ptr().cast())
        };
        range.step_by(page).map(|at| flags[(at - start) / os_page] & 1 == 1).collect()
    }
}
