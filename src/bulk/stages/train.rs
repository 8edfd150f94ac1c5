//! Training the centroids on the chunks that have come.

use std::sync::Arc;

use super::Job;
use crate::codec::{Codebook, Corpus, Tokens};
use crate::index::rows::{CodebookReader, Record, write_codebook_to};
use crate::io::return_freed_memory;
use crate::progress::Stage;
use crate::storage::TableKind;
use crate::{Error, Result};

/// Documents that lie together are read together, up to this many bytes.
const READ_BYTES: usize = 2 << 20;
/// Skipping fewer bytes than this costs more than reading them.
const SMALL_GAP: usize = 64 << 10;

impl Job {
    /// Does nothing if there are centroids already. `served` is the tokens that they are for.
    pub fn train(&mut self, served: u64) -> Result<()> {
        if !self.coder.codebooks.is_empty() {
            return Ok(());
        }
        let memory = self.settings.room(self.size()) / 2;
        let mut trainer = self.settings.description.trainer(
            self.documents(),
            self.journal.state.size.tokens,
            memory,
        );
        trainer.served = served;
        let stage = self.settings.reporter.stage("training centroids", trainer.cells());
        let codebook = trainer.fit(&Chunks { job: self, stage: &stage })?;
        stage.advance(trainer.cells() - codebook.cells())?;
        return_freed_memory();

        let scratch = self.journal.scratch.clone();
        let mut writer = scratch.writer();
        write_codebook_to(TableKind::Draft, &codebook, &mut writer)?;
        self.coder.codebooks.push(Arc::new(codebook));
        self.journal.state.trained_end = self.documents();
        self.journal.commit(writer.finish()?, |_| false)
    }

    /// The centroids of the load that is being resumed, if it came so far.
    pub fn read_draft(&self) -> Result<Option<Codebook>> {
        let mut reader =
            CodebookReader::new(&self.settings.description, self.journal.entries(TableKind::Draft));
        for spool in self.journal.open_all(TableKind::Draft)? {
            for key in spool.entry().first_key..=spool.entry().last_key {
                let mut row = Vec::new();
                spool.read(spool.locate(key), &mut row)?;
                reader.push(key, &row).ok_or_else(|| spool.damaged(key))?;
            }
        }
        Ok(reader.finish())
    }
}

struct Chunks<'a> {
    job: &'a Job,
    stage: &'a Stage<'a>,
}

impl Corpus for Chunks<'_> {
    type Error = Error;

    fn scan(
        &self,
        wanted: &dyn Fn(u32) -> bool,
        visit: &mut dyn FnMut(u32, Tokens<'_>),
    ) -> Result<()> {
        return_freed_memory();
        let mut bytes = Vec::new();
        for entry in self.job.journal.entries(TableKind::Input) {
            self.stage.advance(0)?;
            let spool = self.job.journal.open(entry)?;
            let rows = (entry.first_key..=entry.last_key).filter(|&key| wanted(key));
            let rows: Vec<_> = rows.map(|key| (key, spool.locate(key))).collect();
            let together = |a: &std::ops::Range<usize>, b: &std::ops::Range<usize>| {
                b.start - a.end < SMALL_GAP && a.start / READ_BYTES == b.start / READ_BYTES
            };
            for rows in rows.chunk_by(|a, b| together(&a.1, &b.1)) {
                let start = rows[0].1.start;
                bytes.clear();
                spool.read(start..rows[rows.len() - 1].1.end, &mut bytes)?;
                for (document, row) in rows {
                    let record =
                        Record::parse(&self.job.coder, &bytes[row.start - start..row.end - start]);
                    visit(*document, record.ok_or_else(|| spool.damaged(*document))?.tokens);
                }
            }
        }
        Ok(())
    }

    fn advance(&self) -> Result<()> {
        self.stage.advance(1)
    }
}
