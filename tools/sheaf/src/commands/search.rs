//! `sheaf search`

use std::io::Write;

use anyhow::Result;

use super::flags::{SearchFlags, paths_in_use};
use crate::measure::Settings;
use crate::output::note;

#[derive(clap::Args)]
pub struct Search {
    #[command(flatten)]
    flags: SearchFlags,
    /// Print each hit's metadata too
    #[arg(long)]
    metadata: bool,
}

impl Search {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let settings = Settings { metadata: self.metadata, ..self.flags.settings()? };
        let (runner, queries) = self.flags.open()?;
        let (mut count, mut ms) = (0, 0.0);
        runner.run(queries, &settings, |query, timed| {
            (count, ms) = (count + 1, ms + timed.ms);
            self.flags.format.write(out, &query.id, &timed)?;
            Ok(out.flush()?)
        })?;
        let (noun, mean) =
            (if count == 1 { "query" } else { "queries" }, ms / f64::from(count.max(1)));
        note(format_args!("{count} {noun}, {mean:.2} ms each ({})", paths_in_use(&runner.store)));
        Ok(())
    }
}
