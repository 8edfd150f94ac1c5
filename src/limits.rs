//! The largest sizes that a store takes. Anything larger is refused with an error.

/// Dimensions of a token vector.
pub const MAX_DIM: usize = 65_536;

/// Tokens in one document or query.
pub const MAX_TOKENS: usize = 131_072;

/// Numbers in one document or query: its tokens times their dimensions.
pub const MAX_VALUES: usize = 1 << 28;

/// Bytes in a document's id.
pub const MAX_ID_BYTES: usize = 4096;

/// Bytes of ids and encoded vectors in one batch.
pub const MAX_BATCH_BYTES: usize = 2 << 30;

/// Documents added to one store in its whole life, replacements included.
pub const MAX_DOCUMENTS: usize = 4_000_000_000;

/// Size of one number in a vector. Below it, no similarity can overflow an `f32`.
pub const MAX_MAGNITUDE: f32 = 1e12;
