//! The subcommands, one to a file, each with its own arguments.

mod add;
mod backup;
mod compact;
mod delete;
mod demo;
mod eval;
mod export;
mod flags;
mod get;
pub mod load;
mod search;
mod stats;
mod verify;

use std::io::Write;

use anyhow::Result;
use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  sheaf demo
  sheaf load my.store docs/
  sheaf search my.store queries/ -k 5
  sheaf add my.store more-docs/

Environment:
  SHEAFDB_SIMD  avx2 or portable: use a lower instruction set than the CPU's best";

/// Load, search and change sheafdb stores of multi-vector (late-interaction) documents.
#[derive(Parser)]
#[command(name = "sheaf", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Generate data, load it, and compare the index with a full scan
    Demo(demo::Demo),
    /// Build a new store from a folder of token vectors
    Load(load::Load),
    /// Find the best documents for each query
    Search(search::Search),
    /// Measure recall, latency and reads against the exact answer
    Eval(eval::Eval),
    /// Add or replace documents, in durable batches
    Add(add::Add),
    /// Delete documents, all in one commit
    Delete(delete::Delete),
    /// Print a document's stored vectors as JSON
    Get(get::Get),
    /// Show what a store holds, and where its bytes are
    Stats(stats::Stats),
    /// Check every page of a store, and its index
    Verify(verify::Verify),
    /// Return the disk space of deleted documents
    Compact(compact::Compact),
    /// Copy a store, even while it is written to
    Backup(backup::Backup),
    /// Write a store's documents as a folder of token vectors
    Export(export::Export),
}

impl Command {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        match self {
            Self::Demo(command) => command.run(out),
            Self::Load(command) => command.run(out),
            Self::Search(command) => command.run(out),
            Self::Eval(command) => command.run(out),
            Self::Add(command) => command.run(out),
            Self::Delete(command) => command.run(out),
            Self::Get(command) => command.run(out),
            Self::Stats(command) => command.run(out),
            Self::Verify(command) => command.run(out),
            Self::Compact(command) => command.run(out),
            Self::Backup(command) => command.run(out),
            Self::Export(command) => command.run(out),
        }
    }
}
