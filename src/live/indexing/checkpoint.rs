//! A checkpoint: the rows in memory become new segments, and the logs that they cover go.
//!
//! It writes only what has changed since the last one, and commits go on meanwhile.

use crate::Result;
use crate::index::Index;
use crate::index::rows::merge_rows;
use crate::live::engine::{Engine, Keep};
use crate::storage::TableKind;

impl Engine {
    pub(super) fn is_checkpoint_due(&self) -> bool {
        let index = self.index();
        let (roster, (fewest, most)) =
            (index.roster.trimmed(&index.sealed), self.tuning.log_operations);
        // A young store checkpoints early, since only then can its centroids catch up.
        roster.logged_operations >= (index.sealed.documents() as usize).clamp(fewest, most)
            || roster.logged_bytes >= self.tuning.log_bytes
    }

    pub fn checkpoint_now(&self) -> Result<()> {
        let _only_indexer = self.indexing.lock();
        self.guarded(|| self.checkpoint())
    }

    /// Covers every batch that is committed by now. The caller has the indexing lock.
    pub fn checkpoint(&self) -> Result<()> {
        let (roster, logs) = {
            let mut log = self.log.lock();
            // The next log must not outlast the end of this one.
            self.guarded(|| log.take().map_or(Ok(()), |mut log| log.sync()))?;
            let index = self.index();
            (index.roster.clone(), index.sealed.manifest.logs.clone())
        };
        if logs.is_empty() {
            return Ok(());
        }
        while self.step(roster.sequence)? {}

        let index = Index { roster, ..(*self.index()).clone() };
        let gone = index.gone()?;
        let (mut writer, mut merged) =
            (self.segment_writer(&index.sealed, index.roster.deleted.len()), Vec::new());
        for table in TableKind::ALL {
            let mut rows: Vec<_> = index.overlay.table(table).iter().collect();
            if table == TableKind::Deleted {
                rows.extend(index.roster.deleted.rows_since(&index.sealed.deleted));
            }
            rows.sort_unstable_by_key(|&(key, _)| key);
            for (key, row) in &rows {
                merge_rows(table, *key, &gone, || Ok(std::slice::from_ref(row)), &mut merged)?;
                if !merged.is_empty() {
                    writer.push(table, *key, &merged)?;
                }
            }
        }
        let (segments, entry) = (writer.finish()?, index.upper_entry()?);
        self.edit(Keep::Nothing, |manifest, summary| {
            manifest.sequence = index.roster.sequence;
            manifest.logs.retain(|log| !logs.contains(log));
            manifest.segments.extend(segments);
            (summary.end, summary.tokens) = (index.roster.end, index.roster.tokens);
            (summary.entry, summary.fit.added) = (entry, index.overlay.misfit);
        })
    }
}
