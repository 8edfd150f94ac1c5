//! An open store.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use arc_swap::ArcSwap;
use parking_lot::{Mutex, RwLock};

use super::snapshot::{Reading, Snapshot};
use crate::index::{Index, Replay};
use crate::io::{Io, Lock};
use crate::live::{Tuning, Writer};
use crate::storage::Folder;
use crate::{
    Answer, Batch, Committed, Document, Error, Filter, LoadOptions, OpenOptions, Query, Result,
    Stats, TokenMatch, Vectors,
};

enum Role {
    /// Commits share the lock, and a deletion by filter has it alone.
    Writer(Writer, RwLock<()>),
    /// Follows the writer of another process, if there is one.
    Reader(Box<Mutex<Replay>>),
}

/// An open store. Any number of threads can search it and write to it at once, and a search
/// never waits for a write.
///
/// Dropping it finishes the indexing of what was committed. [`Store::close`] also reports errors.
pub struct Store {
    current: Arc<ArcSwap<Index>>,
    reading: Arc<Reading>,
    role: Role,
}

impl Store {
    /// Opens a store to search and to write, and recovers it if its last writer crashed. A folder
    /// that may not be written to is opened read-only.
    ///
    /// A store has one writer at a time. A second one gets [`Error::Locked`] at once.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(folder)
    }

    /// Opens a store to search, also beside a writer. It shows what was committed by now, until
    /// [`Store::refresh`].
    pub fn open_read_only(folder: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().read_only(true).open(folder)
    }

    /// As [`Store::open`], but first makes an empty store if there is none, for token vectors of
    /// `dim` dimensions. [`OpenOptions::create`] takes other settings.
    pub fn open_or_create(folder: impl AsRef<Path>, dim: usize) -> Result<Self> {
        OpenOptions::new().create(LoadOptions::new(dim)).open(folder)
    }

    pub(super) fn writing(
        folder: Folder,
        io: Io,
        lock: Lock,
        memory: u64,
        tuning: Tuning,
    ) -> Result<Self> {
        let writer = Writer::open(&folder, lock, memory, tuning)?;
        Ok(Self {
            current: writer.current(),
            reading: Reading::new(folder, io),
            role: Role::Writer(writer, RwLock::default()),
        })
    }

    pub(super) fn following(folder: Folder, io: Io, memory: u64) -> Result<Self> {
        let replay = Replay::follow(&folder, memory, None)?;
        let current = Arc::new(ArcSwap::from_pointee(replay.index.clone()));
        Ok(Self {
            current,
            reading: Reading::new(folder, io),
            role: Role::Reader(Box::new(replay.into())),
        })
    }

    /// Finds the documents that are most like the query.
    pub fn search(&self, query: &Query<'_>) -> Result<Answer> {
        self.snapshot().search(query)
    }

    /// See [`Snapshot::rerank`].
    pub fn rerank(
        &self,
        query: &Query<'_>,
        ids: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Answer> {
        self.snapshot().rerank(query, ids)
    }

    /// See [`Snapshot::explain`].
    pub fn explain(&self, query: &Query<'_>, id: &str) -> Result<Option<Vec<TokenMatch>>> {
        self.snapshot().explain(query, id)
    }

    /// The document with this id, if there is one.
    pub fn get(&self, id: &str) -> Result<Option<Document>> {
        self.snapshot().get(id)
    }

    /// The store as it is now, for several reads that must agree.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { index: self.current.load_full(), reading: self.reading.clone() }
    }

    /// Brings a read-only store up to the writer's last commit. A writer is always up to date.
    pub fn refresh(&self) -> Result<()> {
        if let Role::Reader(replay) = &self.role {
            let mut replay = replay.lock();
            *replay =
                Replay::follow(&self.reading.folder, replay.index.sealed.memory, Some(&replay))?;
            self.current.store(Arc::new(replay.index.clone()));
        }
        Ok(())
    }

    /// Commits one document, in place of any that has its id.
    pub fn add<'a>(&self, id: &str, vectors: impl Into<Vectors<'a>>) -> Result<()> {
        self.commit(Batch::new().add(id, vectors)).map(drop)
    }

    /// Commits the deletion of one document, and returns whether it was there.
    pub fn delete(&self, id: &str) -> Result<bool> {
        Ok(self.commit(Batch::new().delete(id))?.deleted > 0)
    }

    /// Commits the deletion of all documents that pass a filter, and returns their number. Other
    /// commits wait meanwhile.
    pub fn delete_where(&self, filter: &Filter) -> Result<usize> {
        let ((writer, turns), mut batch) = (self.writing_role()?, Batch::new());
        let _alone = turns.write();
        self.snapshot().ids(filter)?.into_iter().for_each(|id| _ = batch.delete(id));
        Ok(writer.commit(|sealed| batch.encode(sealed), true)?.deleted)
    }

    /// Checks a batch, logs it and syncs the log. Once this returns, searches see the batch, and
    /// it survives a power loss. It waits if indexing has fallen behind.
    ///
    /// After [`Error::InvalidDocument`] nothing has changed. After an I/O error the store takes
    /// no more writes; when it is opened again, it has all of the batch or none.
    pub fn commit(&self, batch: &Batch<'_>) -> Result<Committed> {
        self.write(batch, true)
    }

    /// As [`Store::commit`], without the sync. The batch survives a crash of the program. A power
    /// loss may take it and all later ones, until the next sync or durable commit.
    pub fn commit_unsynced(&self, batch: &Batch<'_>) -> Result<Committed> {
        self.write(batch, false)
    }

    /// Makes every commit so far durable.
    pub fn sync(&self) -> Result<()> {
        self.write(&Batch::new(), true).map(drop)
    }

    /// Waits for the background work that the commits so far call for: indexing, a checkpoint,
    /// merges, and new centroids. Neither durability nor any score depends on it.
    pub fn settle(&self) -> Result<()> {
        self.writer()?.settle()
    }

    /// Settles, and returns the disk space of all deleted documents, a segment at a time.
    /// Searches and commits go on meanwhile.
    pub fn compact(&self) -> Result<()> {
        self.writer()?.compact()
    }

    /// Settles and closes the store, and reports any failure of the background work.
    pub fn close(self) -> Result<()> {
        self.writer().map_or(Ok(()), Writer::settle)
    }

    /// See [`Snapshot::backup`]. Writes can go on meanwhile.
    pub fn backup(&self, target: impl AsRef<Path>) -> Result<()> {
        self.snapshot().backup(target)
    }

    /// See [`Snapshot::verify`].
    pub fn verify(&self) -> Result<()> {
        self.snapshot().verify()
    }

    /// What the store holds, and where its bytes are.
    pub fn stats(&self) -> Stats {
        self.snapshot().stats()
    }

    /// The number of documents.
    pub fn len(&self) -> usize {
        self.current.load().documents() as usize
    }

    /// Whether there are no documents.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of values in each token vector.
    pub fn dim(&self) -> usize {
        self.current.load().description().dim
    }

    /// The I/O mode in use. It is never [`Io::Auto`].
    pub fn io(&self) -> Io {
        self.reading.io
    }

    fn write(&self, batch: &Batch<'_>, durable: bool) -> Result<Committed> {
        let (writer, turns) = self.writing_role()?;
        let _shared = turns.read();
        writer.commit(|sealed| batch.encode(sealed), durable).map(Committed::of)
    }

    pub(crate) fn writer(&self) -> Result<&Writer> {
        Ok(self.writing_role()?.0)
    }

    fn writing_role(&self) -> Result<(&Writer, &RwLock<()>)> {
        match &self.role {
            Role::Writer(writer, turns) => Ok((writer, turns)),
            Role::Reader(_) => Err(Error::ReadOnly { path: self.reading.folder.path().into() }),
        }
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Store");
        fields.field("folder", &self.reading.folder.path()).field("documents", &self.len());
        fields.finish_non_exhaustive()
    }
}
