//! The write-ahead log: whole batches in checksummed frames, numbered without gaps.
//!
//! Each frame also says which batches had been synced when it was written. That tells a tail
//! that a crash tore, which is dropped, from damage to a batch that was acknowledged.

mod frame;
mod reader;
mod writer;

pub(crate) use reader::LogReader;
pub(crate) use writer::LogWriter;
