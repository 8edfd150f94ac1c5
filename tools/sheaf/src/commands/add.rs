//! `sheaf add`

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::io::{ErrorKind, Write};
use std::iter::zip;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use sheafdb::{Batch, Codec, LoadOptions, Metric, Store, Vectors};

use super::flags::{Memory, one_of, positive};
use crate::input::{Fields, Input, Item, Role, read_ahead};
use crate::output::{Bar, grouped, note};

/// Without `--batch`, a batch ends at this many documents or values.
const DOCUMENTS: usize = 128;
const VALUES: usize = 1 << 24;
/// Even `res2` keeps a token this close to what it was.
const LEAST_COSINE: f64 = 0.8;

#[derive(clap::Args)]
pub struct Add {
    /// The store's folder; a store is made there if there is none
    store: PathBuf,
    /// The documents: a folder with tokens.npy, doclens.npy and ids.txt, or files of another form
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
    #[command(flatten)]
    fields: Fields,
}

impl Add {
    pub fn run(self, out: &mut impl Write) -> Result<()> {
        let input = Input::open(&self.input, Role::Document, &self.fields)?;
        let store = self.open(input.dim())?;
        let (total, bar) = (input.size().0, Bar::default());
        let (mut committed, mut replaced) = (0, 0);
        let mut commit = |batch: &Batch<'_>| {
            replaced += store.commit(batch)?.replaced;
            committed += batch.len();
            bar.suspend(|| acknowledge(out, committed))?;
            bar.show("adding", committed as u64, total.max(committed as u64));
            anyhow::Ok(())
        };
        let (has_ids, mut seen) = (input.has_ids(), input.has_unchecked_ids().then(HashSet::new));
        let outcome = std::thread::scope(|scope| {
            let (mut batch, mut values, hashers) =
                (Batch::new(), 0, [RandomState::new(), RandomState::new()]);
            for document in read_ahead(scope, input.items(0)?) {
                let Item { id, vectors, metadata, .. } = document?;
                let is_new = seen.as_mut().is_none_or(|seen| {
                    seen.insert(hashers.each_ref().map(|hasher| hasher.hash_one(&id)))
                });
                ensure!(is_new, "the id {id:?} is repeated in {}", self.input.display());
                if !has_ids {
                    ensure!(
                        store.get(&id)?.is_none_or(|stored| is_alike(&stored.vectors, &vectors)),
                        "the input has no ids, and its number {id} would replace another document: \
                         give it an ids.txt, or name a field with --id-field"
                    );
                }
                values += vectors.values().len();
                batch.add_with_metadata(id, vectors, metadata.unwrap_or_else(|| "{}".into()));
                if self.batch.map_or(batch.len() == DOCUMENTS || values >= VALUES, |size| {
                    batch.len() == size
                }) {
                    commit(&batch)?;
                    (batch, values) = (Batch::new(), 0);
                }
            }
            if batch.is_empty() { Ok(()) } else { commit(&batch) }
        });
        outcome.with_context(|| format!("{committed} documents are committed"))?;
        bar.show("finishing the index", 0, 1);
        let documents = store.len();
        store.close().with_context(|| {
            format!("all {committed} documents are committed, but the upkeep failed")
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
        let settings = self.metric.into_iter().fold(LoadOptions::new(dim), LoadOptions::metric);
        let settings = self.codec.into_iter().fold(settings, LoadOptions::codec);
        Ok(self.memory.options().create(settings).open(&self.store)?)
    }
}

/// Whether they are one document, but for what a codec or the cosine metric changes.
fn is_alike(stored: &Vectors<'_>, given: &Vectors<'_>) -> bool {
    let dot = |a: &[f32], b: &[f32]| zip(a, b).map(|(&a, &b)| a as f64 * b as f64).sum::<f64>();
    stored.len() == given.len()
        && zip(stored.values().chunks(stored.dim()), given.values().chunks(given.dim()))
            .all(|(a, b)| dot(a, b) >= LEAST_COSINE * (dot(a, a) * dot(b, b)).sqrt())
}

/// The work goes on if nobody reads this any more.
fn acknowledge(out: &mut impl Write, committed: usize) -> std::io::Result<()> {
    match writeln!(out, "committed {committed}").and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}
