//! Reads that run while the caller does something else.

use std::io;
use std::sync::Arc;

use super::buffer::Buffer;
use super::disk::ReadFile;
use super::pool::PoolReads;
use crate::named::named;
use crate::{Error, Result};

/// The most reads that one [`Prefetcher`] may have in flight.
pub(crate) const QUEUE_DEPTH: usize = 128;

/// How a search reads documents that are not in memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Io {
    /// io_uring where it is allowed, and otherwise reader threads.
    #[default]
    Auto,
    /// io_uring. Opening fails if it is missing or forbidden.
    Uring,
    /// A pool of reader threads.
    Threads,
    /// No prefetch: a search waits for each page fault.
    Mmap,
}

named!(Io, "I/O mode", { Auto => "auto", Uring => "uring", Threads => "threads", Mmap => "mmap" });

impl Io {
    /// The mode that this one means on this machine. It is never `Auto`.
    pub(crate) fn resolve(self) -> Result<Self> {
        match self {
            Self::Auto => Ok(if open_ring().is_ok() { Self::Uring } else { Self::Threads }),
            Self::Uring => open_ring().map(|_| self).map_err(|cause| {
                Error::option(format!("io_uring is not available ({cause}): use auto or threads"))
            }),
            Self::Threads | Self::Mmap => Ok(self),
        }
    }
}

/// A request to fill `buffer` from `offset` on. It owns what the read needs until it ends.
pub(crate) struct Read {
    pub file: Arc<dyn ReadFile>,
    pub offset: u64,
    pub buffer: Buffer,
}

impl Read {
    /// Does the read on this thread.
    pub fn run(mut self) -> io::Result<Buffer> {
        self.file.read_exact_at(&mut self.buffer, self.offset)?;
        Ok(self.buffer)
    }
}

/// Runs reads in the background, and hands them back in the order they came.
pub(super) trait ReadQueue: Send {
    /// At most [`QUEUE_DEPTH`] reads may be waiting to be popped.
    fn push(&mut self, read: Read);
    /// Starts whatever `push` has only queued.
    fn start(&mut self);
    fn pop(&mut self) -> io::Result<Buffer>;
}

pub(super) fn nothing_in_flight() -> io::Error {
    io::Error::other("no read is in flight")
}

#[cfg(target_os = "linux")]
fn open_ring() -> io::Result<Box<dyn ReadQueue>> {
    Ok(Box::new(super::ring::Ring::new()?))
}

#[cfg(not(target_os = "linux"))]
fn open_ring() -> io::Result<Box<dyn ReadQueue>> {
    Err(io::ErrorKind::Unsupported.into())
}

/// One search's reads in flight, through io_uring or the reader threads.
pub(crate) struct Prefetcher {
    queue: Box<dyn ReadQueue>,
    process: u32,
}

impl Prefetcher {
    /// A ring can be refused later though the probe passed, for lack of descriptors or locked
    /// memory. The threads then take over.
    pub fn new(io: Io) -> Self {
        let ring = if io == Io::Uring { open_ring().ok() } else { None };
        let queue = ring.unwrap_or_else(|| Box::new(PoolReads::new()));
        Self { queue, process: std::process::id() }
    }

    /// Rings and threads do not survive `fork`: a child must make its own.
    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// Queues a read. At most [`QUEUE_DEPTH`] may be waiting to be popped.
    pub fn push(&mut self, read: Read) {
        self.queue.push(read);
    }

    /// Starts the queued reads.
    pub fn start(&mut self) {
        self.queue.start();
    }

    /// Waits for the oldest read.
    pub fn pop(&mut self) -> io::Result<Buffer> {
        self.queue.pop()
    }
}
