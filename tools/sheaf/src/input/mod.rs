//! Reading users' files.

mod folder;
mod npy;
mod npy_header;
mod qrels;
mod text;

pub use folder::{Folder, Item};
pub use qrels::Qrels;
