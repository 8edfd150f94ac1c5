//! Finding a document by its id, or an original by its vectors: a row lists the documents that
//! have one hash. Whoever looks must compare.

use xxhash_rust::xxh3::xxh3_128;

/// Takes an id, or the body of a record.
pub(crate) fn key_of(bytes: &[u8]) -> u32 {
    fingerprint(bytes)[0]
}

/// The key, and so much more of the hash that different bytes never share it by chance.
pub(crate) fn fingerprint(bytes: &[u8]) -> [u32; 4] {
    bytemuck::cast(xxh3_128(bytes))
}
