//! An open store.

use std::fmt;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::options::OpenOptions;
use super::stats::Stats;
use super::verify::verify;
use crate::index::Index;
use crate::io::Io;
use crate::progress::Reporter;
use crate::search::Searcher;
use crate::storage::{Folder, Manifest};
use crate::{Answer, Progress, Query, Result, Simd, Vectors};

/// Idle searchers that are kept. Each holds a query table and perhaps a ring.
const MAX_IDLE: usize = 128;

/// A stored document.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Document {
    /// Its id.
    pub id: String,
    /// Its tokens as the store keeps them: rounded by the codec, and under
    /// [`Metric::Cosine`](crate::Metric::Cosine) scaled to length 1.
    pub vectors: Vectors<'static>,
}

/// An open store. Any number of threads can search it at once.
pub struct Store {
    folder: Folder,
    index: Index,
    manifest_bytes: u64,
    io: Io,
    idle: Mutex<Vec<Searcher>>,
}

impl Store {
    /// Opens the store in a folder. This maps its files, and reads only the centroids and the
    /// upper layers of the graph.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(folder)
    }

    pub(super) fn open_folder(folder: Folder, io: Io) -> Result<Self> {
        Simd::requested()?;
        let (manifest, manifest_bytes) = Manifest::read(&folder)?;
        let index = Index::open(&folder, &manifest)?;
        Ok(Self { folder, index, manifest_bytes, io: io.resolve()?, idle: Mutex::default() })
    }

    /// Finds the documents that are most like the query. The same query always gets the same
    /// hits, whatever the threads and the I/O mode.
    pub fn search(&self, query: &Query<'_>) -> Result<Answer> {
        let idle = self.idle().pop();
        let mut searcher = idle.unwrap_or_else(|| Searcher::new(self.io));
        // After an error the searcher is dropped, which waits for the reads that it left in flight.
        let answer = searcher.search(&self.index, query)?;
        let mut idle = self.idle();
        if idle.len() < MAX_IDLE {
            idle.push(searcher);
        }
        Ok(answer)
    }

    /// The document with this id, if there is one.
    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        let Some(document) = self.index.find(id)? else { return Ok(None) };
        let vectors = Vectors::new(self.index.record(document)?.tokens.to_rows(), self.dim());
        Ok(Some(Document { id: id.to_owned(), vectors }))
    }

    /// The number of documents.
    pub fn len(&self) -> usize {
        self.index.documents() as usize
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of values in each token vector.
    pub fn dim(&self) -> usize {
        self.index.description.dim
    }

    /// The I/O mode in use. It is never [`Io::Auto`].
    pub fn io(&self) -> Io {
        self.io
    }

    /// What the store holds, and where its bytes are.
    pub fn stats(&self) -> Stats {
        Stats::of(&self.index, self.manifest_bytes)
    }

    /// Checks every page against its checksum, and every row against the rules of the index. The
    /// error names the first damaged file.
    pub fn verify(&self) -> Result<()> {
        verify(&self.folder, &self.index, &Reporter::default())
    }

    /// As [`Store::verify`], and tells `report` how far it has come.
    pub fn verify_with_progress(
        &self,
        report: impl Fn(Progress) + Send + Sync + 'static,
    ) -> Result<()> {
        verify(&self.folder, &self.index, &Reporter::new(report))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Searcher>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Store");
        fields
            .field("folder", &self.folder.path())
            .field("documents", &self.len())
            .finish_non_exhaustive()
    }
}
