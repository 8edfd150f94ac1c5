//! The public face: making a store, opening it, changing it, and asking it things.

mod backup;
mod batch;
mod document;
mod handle;
mod load_options;
mod loader;
mod options;
mod rescue;
mod snapshot;
mod stats;
mod verify;

pub use batch::{Batch, Committed};
pub use document::Document;
pub use handle::Store;
pub use load_options::LoadOptions;
pub use loader::Loader;
pub use options::OpenOptions;
pub use rescue::{Loss, Rescue};
pub use snapshot::Snapshot;
pub use stats::{Part, Stats};
