//! Sketching stored documents under the staged centroids.

use std::ops::Range;

use rayon::prelude::*;

use super::Halt;
use crate::codec::{Misfit, Sketch};
use crate::index::rows::{Edges, Record, postings, read_codebook};
use crate::index::{NumberSet, Sealed, Staging};
use crate::live::engine::Engine;
use crate::storage::{SegmentEntry, Sweep, TableKind};

/// Tokens that one task encodes, and tasks at a time.
const TASK_TOKENS: usize = 8192;
const TASKS: usize = 8;

impl Engine {
    /// Writes new sketches and postings, from where the staging stands up to the number `end`.
    pub(super) fn resketch(
        &self,
        sealed: &Sealed,
        gone: &NumberSet,
        end: u32,
    ) -> Result<(Vec<SegmentEntry>, Staging), Halt> {
        let (description, mut staging) = (&sealed.summary.description, sealed.summary.staging);
        let codebook = read_codebook(description, sealed.staged(TableKind::Centroids))?;
        if codebook.len() == 0 {
            return Err(sealed
                .staged(TableKind::Centroids)
                .damaged(0, "is followed by no centroids")
                .into());
        }
        let (mut writer, mut posted) =
            (self.segment_writer(sealed, sealed.deleted.len()), Vec::new());
        let mut flush = |tasks: &mut Vec<Task>, misfit: &mut Misfit| {
            let encoded: Vec<_> =
                tasks.par_iter_mut().map(|task| codebook.encode(&mut task.rows)).collect();
            for (task, (codes, more)) in tasks.drain(..).zip(encoded) {
                *misfit += more;
                let mut codes = &codes[..];
                for (document, tokens, is_twin) in task.documents {
                    let (codes, mut row) =
                        (codes.split_off(..tokens).unwrap_or_default(), Vec::new());
                    Sketch::write(description.metric.form(), codes, &mut row);
                    writer.push(TableKind::Sketches, document, &row)?;
                    if !is_twin {
                        postings::post(&codebook, document, codes, &mut posted);
                    }
                }
            }
            crate::Result::Ok(())
        };
        let split = staging.trained_end.clamp(staging.end, end);
        for (numbers, misfit) in
            [(staging.end..split, &mut staging.fit.trained), (split..end, &mut staging.fit.added)]
        {
            let (mut tasks, mut task) = (Vec::new(), Task::default());
            self.for_each_record(sealed, gone, numbers, |document, record, is_twin| {
                task.rows.extend(record.tokens.to_rows());
                task.documents.push((document, record.tokens.len(), is_twin));
                if task.rows.len() >= TASK_TOKENS * description.dim.min(256) {
                    tasks.push(std::mem::take(&mut task));
                }
                if tasks.len() == TASKS { flush(&mut tasks, misfit) } else { Ok(()) }
            })?;
            tasks.push(task);
            flush(&mut tasks, misfit)?;
        }

        posted.sort_by_key(|&(key, _)| key);
        for list in posted.chunk_by(|a, b| a.0 == b.0) {
            let mut entries: Vec<_> = list.iter().map(|&(_, entry)| entry).collect();
            postings::sort(&mut entries);
            writer.push(TableKind::Postings, list[0].0, entries.as_flattened())?;
        }
        Ok((writer.finish()?, Staging { end, ..staging }))
    }

    /// Visits the documents that have not gone, and says whether each is a twin.
    pub(super) fn for_each_record(
        &self,
        sealed: &Sealed,
        gone: &NumberSet,
        numbers: Range<u32>,
        mut visit: impl FnMut(u32, Record<'_>, bool) -> crate::Result<()>,
    ) -> Result<(), Halt> {
        let segments = sealed.table(TableKind::Records).segments();
        let first = segments.partition_point(|segment| segment.entry().last_key < numbers.start);
        let mut sweep = Sweep::new(&segments[first..]);
        while let Some(document) = sweep.next_key()?.filter(|&document| document < numbers.end) {
            self.go_on()?;
            if document >= numbers.start && !gone.contains(document) {
                let edges = sealed.table(TableKind::Edges).latest(document)?.and_then(Edges::parse);
                let record = sweep.parse(|row| Record::parse(&sealed.summary.description, row))?;
                visit(document, record, edges.is_some_and(|edges| edges.original.is_some()))?;
            }
        }
        Ok(())
    }
}

/// Documents whose tokens are encoded together: each one's number, length, and whether it is a twin.
#[derive(Default)]
struct Task {
    documents: Vec<(u32, usize, bool)>,
    rows: Vec<f32>,
}
