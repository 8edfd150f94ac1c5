//! What the process and its threads have, and may use.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::disk::ReadFile;

static KEPT_OPEN: AtomicU64 = AtomicU64::new(0);

/// A file that stays open. All stores together keep to a quarter of the process's descriptors.
pub(crate) struct KeptOpen(Arc<dyn ReadFile>);

impl KeptOpen {
    pub fn new(file: Arc<dyn ReadFile>) -> Option<Self> {
        file.descriptor()?;
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the call writes only to `limit`.
        unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
        let (kept, others) = (Self(file), KEPT_OPEN.fetch_add(1, Relaxed));
        (others < limit.rlim_cur / 4).then_some(kept)
    }

    pub fn file(&self) -> Arc<dyn ReadFile> {
        self.0.clone()
    }
}

impl Drop for KeptOpen {
    fn drop(&mut self) {
        KEPT_OPEN.fetch_sub(1, Relaxed);
    }
}

/// Lets searches go first when this thread competes with them for a core.
pub(crate) fn lower_thread_priority() {
    #[cfg(target_os = "linux")]
    // SAFETY: the call touches no memory. On Linux it applies to the calling thread alone.
    unsafe {
        libc::nice(10);
    }
}

/// How often this thread (off Linux, this process) has waited for the disk under a map.
pub(crate) fn major_faults() -> u64 {
    #[cfg(target_os = "linux")]
    let who = libc::RUSAGE_THREAD;
    #[cfg(not(target_os = "linux"))]
    let who = libc::RUSAGE_SELF;
    // SAFETY: all zeros is a valid `rusage`, and the call writes only to it.
    unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(who, &mut usage);
        usage.ru_majflt as u64
    }
}

/// Gives freed memory back to the system. glibc would keep it for each thread, in pieces that
/// later work and the page cache cannot use.
pub(crate) fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call touches only memory that is free.
    unsafe {
        libc::malloc_trim(0)
    };
}
