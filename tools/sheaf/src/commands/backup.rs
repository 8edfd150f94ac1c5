//! `sheaf backup`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use sheafdb::Store;

use crate::output::grouped;

#[derive(clap::Args)]
pub struct Backup {
    /// The store's folder; another process may be writing to it
    store: PathBuf,
    /// The copy's folder, which must be missing or empty
    target: PathBuf,
}

impl Backup {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let store = Store::open_read_only(&self.store)?;
        store.backup(&self.target)?;
        Ok(writeln!(
            out,
            "copied {} documents to {}",
            grouped(store.len() as u64),
            self.target.display()
        )?)
    }
}
