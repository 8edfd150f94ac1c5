//! Renewing the centroids, a piece at a time.
//!
//! The new centroids, and the sketches and postings under them, are staged in the manifest as
//! they are made. Searches use the old ones until all are there, and a restart loses one piece.

use super::Halt;
use crate::Error;
use crate::codec::{Codebook, Corpus, Tokens};
use crate::index::rows::{GENERATIONS, generation_of, write_codebook};
use crate::index::{Index, NumberSet, Sealed, Staging};
use crate::live::engine::{Engine, Keep};
use crate::storage::{SegmentEntry, TableKind};

/// A renewal has about this many pieces, if memory allows, since each adds a run of postings.
const PIECES: u32 = 12;
/// What a piece holds for each token: its posting, and room to sort it.
const BYTES_PER_TOKEN: u64 = 32;

const RENEWED: [TableKind; 3] = [TableKind::Centroids, TableKind::Sketches, TableKind::Postings];

impl Engine {
    /// Gives a store that started empty its first centroids. The caller has the indexing lock.
    pub(in crate::live) fn train_first(&self, index: &Index) -> crate::Result<()> {
        let documents = index.live(index.pending()).count() as u32;
        let trainer = index.description().trainer(documents, index.roster.tokens, u64::MAX);
        let codebook = trainer.fit(&Pending(index))?;
        let segments = self.write_centroids(&index.sealed, &codebook)?;
        self.edit(Keep::Overlay, |manifest, _| {
            manifest.segments.retain(|entry| entry.table != TableKind::Centroids);
            manifest.segments.extend(segments);
        })
    }

    pub(super) fn train_next(&self, sealed: &Sealed, gone: &NumberSet) -> Result<(), Halt> {
        let mut trainer = sealed.summary.description.trainer(
            sealed.documents(),
            sealed.summary.tokens,
            sealed.memory / 8,
        );
        let is_free =
            |next: &u32| sealed.coder.codebooks.iter().all(|kept| kept.generation != *next);
        let later =
            (1..GENERATIONS).map(|step| (sealed.codebook().generation + step) % GENERATIONS);
        trainer.generation = later.into_iter().find(is_free).unwrap_or_default();
        let codebook = trainer.fit(&Stored { engine: self, sealed, gone })?;
        if codebook.len() == 0 {
            return Err(Error::damaged(
                &self.folder.manifest_path(),
                "it counts documents that have no records",
            )
            .into());
        }
        let segments = self.write_centroids(sealed, &codebook)?;
        self.stage(segments, Staging { trained_end: sealed.summary.end, ..Staging::default() })
    }

    pub(super) fn resketch_some(&self, sealed: &Sealed, gone: &NumberSet) -> Result<(), Halt> {
        let (start, end) = (sealed.summary.staging.end, sealed.summary.end);
        let per_document =
            BYTES_PER_TOKEN * sealed.summary.tokens / u64::from(sealed.documents().max(1));
        let fitting = (sealed.memory / 8 / per_document.max(1)).min(u32::MAX.into()) as u32;
        let piece = (sealed.documents() / PIECES).min(fitting).max(self.tuning.resketch_documents);
        let end = sealed.deleted.others(start..end).nth(piece as usize).unwrap_or(end);
        let (segments, staging) = self.resketch(sealed, gone, end)?;
        self.stage(segments, staging)
    }

    /// Pauses indexing, sketches the last documents, and puts the staged tables to use.
    pub(super) fn switch_centroids(&self) -> Result<(), Halt> {
        let _only_indexer = self.indexing.lock();
        self.guarded(|| self.checkpoint())?;
        let sealed = self.sealed();
        let (segments, staging) =
            self.resketch(&sealed, &Index::new(sealed.clone()).gone()?, sealed.summary.end)?;
        // A commit that is under way may still have been encoded with the outgoing centroids.
        let needed = staging.generations | 1 << (sealed.codebook().generation % 64);
        let is_outdated = |entry: &SegmentEntry| match entry.table {
            TableKind::Archive => needed >> (generation_of(entry) % 64) & 1 == 0,
            table => RENEWED.contains(&table),
        };
        Ok(self.edit(Keep::Nothing, |manifest, summary| {
            manifest.segments.retain(|entry| entry.staged || !is_outdated(entry));
            manifest.segments.iter_mut().for_each(|entry| entry.staged = false);
            manifest.segments.extend(segments);
            (summary.fit, summary.staging) = (staging.fit, Staging::default());
        })?)
    }

    fn write_centroids(
        &self,
        sealed: &Sealed,
        codebook: &Codebook,
    ) -> crate::Result<Vec<SegmentEntry>> {
        let mut writer = self.segment_writer(sealed, sealed.deleted.len());
        write_codebook(&sealed.summary.description, codebook, &mut writer)?;
        writer.finish()
    }

    fn stage(&self, segments: Vec<SegmentEntry>, staging: Staging) -> Result<(), Halt> {
        Ok(self.edit(Keep::Overlay, |manifest, summary| {
            manifest
                .segments
                .extend(segments.into_iter().map(|entry| SegmentEntry { staged: true, ..entry }));
            summary.staging = staging;
        })?)
    }
}

/// The documents that are not indexed yet.
struct Pending<'a>(&'a Index);

impl Corpus for Pending<'_> {
    type Error = Error;

    fn scan(
        &self,
        wanted: &dyn Fn(u32) -> bool,
        visit: &mut dyn FnMut(u32, Tokens<'_>),
    ) -> crate::Result<()> {
        let mut documents = self.0.live(self.0.pending()).filter(|&document| wanted(document));
        documents.try_for_each(|document| {
            self.0.record(document).map(|record| visit(document, record.tokens))
        })
    }

    fn advance(&self) -> crate::Result<()> {
        Ok(())
    }
}

/// The documents in segments.
struct Stored<'a> {
    engine: &'a Engine,
    sealed: &'a Sealed,
    gone: &'a NumberSet,
}

impl Corpus for Stored<'_> {
    type Error = Halt;

    fn scan(
        &self,
        wanted: &dyn Fn(u32) -> bool,
        visit: &mut dyn FnMut(u32, Tokens<'_>),
    ) -> Result<(), Halt> {
        let is_wanted = |document| !self.gone.contains(document) && wanted(document);
        self.engine.for_each_record(
            self.sealed,
            0..self.sealed.summary.end,
            &is_wanted,
            |document, record| {
                visit(document, record.tokens);
                Ok(())
            },
        )
    }

    fn advance(&self) -> Result<(), Halt> {
        self.engine.go_on()
    }
}
