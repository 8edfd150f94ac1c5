//! `sheaf delete`

use std::collections::HashSet;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use sheafdb::{Batch, Store};

use crate::input::Lines;
use crate::output::note;

#[derive(clap::Args)]
pub struct Delete {
    /// The store's folder
    store: PathBuf,
    /// The documents' ids
    #[arg(allow_negative_numbers = true, required_unless_present = "ids")]
    id: Vec<String>,
    /// A file with one id a line
    #[arg(long, value_name = "FILE")]
    ids: Option<PathBuf>,
}

impl Delete {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let listed = self.ids.as_deref().map(Lines::open).transpose()?;
        let listed = listed.into_iter().flatten().collect::<Result<Vec<_>>>()?;
        let listed = listed.iter().map(|(_, id)| id.as_str());
        let (mut seen, mut batch) = (HashSet::new(), Batch::new());
        let ids: Vec<&str> = self
            .id
            .iter()
            .map(String::as_str)
            .chain(listed)
            .filter(|&id| seen.insert(id))
            .collect();
        ids.iter().for_each(|&id| _ = batch.delete(id));

        let store = Store::open(&self.store)?;
        let before = store.snapshot();
        let deleted = store.commit(&batch)?.deleted;
        if deleted < ids.len() {
            let example = ids.iter().find(|id| matches!(before.get(id), Ok(None))).unwrap_or(&"");
            note(format_args!(
                "{} of the ids were not there, such as {example:?}",
                ids.len() - deleted
            ));
        }
        drop(before);
        writeln!(out, "deleted {deleted}")?;
        let acknowledged = out.flush();
        store.close().context("the deletes are committed, but the upkeep failed")?;
        Ok(acknowledged?)
    }
}
