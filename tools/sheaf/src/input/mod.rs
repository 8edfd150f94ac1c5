//! Reading users' files.

mod ahead;
mod answers;
mod arrays;
mod discover;
mod ids;
mod part;
mod qrels;
mod sidecars;
mod source;
mod tables;
mod text;

pub use ahead::read_ahead;
pub use answers::Answers;
pub use part::Fields;
pub use qrels::Qrels;
pub use source::{Input, Item, Role};
pub use text::Lines;
