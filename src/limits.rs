//! The largest sizes that a store takes. Anything larger is refused with an error.

/// Dimensions of a token vector.
pub const MAX_DIM: usize = 65_536;

/// Tokens in one document or query.
pub const MAX_TOKENS: usize = 131_072;

/// Numbers in one document or query: its tokens times their dimensions.
pub const MAX_VALUES: usize = 1 << 28;

/// Bytes in a document's id.
pub const MAX_ID_BYTES: usize = 4096;

/// Bytes in a document's metadata, as JSON.
pub const MAX_METADATA_BYTES: usize = 16 << 20;

/// Bytes in the text of a filter.
pub const MAX_FILTER_BYTES: usize = 1 << 20;

/// Levels of brackets and `NOT` in a filter, and of objects within objects that it can look into.
pub const MAX_NESTING: usize = 64;

/// Bytes of ids, metadata and encoded vectors in one batch.
pub const MAX_BATCH_BYTES: usize = 2 << 30;

/// Documents added to one store in its whole life, replacements included.
pub const MAX_DOCUMENTS: usize = 4_000_000_000;

/// Size of one number in a vector. Below it, no similarity can overflow an `f32`.
pub const MAX_MAGNITUDE: f32 = 1e12;
