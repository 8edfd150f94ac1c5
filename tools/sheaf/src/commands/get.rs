//! `sheaf get`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use sheafdb::Store;

use crate::output::write_json_line;

#[derive(clap::Args)]
pub struct Get {
    /// The store's folder
    store: PathBuf,
    /// The document's id
    #[arg(allow_negative_numbers = true)]
    id: String,
}

#[derive(serde::Serialize)]
struct Line<'a> {
    id: &'a str,
    metadata: &'a serde_json::value::RawValue,
    vectors: Vec<&'a [f32]>,
}

impl Get {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let found = Store::open_read_only(&self.store)?.get(&self.id)?;
        let document = found
            .with_context(|| format!("{} has no document {:?}", self.store.display(), self.id))?;
        write_json_line(
            out,
            &Line {
                id: &document.id,
                metadata: serde_json::from_str(&document.metadata)?,
                vectors: document.vectors.tokens().collect(),
            },
        )
    }
}
