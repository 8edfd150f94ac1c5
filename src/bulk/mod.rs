//! The offline loader. It reads its input once, and keeps to a memory budget by working on one
//! piece at a time: a chunk of documents, a cell of tokens, or a bucket of a sort.
//!
//! - `plan` sizes the pieces, and says what a load needs.
//! - `scratch` has the files between the stages, and the journal that lists them.
//! - `stages` has the work, and `load` runs it in order.
//!
//! No result depends on the threads or on the sizes of chunks, so the same input gives the same
//! files on any machine's budget, and after any interruption.

mod load;
mod plan;
mod scratch;
mod stages;

pub(crate) use load::Load;
pub(crate) use plan::{Settings, Size};
pub use stages::Linking;
