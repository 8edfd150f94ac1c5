//! `sheaf export`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use serde_json::json;
use sheafdb::{Error, Rescue, Store};

use crate::output::{Bar, FolderWriter, grouped, note};

const LOSSES: &str = "lost.jsonl";
const LOSSES_SHOWN: usize = 5;

#[derive(clap::Args)]
pub struct Export {
    /// The store's folder
    store: PathBuf,
    /// The folder for tokens.npy, doclens.npy, ids.txt and metadata.jsonl, which must be missing or empty
    target: PathBuf,
    /// Export what is readable in a damaged store, and list what is not in lost.jsonl
    #[arg(long)]
    rescue: bool,
}

impl Export {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        if self.rescue {
            return self.rescue(out);
        }
        let count = self.export().map_err(|error| match error.downcast_ref() {
            Some(Error::Damaged { .. } | Error::Disk { .. }) => {
                anyhow::anyhow!("{error:#}\n--rescue exports what is still readable")
            }
            _ => error,
        })?;
        self.report(out, count)
    }

    fn export(&self) -> Result<usize> {
        let (snapshot, bar) = (Store::open_read_only(&self.store)?.snapshot(), Bar::default());
        let stats = snapshot.stats();
        let mut folder = FolderWriter::create(&self.target, stats.dim, stats.codec)?;
        for (done, document) in (1..).zip(snapshot.documents()) {
            let document = document?;
            if !FolderWriter::can_carry(&document.id) {
                let id = document.id;
                bail!(
                    "ids.txt has one id a line, so it cannot carry {id:?}: --rescue exports it under an escaped id"
                );
            }
            folder.push(&document.id, &document.vectors, &document.metadata)?;
            bar.show("exporting", done, stats.documents);
        }
        bar.finish();
        folder.finish()
    }

    fn rescue(&self, out: &mut impl Write) -> Result<()> {
        let rescue = Rescue::open(&self.store)?;
        let mut folder = FolderWriter::create(&self.target, rescue.dim(), rescue.codec())?;
        let losses = rescue.run(|mut document| {
            if !FolderWriter::can_carry(&document.id) {
                document.id = json!(document.id).to_string();
                note(format_args!("the id {} is written as a JSON string", document.id));
            }
            folder.push(&document.id, &document.vectors, &document.metadata)
        })?;
        let count = folder.finish()?;
        self.report(out, count)?;
        if losses.is_empty() {
            return Ok(());
        }
        let lines: Vec<_> = losses
            .iter()
            .map(|loss| format!("{}\n", json!({ "id": loss.id, "reason": loss.reason })))
            .collect();
        let path = self.target.join(LOSSES);
        std::fs::write(&path, lines.concat()).with_context(|| path.display().to_string())?;
        lines
            .iter()
            .take(LOSSES_SHOWN)
            .for_each(|line| note(format_args!("lost: {}", line.trim_end())));
        bail!("not all could be rescued: {} lists {} losses", path.display(), losses.len())
    }

    fn report(&self, out: &mut impl Write, count: usize) -> Result<()> {
        writeln!(out, "exported {} documents to {}", grouped(count as u64), self.target.display())?;
        Ok(out.flush()?)
    }
}
