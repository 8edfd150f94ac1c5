//! The `sheaf` command: load, search and change sheafdb stores.

use std::process::ExitCode;

use clap::Parser;
use sheafdb_cli::commands::Cli;

fn main() -> ExitCode {
    let command = Cli::parse().command;
    sheafdb_cli::run(|out| command.run(out)).into()
}
