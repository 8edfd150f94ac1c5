//! Prefetch through io_uring.

use std::collections::VecDeque;
use std::io;

use io_uring::{IoUring, Probe, opcode, types};

use super::buffer::Buffer;
use super::prefetch::{QUEUE_DEPTH, Read, ReadQueue, nothing_in_flight};

/// A ring that one thread at a time uses. It owns each buffer until the kernel is done with it.
pub(super) struct Ring {
    ring: IoUring,
    reads: VecDeque<Slot>,
    /// The number that the kernel knows the front of `reads` by.
    oldest: u64,
}

struct Slot {
    read: Read,
    /// The bytes that the kernel has filled, or `None` while it holds the buffer.
    filled: Option<usize>,
}

impl Ring {
    pub fn new() -> io::Result<Self> {
        let ring = IoUring::new(QUEUE_DEPTH as u32)?;
        let mut probe = Probe::new();
        ring.submitter().register_probe(&mut probe)?;
        if !probe.is_supported(opcode::Read::CODE) {
            return Err(io::ErrorKind::Unsupported.into());
        }
        Ok(Self { ring, reads: VecDeque::new(), oldest: 0 })
    }

    /// Takes the oldest read once the kernel has let go of its buffer.
    fn take_oldest(&mut self) -> io::Result<Slot> {
        loop {
            for done in self.ring.completion() {
                let place = done.user_data().wrapping_sub(self.oldest) as usize;
                if let Some(slot) = self.reads.get_mut(place) {
                    slot.filled = Some(done.result().max(0) as usize);
                }
            }
            if self.reads.front().is_none_or(|slot| slot.filled.is_some()) {
                let slot = self.reads.pop_front().ok_or_else(nothing_in_flight)?;
                self.oldest += 1;
                return Ok(slot);
            }
            match self.ring.submit_and_wait(1) {
                Err(error) if !is_passing(&error) => return Err(error),
                _ => {}
            }
        }
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EINTR | libc::EAGAIN | libc::EBUSY))
}

impl ReadQueue for Ring {
    fn push(&mut self, mut read: Read) {
        let queued = read.file.descriptor().is_some_and(|descriptor| {
            let len = u32::try_from(read.buffer.len()).unwrap_or(u32::MAX);
            let entry = opcode::Read::new(types::Fd(descriptor), read.buffer.as_mut_ptr(), len)
                .offset(read.offset)
                .build()
                .user_data(self.oldest + self.reads.len() as u64);
            // SAFETY: the slot keeps the buffer's heap memory and the file alive and untouched
            // until the completion is seen, in `take_oldest` or `drop`.
            unsafe { self.ring.submission().push(&entry) }.is_ok()
        });
        self.reads.push_back(Slot { read, filled: if queued { None } else { Some(0) } });
    }

    fn start(&mut self) {
        // What is not submitted now stays queued, and `pop` submits it or reports the error.
        let _ = self.ring.submit();
    }

    fn pop(&mut self) -> io::Result<Buffer> {
        let Slot { mut read, filled } = self.take_oldest()?;
        // A plain read finishes one that was short, interrupted or failed, or meets its error.
        let filled = filled.unwrap_or(0).min(read.buffer.len());
        read.file.read_exact_at(&mut read.buffer[filled..], read.offset + filled as u64)?;
        Ok(read.buffer)
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        while !self.reads.is_empty() {
            if self.take_oldest().is_err() {
                // The kernel may still write to these buffers, so they can never be freed.
                std::mem::forget(std::mem::take(&mut self.reads));
            }
        }
    }
}
