//! Finding a document by its id: a hash table on disk, whose rows are buckets of documents.

use xxhash_rust::xxh3::xxh3_64;

const IDS_PER_BUCKET: u32 = 4;

pub(crate) fn bucket_count(documents: u32) -> u32 {
    documents / IDS_PER_BUCKET + 1
}

pub(crate) fn bucket_of(id: &str, documents: u32) -> u32 {
    (xxh3_64(id.as_bytes()) % u64::from(bucket_count(documents))) as u32
}
