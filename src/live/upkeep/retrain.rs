//! Renewing the centroids, a piece at a time.
//!
//! The new centroids, and the sketches and postings under them, are staged in the manifest as
//! they are made. Searches use the old ones until all are there, and a restart loses one piece.

use std::convert::Infallible;

use super::Halt;
use crate::codec::{Codebook, Trainer};
use crate::index::rows::write_codebook;
use crate::index::{Description, Index, NumberSet, Sealed, Staging};
use crate::live::engine::{Engine, Keep};
use crate::storage::{SegmentEntry, TableKind};

/// A renewal has at most about this many pieces, since each adds a run of postings.
const PIECES: u32 = 12;

const RENEWED: [TableKind; 3] = [TableKind::Centroids, TableKind::Sketches, TableKind::Postings];

impl Engine {
    /// Gives a store that started empty its first centroids. The caller has the indexing lock.
    pub(in crate::live) fn train_first(&self, index: &Index) -> crate::Result<()> {
        let mut trainer = trainer(index.description(), index.roster.tokens);
        for document in index.live(index.pending()) {
            trainer.show(&index.record(document)?.tokens.unpack());
        }
        let Ok(codebook) = trainer.fit(|_| Ok::<_, Infallible>(()));
        let segments = self.write_centroids(&index.sealed, &codebook)?;
        self.edit(Keep::Overlay, |manifest, _| {
            manifest.segments.retain(|entry| entry.table != TableKind::Centroids);
            manifest.segments.extend(segments);
        })
    }

    pub(super) fn train_next(&self, sealed: &Sealed, gone: &NumberSet) -> Result<(), Halt> {
        let mut trainer = trainer(&sealed.summary.description, sealed.summary.tokens);
        self.for_each_record(sealed, gone, 0..sealed.summary.end, |_, record, is_twin| {
            if !is_twin {
                trainer.show(&record.tokens.unpack());
            }
            Ok(())
        })?;
        if trainer.len() == 0 {
            return Err(sealed
                .table(TableKind::Edges)
                .damaged(0, "starts a store of only twins")
                .into());
        }
        let segments = self.write_centroids(sealed, &trainer.fit(|_| self.go_on())?)?;
        self.stage(segments, Staging { trained_end: sealed.summary.end, ..Staging::default() })
    }

    pub(super) fn resketch_some(&self, sealed: &Sealed, gone: &NumberSet) -> Result<(), Halt> {
        let (start, end) = (sealed.summary.staging.end, sealed.summary.end);
        let piece = (sealed.documents() / PIECES).max(self.tuning.resketch_documents);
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
        Ok(self.edit(Keep::Nothing, |manifest, summary| {
            manifest.segments.retain(|entry| entry.staged || !RENEWED.contains(&entry.table));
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
        write_codebook(codebook, &mut writer)?;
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

fn trainer(description: &Description, tokens: u64) -> Trainer {
    let &Description { dim, metric, codec, seed, .. } = description;
    Trainer::new(metric.form(), codec.element(), dim, tokens as usize, seed)
}
