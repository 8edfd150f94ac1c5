//! The subcommands, one to a file, each with its own arguments.

mod add;
mod backup;
mod compact;
mod completions;
mod delete;
mod demo;
mod eval;
mod explain;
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

fn examples(lines: &[&str]) -> String {
    lines.iter().fold("Examples:".into(), |text, line| format!("{text}\n  sheaf {line}"))
}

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
    /// Build a new store from files of token vectors
    #[command(after_help = examples(&["load my.store docs/", "load my.store pages.parquet --vectors-field embedding --codec res4 --memory 2GiB"]))]
    Load(load::Load),
    /// Find the best documents for each query
    #[command(after_help = examples(&["search my.store queries/ -k 100 --format trec > run.txt", "search my.store queries.jsonl --filter \"year >= 2020 AND author = ?\" --param \"O'Neil\" --metadata"]))]
    Search(search::Search),
    /// Measure recall, latency and reads against the exact answer
    #[command(after_help = examples(&["eval my.store queries/ --qrels qrels.tsv --plot recall.svg"]))]
    Eval(eval::Eval),
    /// Add or replace documents, in durable batches
    #[command(after_help = examples(&["add my.store more.jsonl"]))]
    Add(add::Add),
    /// Delete documents, all in one commit
    #[command(after_help = examples(&["delete my.store doc-7 doc-9", "delete my.store --filter \"year < 2000\""]))]
    Delete(delete::Delete),
    /// Print a document's metadata and stored vectors as JSON
    #[command(after_help = examples(&["get my.store doc-7"]))]
    Get(get::Get),
    /// Show what a store holds, and where its bytes are
    #[command(after_help = examples(&["stats my.store --memory 512MiB"]))]
    Stats(stats::Stats),
    /// Check every page of a store, and its index
    #[command(after_help = examples(&["verify my.store"]))]
    Verify(verify::Verify),
    /// Return the disk space of deleted documents
    #[command(after_help = examples(&["compact my.store"]))]
    Compact(compact::Compact),
    /// Copy a store, even while it is written to
    #[command(after_help = examples(&["backup my.store /backups/monday.store"]))]
    Backup(backup::Backup),
    /// Write a store's documents as a folder of token vectors
    #[command(after_help = examples(&["export my.store docs/"]))]
    Export(export::Export),
    /// Show which tokens of a document each query matched, as JSON Lines
    #[command(after_help = examples(&["explain my.store queries/ doc-7"]))]
    Explain(explain::Explain),
    /// Print a script that completes this command in a shell
    #[command(after_help = examples(&["completions bash > ~/.local/share/bash-completion/completions/sheaf"]))]
    Completions(completions::Completions),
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
            Self::Explain(command) => command.run(out),
            Self::Completions(command) => command.run(out),
        }
    }
}
