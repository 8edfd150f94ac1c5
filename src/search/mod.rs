//! Answering a query: the guided walk, the paper's search and the scan.

mod answer;
mod frontier;
mod guided;
mod paper;
mod query;
mod reader;
mod rows;
mod scan;
mod searcher;
mod seeds;
mod spread;
mod stopping;

pub use answer::{Answer, Hit};
pub use query::{Query, Strategy};
pub(crate) use searcher::Searcher;
