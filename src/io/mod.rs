//! Everything that touches the operating system: the file trait, maps, and reads in flight.

#![allow(unsafe_code)]

mod disk;
mod os;
mod pool;
mod prefetch;
mod process;
#[cfg(target_os = "linux")]
mod ring;

pub use disk::{Disk, Lock, Mapping, ReadFile, WriteFile};
pub use os::OsDisk;
pub use prefetch::Io;
pub(crate) use prefetch::{Prefetcher, QUEUE_DEPTH, Read};
pub(crate) use process::{KeptOpen, lower_thread_priority, major_faults};
