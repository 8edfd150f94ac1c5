//! The `sheaf` command, and its readers and writers for the project's other tools. This is no
//! stable API.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]
#![allow(missing_docs)]

pub mod commands;
mod generate;
pub mod input;
mod measure;
pub mod output;

use std::io::{self, BufWriter, ErrorKind, Stdout, Write};

/// Runs a command with standard output, reports its error, and returns the exit code.
pub fn run(command: impl FnOnce(&mut BufWriter<Stdout>) -> anyhow::Result<()>) -> u8 {
    let mut out = BufWriter::new(io::stdout());
    let outcome = command(&mut out);
    match outcome.and(out.flush().map_err(Into::into)) {
        Ok(()) => 0,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            output::note(format_args!("error: {error:#}"));
            1
        }
    }
}

/// A reader such as `head` has seen enough, which is no failure.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}
