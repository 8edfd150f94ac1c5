//! `sheaf load`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use sheafdb::{Codec, Linking, LoadOptions, Metric, Simd, Store};

use super::flags::{one_of, thread_count};
use crate::input::{Folder, Item, read_ahead};
use crate::output::{Bar, grouped, note, size};

#[derive(clap::Args)]
pub struct Load {
    /// The new store's folder, which must be missing or empty
    store: PathBuf,
    /// A folder with tokens.npy and doclens.npy, and optionally ids.txt
    input: PathBuf,
    /// The similarity of two tokens
    #[arg(long, default_value_t, value_parser = one_of(Metric::ALL, Metric::name))]
    metric: Metric,
    /// How to keep the token vectors
    #[arg(long, default_value_t, value_parser = one_of(Codec::ALL, Codec::name))]
    codec: Codec,
    /// Threads that build the index [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count())]
    threads: Option<usize>,
    /// The same input and seed give the same store
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How to build the bottom layer; insertion is the paper's way, and far slower
    #[arg(long, default_value_t, value_parser = one_of(Linking::ALL, Linking::name))]
    linking: Linking,
}

impl Load {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let input = open_documents(&self.input)?;
        let options = LoadOptions::new(input.dim()).metric(self.metric).codec(self.codec);
        let options =
            options.threads(self.threads.unwrap_or(0)).seed(self.seed).linking(self.linking);
        load(out, &self.store, options, input.len(), input.documents()).map(drop)
    }
}

pub fn open_documents(path: &Path) -> Result<Folder> {
    let input = Folder::open(path, "document")?;
    if input.has_metadata() {
        note("warning: metadata.jsonl is left out, since stores hold no metadata");
    }
    Ok(input)
}

/// Loads `count` documents with a progress bar, and writes one line about the result.
pub fn load(
    out: &mut impl Write,
    folder: &Path,
    options: LoadOptions,
    count: usize,
    documents: impl Iterator<Item = Result<Item>> + Send,
) -> Result<Store> {
    let (start, bar) = (Instant::now(), Bar::default());
    let mut loader = options.progress(bar.reporter()).create(folder)?;
    std::thread::scope(|scope| {
        for (done, document) in (1..).zip(read_ahead(scope, documents)) {
            let Item { id, vectors, .. } = document?;
            loader.add(&id, vectors)?;
            bar.show("reading", done, count as u64);
        }
        anyhow::Ok(())
    })?;
    let store = loader.finish()?;
    bar.finish();
    let (stats, seconds) = (store.stats(), start.elapsed().as_secs_f64());
    writeln!(
        out,
        "loaded {} documents, {} tokens, {} in {seconds:.1} s ({} tokens/s, SIMD: {})",
        grouped(stats.documents),
        grouped(stats.tokens),
        size(stats.bytes),
        grouped((stats.tokens as f64 / seconds) as u64),
        Simd::active(),
    )?;
    out.flush()?;
    Ok(store)
}
