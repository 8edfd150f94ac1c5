//! `sheaf verify`

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use sheafdb::Store;

use crate::output::{Bar, grouped, size};

#[derive(clap::Args)]
pub struct Verify {
    /// The store's folder
    store: PathBuf,
}

impl Verify {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let (store, bar) = (Store::open_read_only(&self.store)?, Bar::default());
        store.snapshot().verify_with_progress(bar.reporter())?;
        bar.finish();
        let stats = store.stats();
        Ok(writeln!(out, "ok: {} documents in {}", grouped(stats.documents), size(stats.bytes))?)
    }
}
