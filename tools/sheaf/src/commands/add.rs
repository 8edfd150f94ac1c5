//! `sheaf add`

use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use sheafdb::{Batch, Codec, LoadOptions, Metric, Store};

use super::flags::{Memory, one_of, positive};
use super::load::open_documents;
use crate::input::{Item, read_ahead};
use crate::output::{Bar, grouped, note};

/// Without `--batch`, a batch ends at this many documents or values.
const DOCUMENTS: usize = 128;
const VALUES: usize = 1 << 24;

#[derive(clap::Args)]
pub struct Add {
    /// The store's folder; a store is made there if there is none
    store: PathBuf,
    /// A folder with tokens.npy, doclens.npy and ids.txt
    input: PathBuf,
    /// Documents in each atomic, durable commit [default: up to 128]
    #[arg(long, value_name = "N", value_parser = positive)]
    batch: Option<usize>,
    /// For a new store, the similarity of two tokens [default: ip]
    #[arg(long, value_parser = one_of(Metric::ALL, Metric::name))]
    metric: Option<Metric>,
    /// For a new store, how to keep the token vectors [default: f16]
    #[arg(long, value_parser = one_of(Codec::ALL, Codec::name))]
    codec: Option<Codec>,
    #[command(flatten)]
    memory: Memory,
}

impl Add {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let input = open_documents(&self.input)?;
        let store = self.open(input.dim())?;
        if !input.has_ids() && !store.is_empty() {
            note(
                "warning: there is no ids.txt, so the ids are 0, 1, 2, … and replace any such documents",
            );
        }
        let (total, bar) = (input.size().0 as usize, Bar::default());
        let (mut committed, mut replaced) = (0, 0);
        std::thread::scope(|scope| {
            let (mut batch, mut values) = (Batch::new(), 0);
            for document in read_ahead(scope, input.documents(0)?) {
                let Item { id, vectors, .. } = document?;
                values += vectors.values().len();
                batch.add(id, vectors);
                let is_full = match self.batch {
                    Some(size) => batch.len() == size,
                    None => batch.len() == DOCUMENTS || values >= VALUES,
                };
                if is_full || committed + batch.len() == total {
                    replaced += store.commit(&batch)?.replaced;
                    committed += batch.len();
                    bar.suspend(|| acknowledge(out, committed))?;
                    bar.show("adding", committed as u64, total as u64);
                    (batch, values) = (Batch::new(), 0);
                }
            }
            anyhow::Ok(())
        })
        .with_context(|| format!("{committed} of {total} documents are committed"))?;
        bar.show("finishing the index", 0, 1);
        let documents = store.len();
        store.close().with_context(|| {
            format!("all {total} documents are committed, but the upkeep failed")
        })?;
        bar.finish();
        let [added, replaced, documents] =
            [committed - replaced, replaced, documents].map(|count| grouped(count as u64));
        note(format_args!(
            "added {added} and replaced {replaced}; the store has {documents} documents"
        ));
        Ok(())
    }

    fn open(&self, dim: usize) -> Result<Store> {
        let (metric, codec) = (self.metric.unwrap_or_default(), self.codec.unwrap_or_default());
        let store = self
            .memory
            .options()
            .create(LoadOptions::new(dim).metric(metric).codec(codec))
            .open(&self.store)?;
        let (path, stats) = (self.store.display(), store.stats());
        ensure!(
            self.metric.is_none() || metric == stats.metric,
            "{path} has the metric {}, not {metric}",
            stats.metric
        );
        ensure!(
            self.codec.is_none() || codec == stats.codec,
            "{path} has the codec {}, not {codec}",
            stats.codec
        );
        Ok(store)
    }
}

/// The work goes on if nobody reads this any more.
fn acknowledge(out: &mut impl Write, committed: usize) -> std::io::Result<()> {
    match writeln!(out, "committed {committed}").and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}
