//! An embedded storage engine for multi-vector (late-interaction) search.
//!
//! A document is a set of token vectors, as ColBERT or ColPali produce. A store keeps them on
//! disk, reads a few hundred for each query, and returns the best with their exact scores.
//!
//! ```
//! use sheafdb::{Query, Store};
//! # let scratch = tempfile::tempdir().unwrap();
//! # let folder = scratch.path().join("my.store");
//!
//! let store = Store::open_or_create(&folder, 2)?;
//! store.add("east", &[[1.0, 0.0], [0.75, 0.25]])?;
//! store.add("north", &[[0.0, 1.0]])?;
//!
//! let hits = store.search(&Query::new(&[[0.0, 2.0]]).k(1))?.hits;
//! assert_eq!((hits[0].id.as_str(), hits[0].score), ("north", 2.0));
//! assert_eq!(store.get("east")?.unwrap().vectors.len(), 2);
//! # Ok::<(), sheafdb::Error>(())
//! ```
//!
//! Each write is durable when it returns. A [`Batch`] commits many at once, and a [`Loader`]
//! builds a new store from a large collection several times faster.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

#[cfg(not(all(unix, target_endian = "little", target_pointer_width = "64")))]
compile_error!("sheafdb needs a 64-bit, little-endian Unix");

mod bits;
mod bytes;
mod error;
pub mod limits;
mod named;
mod progress;
mod vectors;

// Each of these uses only those above it.
mod similarity;

mod filter;

mod codec;

mod io;

mod storage;

mod index;

mod search;

mod bulk;

mod live;

mod store;

pub mod score;
#[cfg(feature = "simulation")]
#[doc(hidden)]
pub mod simulation;

pub use bulk::Linking;
pub use codec::Codec;
pub use error::{Error, Result};
pub use filter::{Filter, Value};
pub use io::Io;
pub use progress::Progress;
pub use search::{Answer, Hit, Query, Strategy, TokenMatch};
pub use similarity::{Metric, Simd};
pub use store::{
    Batch, Committed, Document, LoadOptions, Loader, Loss, OpenOptions, Part, Rescue, Snapshot,
    Stats, Store,
};
pub use vectors::Vectors;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/filters.md")]
#[doc = include_str!("../docs/writing.md")]
struct Manual;
