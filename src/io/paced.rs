//! Writing a file without letting unwritten pages pile up. They cannot be evicted, so in a
//! container they would use up its memory; and the disk works while the writer does.

use std::fs::File;
use std::io::{self, Write};

use super::disk::WriteFile;

const WINDOW: u64 = 4 << 20;

pub(super) struct PacedFile {
    file: File,
    written: u64,
    /// The disk has been asked to write all before this.
    started: u64,
}

impl PacedFile {
    pub fn new(file: File) -> Self {
        Self { file, written: 0, started: 0 }
    }

    /// Starts the newest window, and waits for the one before it.
    #[cfg(target_os = "linux")]
    fn pace(&self) -> io::Result<()> {
        use std::os::fd::AsRawFd;
        let earlier = (self.started.saturating_sub(WINDOW), libc::SYNC_FILE_RANGE_WAIT_BEFORE);
        let steps = [(self.started, libc::SYNC_FILE_RANGE_WRITE), earlier];
        for (start, flags) in steps.into_iter().take(if self.started == 0 { 1 } else { 2 }) {
            // SAFETY: the descriptor is open, and the call touches no memory.
            if unsafe {
                libc::sync_file_range(self.file.as_raw_fd(), start as _, WINDOW as _, flags)
            } != 0
            {
                // A failed write is reported only once, so the next sync would not see it.
                let error = io::Error::last_os_error();
                if !matches!(
                    error.raw_os_error(),
                    Some(libc::ENOSYS | libc::EPERM | libc::EINVAL | libc::EINTR)
                ) {
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    #[cfg(not(target_os = "linux"))]
    fn pace(&self) -> io::Result<()> {
        Ok(())
    }
}

impl Write for PacedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.written >= self.started + WINDOW {
            self.pace()?;
            self.started += WINDOW;
        }
        let count = self.file.write(&bytes[..bytes.len().min(WINDOW as usize)])?;
        self.written += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl WriteFile for PacedFile {
    fn sync(&mut self) -> io::Result<()> {
        self.file.sync_data()
    }
}
