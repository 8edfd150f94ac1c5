//! What the roles share, and the one way to change the manifest.

use std::collections::HashSet;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use arc_swap::ArcSwap;
use parking_lot::Mutex;

use super::commit::Inbox;
use super::queue::Queue;
use super::tuning::Tuning;
use crate::index::{Index, Overlay, Sealed, Summary};
use crate::storage::{Folder, LogWriter, Manifest, Namer, SegmentWriter};
use crate::{Error, Result};

pub(super) struct Engine {
    pub folder: Folder,
    pub tuning: Tuning,
    pub current: Arc<ArcSwap<Index>>,
    pub namer: Namer,
    pub inbox: Inbox,
    pub queue: Queue,
    /// Asks long upkeep to end early.
    pub stopping: AtomicBool,
    pub upkeep: Mutex<()>,
    pub indexing: Mutex<()>,
    /// `None` until the first commit after a checkpoint.
    pub log: Mutex<Option<LogWriter>>,
    manifest: Mutex<()>,
    failure: OnceLock<String>,
}

impl Engine {
    pub fn new(folder: Folder, tuning: Tuning, index: Index) -> Self {
        Self {
            folder,
            tuning,
            namer: Namer::new(index.sealed.manifest.next_file, tuning.salt),
            current: Arc::new(ArcSwap::from_pointee(index)),
            inbox: Inbox::default(),
            queue: Queue::default(),
            stopping: AtomicBool::new(false),
            upkeep: Mutex::default(),
            indexing: Mutex::default(),
            log: Mutex::default(),
            manifest: Mutex::default(),
            failure: OnceLock::new(),
        }
    }

    pub fn index(&self) -> Arc<Index> {
        self.current.load_full()
    }

    pub fn sealed(&self) -> Arc<Sealed> {
        self.current.load().sealed.clone()
    }

    /// Changes one role's part of the index. `change` runs again if another role came between.
    pub fn publish(&self, change: impl Fn(&mut Index)) {
        self.current.rcu(|index| {
            let mut index = Index::clone(index);
            change(&mut index);
            index
        });
    }

    pub fn check(&self) -> Result<()> {
        let poisoned = |cause: &String| Error::Poisoned {
            path: self.folder.path().into(),
            cause: cause.clone(),
        };
        self.failure.get().map_or(Ok(()), |cause| Err(poisoned(cause)))
    }

    /// Refuses all later writes. After a failed write or sync nobody knows what the disk holds,
    /// and a retry that succeeds proves nothing.
    pub fn fail(&self, cause: &impl ToString) {
        self.failure.get_or_init(|| cause.to_string());
        self.queue.close();
    }

    /// Does work that is allowed only while nothing has failed, and must not fail itself.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.check()?;
        work().inspect_err(|error| self.fail(error))
    }

    pub fn segment_writer(&self, sealed: &Sealed, deleted: u32) -> SegmentWriter<'_> {
        SegmentWriter::new(
            &self.folder,
            &self.namer,
            sealed.summary.description.segment_bytes,
            deleted,
        )
    }

    /// Replaces the manifest, and removes the files that it no longer lists. Those stay readable
    /// for every snapshot that has them open.
    pub fn edit(
        &self,
        overlay: Keep,
        change: impl FnOnce(&mut Manifest, &mut Summary),
    ) -> Result<()> {
        let only_editor = self.manifest.lock();
        let old = self.sealed();
        self.guarded(|| {
            let (mut manifest, mut summary) = (old.manifest.clone(), old.summary);
            change(&mut manifest, &mut summary);
            (manifest.summary, manifest.next_file) = (summary.to_bytes(), self.namer.next());
            let sealed = Arc::new(Sealed::open(&self.folder, manifest, old.memory, Some(&old))?);
            sealed.manifest.write(&self.folder)?;
            self.publish(|index| {
                index.sealed = sealed.clone();
                if overlay == Keep::Nothing {
                    index.overlay = Overlay::over(&sealed.summary);
                    index.roster = index.roster.trimmed(&sealed);
                }
            });
            Ok(())
        })?;
        let listed: HashSet<String> = self.sealed().manifest.file_names().collect();
        // Removing a large file takes long, and a commit may be waiting to list its log.
        drop(only_editor);
        let mut unlisted = old.manifest.file_names().filter(|name| !listed.contains(name));
        self.guarded(|| unlisted.try_for_each(|name| self.folder.remove(&name)))
    }
}

/// What stays in memory after an edit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Keep {
    Overlay,
    /// The segments now hold all that was indexed. The caller has the indexing lock.
    Nothing,
}
