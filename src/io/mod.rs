//! Files and memory, as the operating system gives them: the file trait, maps, and reads in flight.

#![allow(unsafe_code)]

mod buffer;
mod disk;
mod lock;
mod memory;
mod os;
mod paced;
mod pool;
mod prefetch;
mod process;
#[cfg(target_os = "linux")]
mod ring;

pub(crate) use buffer::Buffer;
pub use disk::{Anchor, Disk, Lock, Mapping, ReadFile, WriteFile};
pub(crate) use lock::LOCK_FILE;
pub(crate) use memory::default_memory;
pub use os::OsDisk;
pub use prefetch::Io;
pub(crate) use prefetch::{Prefetcher, QUEUE_DEPTH, Read};
pub(crate) use process::{KeptOpen, lower_thread_priority, major_faults, return_freed_memory};
