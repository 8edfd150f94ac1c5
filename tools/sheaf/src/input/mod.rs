//! Reading users' files.

mod ahead;
mod folder;
mod npy;
mod npy_header;
mod qrels;
mod text;

pub use ahead::read_ahead;
pub use folder::{Folder, Item};
pub use qrels::Qrels;
pub use text::Text;
