//! The public face: loading a store, opening it, and asking it things.

mod handle;
mod loader;
mod options;
mod stats;
mod verify;

pub use handle::{Document, Store};
pub use loader::{LoadOptions, Loader};
pub use options::OpenOptions;
pub use stats::{Part, Stats};
