//! Running the stages, from a scratch file to a manifest.

use std::convert::Infallible;

use xxhash_rust::xxh3::Xxh3;

use super::ant::AntLists;
use super::clusters::Clusters;
use super::corpus::{Corpus, Spill};
use super::link::{Linker, Linking};
use super::write::Built;
use crate::Result;
use crate::codec::{Codebook, Trainer};
use crate::index::{Description, Fit, Summary};
use crate::progress::Reporter;
use crate::storage::{Folder, Manifest, Namer, SegmentWriter};

/// The choices that shape a new store.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub description: Description,
    pub linking: Linking,
    pub reporter: Reporter,
}

/// Builds the index on the current rayon pool. When this returns, the store is durable.
pub(crate) fn build(
    folder: &Folder,
    settings: &Settings,
    ids: &[String],
    spill: Spill,
) -> Result<()> {
    let &Settings { description, linking, ref reporter } = settings;
    let Description { metric, seed, segment_bytes, .. } = description;
    let corpus = &spill.into_corpus()?;
    let codebook = &train(corpus, settings);
    let clusters = &Clusters::assign(corpus, codebook, reporter);
    let ant = &AntLists::build(corpus, codebook, clusters, reporter);
    let graph = &Linker { corpus, form: metric.form(), seed, reporter }.link(linking, ant)?;

    let summary = Summary {
        description,
        end: corpus.documents(),
        tokens: corpus.tokens() as u64,
        entry: graph.upper_entry(),
        fit: Fit { trained: clusters.misfit, ..Fit::default() },
        staging: Default::default(),
    };
    // Drawn from the content, the salt differs between stores and yet repeats with the input.
    let mut salt = Xxh3::with_seed(linking as u64);
    salt.update(&summary.to_bytes());
    salt.update(bytemuck::cast_slice(&corpus.hashes));
    for id in ids {
        salt.update(id.as_bytes());
        salt.update(&[0xff]);
    }
    let namer = Namer::new(1, salt.digest());
    let mut writer = SegmentWriter::new(folder, &namer, segment_bytes, 0);
    Built { description, ids, corpus, codebook, clusters, ant, graph }
        .write(&mut writer, reporter)?;
    let (segments, summary) = (writer.finish()?, summary.to_bytes());
    Manifest { summary, sequence: 0, next_file: namer.next(), logs: Vec::new(), segments }
        .write(folder)
}

fn train(corpus: &Corpus, settings: &Settings) -> Codebook {
    let Description { dim, metric, seed, .. } = settings.description;
    let tokens = corpus.originals().map(|document| corpus.tokens_of(document).len()).sum();
    let mut trainer = Trainer::new(metric.form(), corpus.element, dim, tokens, seed);
    corpus
        .originals()
        .for_each(|document| trainer.show(corpus.encoded(corpus.tokens_of(document))));
    let stage = settings.reporter.stage("training centroids", trainer.len());
    let Ok(codebook) = trainer.fit(|done| {
        stage.advance(done);
        Ok::<_, Infallible>(())
    });
    codebook
}
