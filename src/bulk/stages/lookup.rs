//! Going through the hashes of ids and of vectors in order. Equal ones lie together, and are a
//! repeated id or identical documents.

use super::Job;
use super::votes;
use crate::bulk::scratch::{BUCKETS, Shelf, Step};
use crate::index::NumberSet;
use crate::index::rows::{Label, write_codebook};
use crate::storage::{SegmentWriter, TableKind};
use crate::{Error, Result};

/// Keys are the first word of a hash.
pub(super) const HASHES: u64 = 1 << 32;
/// Votes about twins that are held at a time.
const HELD_VOTES: usize = 1 << 18;

/// A hash, and then its document.
type Hashed = [u32; 5];

pub(super) fn hashed([a, b, c, d]: [u32; 4], document: u32) -> Hashed {
    [a, b, c, d, document]
}

fn equal(items: &[Hashed]) -> impl Iterator<Item = &[Hashed]> {
    items.chunk_by(|a, b| a[..4] == b[..4])
}

impl Job {
    pub fn check_ids(&self) -> Result<()> {
        let (names, mut earliest) = (Shelf::open(&self.journal, TableKind::Names)?, None);
        for bucket in 0..BUCKETS {
            let repeats = names.take(bucket)?;
            let repeats = equal(&repeats).filter_map(|same| Some((same.get(1)?[4], same[0][4])));
            earliest = repeats.chain(earliest).min();
        }
        let Some((second, first)) = earliest else { return Ok(()) };
        let mut row = Vec::new();
        for entry in self
            .journal
            .entries(TableKind::Input)
            .filter(|entry| (entry.first_key..=entry.last_key).contains(&first))
        {
            let spool = self.journal.open(entry)?;
            spool.read(spool.locate(first), &mut row)?;
        }
        let id = Label::parse(&row).and_then(Label::id).unwrap_or_default();
        Err(Error::repeated(id, first as usize, second as usize))
    }

    /// Writes the centroids and the lookup table, and notes the twins for the later stages.
    pub fn write_lookup(&mut self) -> Result<()> {
        let (scratch, namer, description) =
            (self.journal.scratch.clone(), self.journal.namer(), self.settings.description);
        let mut writer = SegmentWriter::new(&scratch.folder, &namer, description.segment_bytes, 0);
        write_codebook(&description, self.codebook(), &mut writer)?;

        let (names, bodies) = (
            Shelf::open(&self.journal, TableKind::Names)?,
            Shelf::open(&self.journal, TableKind::Bodies)?,
        );
        let (mut twins, mut votes, mut files) = (NumberSet::default(), Vec::new(), Vec::new());
        for bucket in 0..BUCKETS {
            let mut listed: Vec<Hashed> = names.take(bucket)?;
            for same in equal(&bodies.take(bucket)?) {
                listed.push(same[0]);
                for twin in &same[1..] {
                    twins.set(twin[4], true);
                    votes.extend(votes::twins(same[0][4], twin[4]));
                }
            }
            listed.sort_unstable_by_key(|item| (item[0], item[4]));
            for list in listed.chunk_by(|a, b| a[0] == b[0]) {
                let row: Vec<u8> = list.iter().flat_map(|item| item[4].to_le_bytes()).collect();
                writer.push(TableKind::Lookup, list[0][0], &row)?;
            }
            if votes.len() >= HELD_VOTES || bucket + 1 == BUCKETS {
                files.extend(Shelf::put(
                    &scratch,
                    TableKind::Votes,
                    self.documents().into(),
                    &mut votes,
                )?);
            }
        }
        files.extend(writer.finish()?);
        files.extend(scratch.write(TableKind::Twinned, twins.rows_since(&NumberSet::default()))?);
        (self.journal.state.step, self.journal.state.done) = (Step::Neighbours, 0);
        self.journal
            .commit(files, |entry| matches!(entry.table, TableKind::Names | TableKind::Bodies))
    }

    /// The documents that are identical to an earlier one, and so stay out of the graph.
    pub(super) fn twins(&self) -> Result<NumberSet> {
        let mut twins = NumberSet::default();
        for spool in self.journal.open_all(TableKind::Twinned)? {
            for key in spool.entry().first_key..=spool.entry().last_key {
                let mut row = Vec::new();
                spool.read(spool.locate(key), &mut row)?;
                twins.absorb(key, &row, self.documents());
            }
        }
        Ok(twins)
    }
}
