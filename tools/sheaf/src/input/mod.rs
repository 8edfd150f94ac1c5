//! Reading users' files.

mod ahead;
mod answers;
mod folder;
mod ids;
mod npy;
mod npy_header;
mod qrels;
mod text;

pub use ahead::read_ahead;
pub use answers::Answers;
pub use folder::{Folder, Item};
pub use qrels::Qrels;
pub use text::Lines;
