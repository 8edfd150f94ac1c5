//! Which documents there are after some batch, and the batches since the last checkpoint.

use std::ops::Range;
use std::sync::Arc;

use rpds::ListSync;

use super::change::Change;
use super::numbers::NumberSet;
use super::overlay::SharedMap;
use super::sealed::Sealed;
use super::view::Index;
use crate::limits::MAX_DOCUMENTS;
use crate::{Error, Result};

#[derive(Clone)]
pub(crate) struct Roster {
    /// The last batch.
    pub sequence: u64,
    /// The number that the next document gets.
    pub end: u32,
    pub tokens: u64,
    pub deleted: NumberSet,
    /// The sizes of the batches, summed: their bytes, and their deletes and adds.
    pub logged_bytes: usize,
    pub logged_operations: usize,
    /// Newest first.
    changes: ListSync<Arc<Change>>,
    /// The documents that they added.
    records: SharedMap<u32, (Arc<Change>, Range<usize>)>,
    numbers: SharedMap<String, u32>,
}

/// What a batch did.
#[derive(Debug, Default)]
pub(crate) struct Effect {
    /// The deleted documents, and then the replaced ones.
    pub removed: Vec<u32>,
    pub deleted: usize,
    pub added: usize,
}

impl Roster {
    /// As of the last checkpoint.
    pub fn of(sealed: &Sealed) -> Self {
        let (changes, records, numbers) =
            (ListSync::new_sync(), SharedMap::default(), SharedMap::default());
        Self {
            sequence: sealed.manifest.sequence,
            end: sealed.summary.end,
            tokens: sealed.summary.tokens,
            deleted: sealed.deleted.clone(),
            logged_bytes: 0,
            logged_operations: 0,
            changes,
            records,
            numbers,
        }
    }

    pub fn documents(&self) -> u32 {
        self.end - self.deleted.len()
    }

    /// The batches that the segments do not cover, oldest first.
    pub fn changes_after(&self, sealed: &Sealed) -> Vec<&Arc<Change>> {
        let count = (self.sequence - sealed.manifest.sequence) as usize;
        let mut changes: Vec<_> = self.changes.iter().take(count).collect();
        changes.reverse();
        changes
    }

    /// The same, without the batches that the segments have come to cover.
    pub fn trimmed(&self, sealed: &Sealed) -> Self {
        if self.sequence - sealed.manifest.sequence == self.changes.len() as u64 {
            return self.clone();
        }
        let mut trimmed =
            Self { tokens: self.tokens, deleted: self.deleted.clone(), ..Self::of(sealed) };
        self.changes_after(sealed).into_iter().for_each(|change| trimmed.push(change));
        trimmed
    }

    pub(super) fn record(&self, document: u32) -> Option<&[u8]> {
        self.records.get(&document).map(|(change, part)| &change.payload()[part.clone()])
    }

    /// The last document that the batches added under an id. It may have been deleted since.
    pub(super) fn number_of(&self, id: &str) -> Option<u32> {
        self.numbers.get(id).copied()
    }

    fn push(&mut self, change: &Arc<Change>) {
        for (id, _, part) in change.adds() {
            self.records.insert_mut(self.end, (change.clone(), part));
            self.numbers.insert_mut(id.to_owned(), self.end);
            self.end += 1;
        }
        self.sequence += 1;
        self.logged_bytes += change.payload().len();
        self.logged_operations += change.len();
        self.changes.push_front_mut(change.clone());
    }
}

impl Index {
    /// Makes a batch visible. After an error, nothing has changed.
    pub fn apply(&mut self, change: &Arc<Change>) -> Result<Effect> {
        let (mut roster, mut effect) = (self.roster.trimmed(&self.sealed), Effect::default());
        let mut remove = |id: &str, roster: &mut Roster| {
            let found = self.find(id)?.filter(|&document| !roster.deleted.contains(document));
            let Some(document) = found else { return Ok(0) };
            roster.tokens = roster.tokens.saturating_sub(self.label(document)?.tokens.into());
            roster.deleted.set(document, true);
            effect.removed.push(document);
            Ok::<_, Error>(1)
        };
        for id in change.deletes() {
            effect.deleted += remove(id, &mut roster)?;
        }
        for (id, tokens, _) in change.adds() {
            if roster.end as usize + effect.added == MAX_DOCUMENTS {
                let reason = format!("a store takes at most {MAX_DOCUMENTS} documents in its life");
                return Err(Error::document(id, reason));
            }
            remove(id, &mut roster)?;
            roster.tokens += u64::from(tokens);
            effect.added += 1;
        }
        roster.push(change);
        self.roster = roster;
        Ok(effect)
    }
}
