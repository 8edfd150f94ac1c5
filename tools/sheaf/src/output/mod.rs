//! Writing results to standard output, and progress and messages to standard error.

mod folder;
mod hits;
mod plot;
mod progress;
mod report;
mod stats;
mod table;

use std::fmt::Display;
use std::io::{self, Write};

pub use folder::FolderWriter;
pub use hits::Format;
pub use plot::plot;
pub use progress::Bar;
pub use report::{write_report, write_report_jsonl};
pub use stats::{stats_json, write_stats};
pub use table::{grouped, size, write_table};

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that is closed.
pub fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn write_json_line(out: &mut impl Write, value: &impl serde::Serialize) -> anyhow::Result<()> {
    Ok(writeln!(out, "{}", serde_json::to_string(value)?)?)
}
