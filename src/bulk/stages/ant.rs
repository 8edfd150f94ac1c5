//! Going through the cells: each one's probes are gathered from all chunks, and its postings and
//! ANT lists are written while the next is worked on.

use std::ops::Range;

use super::Job;
use super::cell::{Cell, Found};
use crate::Result;
use crate::bulk::scratch::Step;
use crate::index::rows::postings;
use crate::storage::{SegmentWriter, Spool, TableKind};

/// The tokens of a cell that are worked on together. A cell that is far larger than most is cut
/// into several windows, in the order of the input.
struct Unit {
    window: u64,
    cell: usize,
    tokens: Range<u64>,
}

/// Says in which file and under which key the lists of a cell and a chunk are.
#[derive(Clone, Copy)]
pub(super) struct ListKeys {
    chunks: u32,
    per_group: u32,
}

impl ListKeys {
    pub fn key(self, cell: usize, chunk: u32) -> u32 {
        cell as u32 * self.chunks + chunk
    }

    pub fn group_of(self, key: u32) -> u32 {
        key % self.chunks / self.per_group
    }
}

impl Job {
    pub(super) fn list_keys(&self) -> ListKeys {
        let state = &self.journal.state;
        let chunks =
            (state.chunks_gone + self.journal.entries(TableKind::Probes).count() as u32).max(1);
        ListKeys {
            chunks,
            per_group: chunks.div_ceil(self.settings.groups(state.size.tokens) as u32),
        }
    }

    pub fn find_neighbours(&mut self) -> Result<()> {
        let (chunks, twins) = (self.journal.open_all(TableKind::Probes)?, self.twins()?);
        let (batches, layout, keys) = (self.batches(&chunks), self.layout(), self.list_keys());
        let (scratch, reporter) = (self.journal.scratch.clone(), self.settings.reporter.clone());
        let batches = &batches[batches.len().min(self.journal.state.done as usize)..];
        let tokens = |unit: &Unit| (unit.tokens.end - unit.tokens.start) as usize;
        let stage =
            reporter.stage("finding token neighbours", batches.iter().flatten().map(tokens).sum());
        for units in batches {
            let (codebook, namer) = (self.codebook(), self.journal.namer());
            let mut posted = SegmentWriter::new(
                &scratch.folder,
                &namer,
                self.settings.description.segment_bytes,
                0,
            );
            let mut groups: Vec<_> =
                (0..=keys.group_of(keys.chunks - 1)).map(|_| scratch.writer()).collect();
            let read = |unit: &Unit| {
                let mut probes = Vec::with_capacity(tokens(unit) * layout.probe);
                let mut parts = chunks.iter().zip(shares(&chunks, unit, layout.probe));
                parts.try_for_each(|(chunk, share)| chunk.read(share, &mut probes)).map(|()| probes)
            };
            let mut write = |(unit, found): (&Unit, Found)| {
                let first = postings::centroid_key(codebook, codebook.numbers(unit.cell).start);
                (first..)
                    .zip(&found.postings)
                    .try_for_each(|(key, row)| posted.push(TableKind::Postings, key, row))?;
                let mut lists = &found.lists[..];
                for (chunk, share) in (0..)
                    .zip(shares(&chunks, unit, layout.probe))
                    .filter(|(_, share)| !share.is_empty())
                {
                    let row = lists
                        .split_off(..share.len() / layout.probe * layout.list)
                        .unwrap_or_default();
                    groups[keys.group_of(chunk) as usize].push(
                        TableKind::Lists,
                        keys.key(unit.cell, chunk),
                        row,
                    )?;
                }
                stage.advance(tokens(unit))
            };
            let (mut probes, mut unwritten) = (read(&units[0])?, None);
            for (at, unit) in units.iter().enumerate() {
                let (next, found) = rayon::join(
                    || {
                        unwritten
                            .take()
                            .map_or(Ok(()), &mut write)
                            .and_then(|()| units.get(at + 1).map(read).transpose())
                    },
                    || Cell::new(codebook, unit.cell, layout, &probes, &twins).work(),
                );
                (probes, unwritten) = (next?.unwrap_or_default(), Some((unit, found)));
            }
            unwritten.map_or(Ok(()), write)?;

            let mut files = posted.finish()?;
            groups
                .iter_mut()
                .try_for_each(|group| group.finish().map(|written| files.extend(written)))?;
            self.journal.state.done += 1;
            self.journal.commit(files, |_| false)?;
        }
        (self.journal.state.step, self.journal.state.done) = (Step::Records, 0);
        Ok(())
    }

    /// The units in batches. Within one, the cells rise, and with them the keys of what is written.
    fn batches(&self, chunks: &[Spool]) -> Vec<Vec<Unit>> {
        let (cells, tokens, probe) =
            (self.codebook().cells(), self.journal.state.size.tokens, self.layout().probe);
        let (window, mut units) = (self.settings.window(tokens, cells), Vec::new());
        for cell in 0..cells {
            let count = (chunks.iter().map(|chunk| chunk.locate(cell as u32).len()).sum::<usize>()
                / probe) as u64;
            let unit = |at: u64| Unit {
                window: at,
                cell,
                tokens: at * window..count.min((at + 1) * window),
            };
            units.extend((0..count.div_ceil(window).max(1)).map(unit));
        }
        units.sort_by_key(|unit| unit.window);
        let (mut batches, mut size) = (Vec::<Vec<Unit>>::new(), 0);
        for unit in units {
            let more = unit.tokens.end - unit.tokens.start;
            match batches.last_mut().filter(|batch| {
                batch[0].window == unit.window && size < self.settings.batch_tokens(tokens)
            }) {
                Some(batch) => batch.push(unit),
                None => (size, ()) = (0, batches.push(vec![unit])),
            }
            size += more;
        }
        batches
    }
}

/// Where a unit's probes lie in each chunk's file.
fn shares(chunks: &[Spool], unit: &Unit, probe: usize) -> impl Iterator<Item = Range<usize>> {
    let (wanted, mut passed) =
        (unit.tokens.start as usize * probe..unit.tokens.end as usize * probe, 0);
    chunks.iter().map(move |chunk| {
        let row = chunk.locate(unit.cell as u32);
        let within = |at: usize| row.start + at.saturating_sub(passed).min(row.len());
        let share = within(wanted.start)..within(wanted.end);
        passed += row.len();
        share
    })
}
