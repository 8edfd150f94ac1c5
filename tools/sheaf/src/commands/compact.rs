//! `sheaf compact`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use sheafdb::Store;

use crate::output::size;

#[derive(clap::Args)]
pub struct Compact {
    /// The store's folder
    store: PathBuf,
}

impl Compact {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let store = Store::open(&self.store)?;
        let before = store.stats().bytes;
        store.compact()?;
        Ok(writeln!(out, "compacted from {} to {}", size(before), size(store.stats().bytes))?)
    }
}
