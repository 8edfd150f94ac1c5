//! Finding a document by its id, or an original by its vectors: a row lists the documents that
//! have one hash. Whoever looks must compare.

use xxhash_rust::xxh3::xxh3_64;

/// Takes an id, or encoded tokens one after another.
pub(crate) fn key_of(bytes: &[u8]) -> u32 {
    xxh3_64(bytes) as u32
}
