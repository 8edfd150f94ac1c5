//! Pages, their checksums, and a flag for each.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::bytes::words;
use crate::{Error, Result};

pub(crate) const PAGE: usize = 4096;

/// Covers the segment's identity and the page's number too, so a page in the wrong place fails.
pub(super) fn checksum(identity: u64, number: usize, page: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&identity.to_le_bytes());
    hasher.update(&(number as u64).to_le_bytes());
    hasher.update(page);
    hasher.finalize()
}

/// Checks whole pages, from the one numbered `first` on.
pub(super) fn compare(
    path: &Path,
    identity: u64,
    first: usize,
    pages: &[u8],
    checksums: &[u8],
) -> Result<()> {
    for ((number, page), stored) in (first..).zip(pages.chunks_exact(PAGE)).zip(words(checksums)) {
        if checksum(identity, number, page) != stored {
            return Err(Error::damaged(path, format!("page {number} fails its checksum")));
        }
    }
    Ok(())
}

/// The pages that hold a range of bytes.
#[inline]
pub(super) fn pages_of(bytes: &Range<usize>) -> Range<usize> {
    bytes.start / PAGE..bytes.end.div_ceil(PAGE)
}

/// One bit a page, shared by all threads. A flag guards no other memory, so no ordering is needed.
pub(super) struct Flags(Box<[AtomicU64]>);

impl Flags {
    pub fn new(count: usize) -> Self {
        Self((0..count.div_ceil(64)).map(|_| AtomicU64::new(0)).collect())
    }

    #[inline]
    pub fn get(&self, at: usize) -> bool {
        self.0[at / 64].load(Relaxed) >> (at % 64) & 1 == 1
    }

    pub fn set(&self, at: usize) {
        self.0[at / 64].fetch_or(1 << (at % 64), Relaxed);
    }

    pub fn clear_all(&self) {
        self.0.iter().for_each(|word| word.store(0, Relaxed));
    }
}
