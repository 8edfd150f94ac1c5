//! Memory to read into.

use std::ops::{Deref, DerefMut};

/// What reads that pass the page cache need of their memory, offset and length.
pub(super) const ALIGNMENT: usize = 4096;

/// Aligned bytes, which keep their memory from one read to the next.
#[derive(Default)]
pub(crate) struct Buffer {
    memory: Vec<u8>,
    start: usize,
    len: usize,
}

impl Buffer {
    /// The content is then arbitrary.
    pub fn resize(&mut self, len: usize) {
        if self.memory.len() < len + ALIGNMENT {
            self.memory = vec![0; len + ALIGNMENT];
        }
        (self.start, self.len) = (self.memory.as_ptr().align_offset(ALIGNMENT) % ALIGNMENT, len);
    }

    pub fn capacity(&self) -> usize {
        self.memory.len()
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.memory[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..][..self.len]
    }
}
