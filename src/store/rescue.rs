//! Getting documents out of a store that is too damaged to use.

use std::collections::{BTreeMap, HashMap};
use std::convert::Infallible;
use std::path::Path;
use std::sync::Arc;

use super::document::Document;
use crate::codec::Coder;
use crate::index::rows::{CodebookReader, Label, Record, generation_of};
use crate::index::{Change, NumberSet, Summary};
use crate::io::OsDisk;
use crate::storage::{Folder, LogReader, Manifest, PlainSegment, SegmentEntry, TableKind};
use crate::{Codec, Error, Result};

/// Something that a rescue could not read.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The lost document's id. `None` if that is lost too, or if no single document is meant.
    pub id: Option<String>,
    /// What was lost, and in which file.
    pub reason: String,
}

/// Reads whatever passes its checksums in a damaged store. It changes nothing, needs no index,
/// and uses plain reads, so that a failing disk gives errors and no signals.
pub struct Rescue {
    folder: Folder,
    manifest: Manifest,
    summary: Summary,
}

impl Rescue {
    /// This needs one of the manifest's two copies.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = Folder::new(Arc::new(OsDisk), folder.as_ref());
        let manifest = Manifest::salvage(&folder)?;
        Ok(Self { summary: Summary::read(&folder, &manifest)?, folder, manifest })
    }

    /// The number of values in each token vector.
    pub fn dim(&self) -> usize {
        self.summary.description.dim
    }

    /// How the token vectors are kept.
    pub fn codec(&self) -> Codec {
        self.summary.description.codec
    }

    /// Hands each readable document to `keep`, no id twice, and returns what is lost.
    pub fn run<E>(
        &self,
        mut keep: impl FnMut(Document) -> std::result::Result<(), E>,
    ) -> std::result::Result<Vec<Loss>, E> {
        let (coder, end, mut losses) = (&self.coder(), self.summary.end, Vec::new());
        let mut done = NumberSet::default();
        for entry in self.entries(TableKind::Deleted) {
            let error = self.read(entry, |file, row, key| {
                Ok::<_, E>(file.parse(row, |row| done.absorb(key, row, end)))
            })?;
            losses.extend(error.map(|error| general("deleted documents may be back", &error)));
        }

        // The newest version of each id, if the log has one: `None` for a deleted one.
        let (payloads, error) = LogReader::salvage(&self.folder, &self.manifest);
        losses.extend(error.map(|error| general("recent changes are lost", &error)));
        let (mut logged, mut order) = (HashMap::new(), 0);
        let count = payloads.len();
        let changes: Vec<_> =
            payloads.into_iter().filter_map(|payload| Change::parse(coder, payload)).collect();
        if changes.len() < count {
            losses.push(Loss {
                id: None,
                reason: "recent changes are lost: their batch cannot be read".into(),
            });
        }
        for change in &changes {
            logged.extend(change.deletes().map(|id| (id, None)));
            for (id, _, part) in change.adds() {
                logged.insert(
                    id,
                    Record::parse(coder, &change.payload()[part]).map(|record| (order, record)),
                );
                order += 1;
            }
        }

        // Where deletions are lost, an id can have several documents. The last one counts.
        let (mut ids, mut last) = (BTreeMap::new(), HashMap::new());
        for entry in self.entries(TableKind::Ids) {
            self.read(entry, |file, row, document| {
                let id = file.parse(row, |row| Some(Label::parse(row)?.id()?.to_owned()));
                Ok::<_, E>(id.map(|id| {
                    last.insert(id.clone(), document);
                    ids.insert(document, id);
                }))
            })?;
        }
        let mut errors = BTreeMap::new();
        for entry in self.entries(TableKind::Records) {
            let error = self.read(entry, |file, row, number| {
                if done.contains(number) {
                    return Ok(Ok(()));
                }
                let parse = |row: &[u8]| Record::parse(coder, row).and_then(Document::of);
                let document = match file.parse(row, parse) {
                    Ok(document) => document,
                    Err(error) => return Ok(Err(error)),
                };
                done.set(number, true);
                let is_last = *last.entry(document.id.clone()).or_insert(number) == number;
                if is_last && !logged.contains_key(document.id.as_str()) {
                    keep(document)?;
                }
                Ok(Ok(()))
            })?;
            errors.extend(error.map(|error| (entry.first_key, error.to_string())));
        }
        // A number past every listed record was never a document that could be lost.
        let listed = self.entries(TableKind::Records).map(|entry| entry.last_key.saturating_add(1));
        for number in done.others(0..listed.max().unwrap_or(0).min(end)) {
            let id = ids.remove(&number);
            if id.as_ref().is_none_or(|id| last[id] == number && !logged.contains_key(id.as_str()))
            {
                let error = errors.range(..=number).next_back().map(|(_, error)| error.clone());
                losses
                    .push(Loss { id, reason: error.unwrap_or_else(|| "it has no record".into()) });
            }
        }

        let mut logged: Vec<_> =
            logged.into_iter().filter_map(|(id, added)| Some((id, added?))).collect();
        logged.sort_unstable_by_key(|(_, (order, _))| *order);
        logged
            .into_iter()
            .filter_map(|(_, (_, record))| Document::of(record))
            .try_for_each(keep)?;
        Ok(losses)
    }

    /// With each codebook that is whole in either of its places.
    fn coder(&self) -> Coder {
        let (description, mut codebooks) = (&self.summary.description, Vec::new());
        for table in [TableKind::Centroids, TableKind::Archive] {
            let entries: Vec<_> = self.entries(table).filter(|entry| !entry.staged).collect();
            for entries in entries.chunk_by(|a, b| generation_of(a) == generation_of(b)) {
                let mut reader = CodebookReader::new(description, entries.iter().copied());
                for entry in entries {
                    let Ok(_) = self.read(entry, |file, row, key| {
                        Ok::<_, Infallible>(file.parse(row, |row| reader.push(key, row)))
                    });
                }
                codebooks.extend(reader.finish().map(Arc::new));
            }
        }
        description.coder(codebooks)
    }

    fn entries(&self, table: TableKind) -> impl Iterator<Item = &SegmentEntry> {
        self.manifest.segments.iter().filter(move |entry| entry.table == table)
    }

    /// Visits each row with its key, and returns the first damage. The outer error ends the visit.
    fn read<E>(
        &self,
        entry: &SegmentEntry,
        mut visit: impl FnMut(&PlainSegment, u32, u32) -> std::result::Result<Result<()>, E>,
    ) -> std::result::Result<Option<Error>, E> {
        let file = match PlainSegment::open(&self.folder, *entry) {
            Ok(file) => file,
            Err(error) => return Ok(Some(error)),
        };
        let mut first = None;
        for row in file.rows() {
            let outcome = match file.key(row) {
                Ok(key)
                    if key < self.summary.end
                        || matches!(entry.table, TableKind::Centroids | TableKind::Archive) =>
                {
                    visit(&file, row, key)?
                }
                other => other.map(drop),
            };
            first = first.or(outcome.err());
        }
        let is_cut = file.rows().len() < entry.rows as usize;
        Ok(first.or_else(|| {
            is_cut.then(|| {
                Error::damaged(&self.folder.path_of(&entry.file_name()), "it is cut short")
            })
        }))
    }
}

fn general(effect: &str, error: &Error) -> Loss {
    Loss { id: None, reason: format!("{effect}: {error}") }
}

impl std::fmt::Debug for Rescue {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Rescue")
            .field("folder", &self.folder.path())
            .finish_non_exhaustive()
    }
}
