//! Running the stages, from a scratch file to a manifest.

use xxhash_rust::xxh3::Xxh3;

use super::ant::{self, AntLists};
use super::clusters::Clusters;
use super::corpus::Spill;
use super::link::{DEGREE, Linker, Linking};
use super::train::train;
use super::write::Built;
use crate::Result;
use crate::codec::Codec;
use crate::index::Description;
use crate::progress::Reporter;
use crate::similarity::Metric;
use crate::storage::{Folder, Manifest, SegmentWriter};

/// The choices that shape a new store.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub dim: usize,
    pub metric: Metric,
    pub codec: Codec,
    pub linking: Linking,
    pub seed: u64,
    pub segment_bytes: u64,
    pub reporter: Reporter,
}

/// Builds the index on the current rayon pool. When this returns, the store is durable.
pub(crate) fn build(
    folder: &Folder,
    settings: &Settings,
    ids: &[String],
    spill: Spill,
) -> Result<()> {
    let &Settings { dim, metric, codec, linking, seed, segment_bytes, ref reporter } = settings;
    let corpus = &spill.into_corpus()?;
    let codebook = &train(corpus, metric.form(), seed, reporter);
    let clusters = &Clusters::assign(corpus, codebook, reporter);
    let ant = &AntLists::build(corpus, codebook, clusters, reporter);
    let graph = &Linker { corpus, form: metric.form(), seed, reporter }.link(linking, ant)?;

    let (documents, tokens) = (corpus.documents(), corpus.tokens() as u64);
    let description = Description {
        dim,
        metric,
        codec,
        degree: DEGREE,
        ant_width: ant::WIDTH,
        documents,
        tokens,
        seed,
    };
    // Drawn from the content, the salt differs between stores and yet repeats with the input.
    let mut salt = Xxh3::with_seed(corpus.fingerprint ^ segment_bytes ^ linking as u64);
    salt.update(&description.to_bytes());
    for id in ids {
        salt.update(id.as_bytes());
        salt.update(&[0xff]);
    }
    let mut writer = SegmentWriter::new(folder, segment_bytes, salt.digest());
    Built { description, ids, corpus, codebook, clusters, ant, graph }
        .write(&mut writer, reporter)?;
    Manifest { description: description.to_bytes(), segments: writer.finish()? }.write(folder)
}
