//! Running many queries, and judging their answers.

mod quality;
mod run;
mod summary;

pub use run::{Runner, Settings, Timed};
pub use summary::{Summary, Truth, evaluate};
