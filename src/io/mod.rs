//! Everything that touches the operating system: the file trait, maps, and reads in flight.

#![allow(unsafe_code)]

mod disk;
mod os;
mod pool;
mod prefetch;
#[cfg(target_os = "linux")]
mod ring;

pub(crate) use disk::{Disk, Lock, Mapping, ReadFile, WriteFile};
pub(crate) use os::{OsDisk, major_faults};
pub use prefetch::Io;
pub(crate) use prefetch::{Prefetcher, QUEUE_DEPTH, Read};
