//! `sheaf load`

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use sheafdb::{Codec, Error, Linking, LoadOptions, Metric, Simd, Store};

use super::flags::{Memory, one_of, thread_count};
use crate::input::{Fields, Input, Item, Role, read_ahead};
use crate::output::{Bar, grouped, note, size};

#[derive(clap::Args)]
pub struct Load {
    /// The new store's folder, which must be missing or empty, or hold an interrupted load
    store: PathBuf,
    /// The documents: a folder with tokens.npy and doclens.npy, or files of another form
    input: PathBuf,
    #[command(flatten)]
    flags: LoadFlags,
    #[command(flatten)]
    fields: Fields,
}

#[derive(clap::Args)]
pub struct LoadFlags {
    /// The similarity of two tokens
    #[arg(long, default_value_t, value_parser = one_of(Metric::ALL, Metric::name))]
    pub metric: Metric,
    /// How to keep the token vectors
    #[arg(long, default_value_t, value_parser = one_of(Codec::ALL, Codec::name))]
    codec: Codec,
    #[command(flatten)]
    memory: Memory,
    /// Threads that build the index [default: one for each core]
    #[arg(long, value_name = "N", value_parser = thread_count())]
    threads: Option<usize>,
    /// The same input and seed give the same store
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How to build the bottom layer; insertion and paper are far slower baselines
    #[arg(long, default_value_t, value_parser = one_of(Linking::ALL, Linking::name))]
    linking: Linking,
}

impl Load {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let input = Input::open(&self.input, Role::Document, &self.fields)?;
        if !input.has_ids() {
            note("the input has no ids, so they are 0, 1, 2, …");
        }
        let (count, tokens) = input.size();
        let options =
            self.flags.options(input.dim()).expect(count, tokens).resumable(input.fingerprint());
        load(out, &self.store, options, count, |first| input.items(first)).map(drop)
    }
}

impl LoadFlags {
    pub fn options(&self, dim: usize) -> LoadOptions {
        let options = LoadOptions::new(dim).metric(self.metric).codec(self.codec);
        let options =
            options.threads(self.threads.unwrap_or(0)).seed(self.seed).linking(self.linking);
        self.memory.bytes.into_iter().fold(options, LoadOptions::memory)
    }
}

/// Loads about `count` documents with a progress bar, and writes one line about the result. `documents`
/// gives them from some number on.
pub fn load<I: Iterator<Item = Result<Item>> + Send>(
    out: &mut impl Write,
    folder: &Path,
    options: LoadOptions,
    count: u64,
    documents: impl FnOnce(u64) -> Result<I>,
) -> Result<Store> {
    let (start, bar) = (Instant::now(), Bar::default());
    let mut loader = options.progress(bar.reporter()).create(folder)?;
    let first = loader.position();
    if first > 0 {
        note(format_args!("resuming a load that had read {} documents", grouped(first)));
    }
    let documents = documents(first)?;
    let read = std::thread::scope(|scope| {
        for (done, document) in (1..).zip(read_ahead(scope, documents)) {
            let Item { id, vectors, metadata, .. } = document?;
            loader.add_with_metadata(&id, vectors, metadata.as_deref().unwrap_or("{}"))?;
            bar.show("reading", done, count.saturating_sub(first).max(done));
        }
        anyhow::Ok(())
    });
    // Bad input would stop the next try too, until the input changes and it starts again.
    if let Err(error) = read {
        if matches!(error.downcast_ref(), Some(Error::InvalidDocument { .. }))
            || !(error.is::<Error>() || error.is::<std::io::Error>())
        {
            loader.abandon();
        }
        return Err(error);
    }
    let store = loader.finish()?;
    bar.finish();
    let (stats, seconds) = (store.stats(), start.elapsed().as_secs_f64());
    let speed = match first {
        0 => format!("{} tokens/s", grouped((stats.tokens as f64 / seconds) as u64)),
        _ => "resumed".into(),
    };
    writeln!(
        out,
        "loaded {} documents, {} tokens, {} in {seconds:.1} s ({speed}, SIMD: {})",
        grouped(stats.documents),
        grouped(stats.tokens),
        size(stats.bytes),
        Simd::active(),
    )?;
    out.flush()?;
    Ok(store)
}
