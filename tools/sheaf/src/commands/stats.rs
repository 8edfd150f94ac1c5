//! `sheaf stats`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;

use super::flags::Memory;
use crate::output::{stats_json, write_json_line, write_stats};

#[derive(clap::Args)]
pub struct Stats {
    /// The store's folder
    store: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    memory: Memory,
}

impl Stats {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let store = self.memory.options().read_only(true).open(&self.store)?;
        if !self.json {
            return write_stats(out, &store);
        }
        let mut object = stats_json(&store.stats());
        object["io"] = store.io().name().into();
        write_json_line(out, &object)
    }
}
