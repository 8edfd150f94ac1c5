//! A store as it was at one moment.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::backup::backup;
use super::document::Document;
use super::stats::Stats;
use super::verify::verify;
use crate::index::Index;
use crate::io::Io;
use crate::progress::Reporter;
use crate::search::{Searcher, explain};
use crate::storage::{Folder, TableKind};
use crate::{Answer, Filter, Progress, Query, Result, Strategy, TokenMatch};

/// Idle searchers that are kept. Each holds a query table and perhaps a ring.
const MAX_IDLE: usize = 128;

/// What all snapshots of a store share.
pub(super) struct Reading {
    pub folder: Folder,
    pub io: Io,
    idle: Mutex<Vec<Searcher>>,
}

impl Reading {
    pub fn new(folder: Folder, io: Io) -> Arc<Self> {
        Arc::new(Self { folder, io, idle: Mutex::default() })
    }
}

/// A store as it was after one commit. Later changes do not show in it.
///
/// It is cheap to take and to clone, and may outlive its [`Store`](crate::Store). While it lives,
/// the disk space of the files that it reads is not returned.
#[derive(Clone)]
pub struct Snapshot {
    pub(super) index: Arc<Index>,
    pub(super) reading: Arc<Reading>,
}

impl Snapshot {
    /// Finds the documents that are most like the query. In one snapshot the same query always
    /// gets the same hits, whatever the threads and the I/O mode.
    pub fn search(&self, query: &Query<'_>) -> Result<Answer> {
        self.with_searcher(|searcher| searcher.search(&self.index, query))
    }

    /// Scores the documents with these ids exactly, and returns them all, best first. Ids that
    /// are not there are left out.
    pub fn rerank(
        &self,
        query: &Query<'_>,
        ids: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Answer> {
        self.search(&query.clone().filter(Filter::ids(ids)).strategy(Strategy::Exact).k(usize::MAX))
    }

    /// For each token of the query, the γ tokens of a document that it matched, best first. Their
    /// contributions add up to the score. `None` if there is no such document.
    pub fn explain(&self, query: &Query<'_>, id: &str) -> Result<Option<Vec<TokenMatch>>> {
        explain(&self.index, query, self.index.find(id)?)
    }

    /// The ids of the documents that pass a filter, in the order in which they were added.
    pub fn ids(&self, filter: &Filter) -> Result<Vec<String>> {
        let passing = self.with_searcher(|searcher| searcher.list(&self.index, filter))?;
        passing.iter().map(|document| self.index.id(document).map(str::to_owned)).collect()
    }

    /// Whether there is a document with this id.
    pub fn contains(&self, id: &str) -> Result<bool> {
        Ok(self.index.find(id)?.is_some())
    }

    /// The document with this id, if there is one.
    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        self.index.find(id)?.map(|document| self.document(document)).transpose()
    }

    /// Every document, in the order in which they were added.
    pub fn documents(&self) -> impl Iterator<Item = Result<Document>> + Send + use<> {
        let (snapshot, mut next) = (self.clone(), 0);
        std::iter::from_fn(move || {
            let document = snapshot.index.live(next..snapshot.index.roster.end).next()?;
            next = document + 1;
            let ahead = snapshot.index.sealed.table(TableKind::Records).read_on_from(document);
            Some(ahead.and_then(|()| snapshot.document(document)))
        })
    }

    /// The number of documents.
    pub fn len(&self) -> usize {
        self.index.documents() as usize
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What the store holds, and where its bytes are.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.reading.folder, &self.index)
    }

    /// Checks every page against its checksum, and every row against the rules of the index. The
    /// error names the first damaged file.
    pub fn verify(&self) -> Result<()> {
        verify(&self.reading.folder, &self.index, &Reporter::default())
    }

    /// As [`Snapshot::verify`], and tells `report` how far it has come.
    pub fn verify_with_progress(
        &self,
        report: impl Fn(Progress) + Send + Sync + 'static,
    ) -> Result<()> {
        verify(&self.reading.folder, &self.index, &Reporter::new(report))
    }

    /// Makes a durable copy of this state in a folder that is missing or empty, checking each
    /// page on the way. The copy is a store. If this fails, nothing is left there.
    pub fn backup(&self, target: impl AsRef<Path>) -> Result<()> {
        backup(&self.index, self.reading.folder.other(target.as_ref()))
    }

    fn with_searcher<T>(&self, work: impl FnOnce(&mut Searcher) -> Result<T>) -> Result<T> {
        let idle = self.reading.idle.lock().pop();
        let mut searcher = idle.unwrap_or_else(|| Searcher::new(self.reading.io));
        // After an error the searcher is dropped, which waits for the reads that it left in flight.
        let outcome = work(&mut searcher)?;
        let mut idle = self.reading.idle.lock();
        if idle.len() < MAX_IDLE {
            idle.push(searcher);
        }
        Ok(outcome)
    }

    fn document(&self, document: u32) -> Result<Document> {
        self.index.sealed.table(TableKind::Records).read_ahead(document)?;
        Document::of(self.index.record(document)?)
            .ok_or_else(|| self.index.damaged(TableKind::Records, document))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Snapshot");
        fields.field("folder", &self.reading.folder.path()).field("documents", &self.len());
        fields.finish_non_exhaustive()
    }
}
