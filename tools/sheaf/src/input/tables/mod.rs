//! Files with a row a document and named fields: JSON Lines, Parquet and Arrow.

mod batch;
mod columnar;
mod jsonl;

pub(super) use columnar::{Arrow, Parquet};
pub(super) use jsonl::JsonLines;
