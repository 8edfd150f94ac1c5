//! The one writer of a store: its recovery, its calls and its end.

use std::sync::Arc;

use arc_swap::ArcSwap;
use parking_lot::Mutex;

use super::engine::{Engine, Keep};
use super::threads::{self, Threads};
use super::tuning::Tuning;
use super::upkeep::Zeal;
use crate::Result;
use crate::index::{Change, Effect, Index, Replay, Sealed};
use crate::io::Lock;
use crate::storage::{Folder, LogWriter, Manifest};

pub(crate) struct Writer {
    engine: Arc<Engine>,
    /// Started by the first write, so that a store that is only searched has none.
    threads: Mutex<Option<Threads>>,
    _lock: Lock,
}

impl Writer {
    /// Recovers the store if its last writer did not close it.
    pub fn open(folder: &Folder, lock: Lock, memory: u64, tuning: Tuning) -> Result<Self> {
        let (mut replay, mut replayed) =
            (Replay::start(folder, Manifest::read(folder)?, memory, None)?, Vec::new());
        replay.catch_up(|index, effect| replayed.push((index.roster.clone(), effect)))?;
        let index = replay.index;
        folder.remove_unlisted(&index.sealed.manifest)?;
        let engine = Arc::new(Engine::new(folder.clone(), tuning, index.clone()));
        if !index.sealed.manifest.logs.is_empty() {
            // The batches move to a new log. The old one may end in a torn frame, or in pages
            // that a failed sync left readable but not on disk.
            let (id, changes) = (engine.namer.take(), index.roster.changes_after(&index.sealed));
            let payloads = changes.iter().map(|change| change.payload());
            let log = LogWriter::create(folder, id, index.sealed.manifest.sequence, payloads)?;
            engine.edit(Keep::Overlay, |manifest, _| manifest.logs = vec![id])?;
            *engine.log.lock() = Some(log);
        }
        let writer = Self { engine, threads: Mutex::default(), _lock: lock };
        for (roster, effect) in replayed {
            writer.engine.queue.push(roster, &effect);
        }
        if writer.engine.queue.load() > 0 {
            writer.start()?;
        }
        Ok(writer)
    }

    pub fn current(&self) -> Arc<ArcSwap<Index>> {
        self.engine.current.clone()
    }

    pub fn commit(
        &self,
        encode: impl Fn(&Sealed) -> Result<Change>,
        durable: bool,
    ) -> Result<Effect> {
        loop {
            let change = encode(&self.engine.sealed())?;
            if let Some(effect) = self.try_commit(change, durable)? {
                return Ok(effect);
            }
        }
    }

    fn try_commit(&self, change: Change, durable: bool) -> Result<Option<Effect>> {
        let engine = &self.engine;
        while !engine.tuning.threads && engine.queue.load() >= engine.tuning.queue {
            engine.index_some()?;
        }
        if change.len() > 0 {
            self.start()?;
        }
        let effect = engine.commit(change, durable)?;
        self.wake();
        Ok(effect)
    }

    /// Indexes and checkpoints all that is committed, and does the upkeep that is then due.
    pub fn settle(&self) -> Result<()> {
        self.finish_work(Zeal::Due)
    }

    pub fn compact(&self) -> Result<()> {
        self.finish_work(Zeal::Thorough)
    }

    /// One step of indexing, or one job of upkeep. Returns whether there was anything to do.
    #[cfg(feature = "simulation")]
    pub fn step(&self, upkeep: bool) -> Result<bool> {
        if upkeep { self.engine.keep_up(Zeal::Due) } else { self.engine.index_some() }
    }

    fn finish_work(&self, zeal: Zeal) -> Result<()> {
        let engine = &*self.engine;
        let work = || {
            engine.checkpoint_now()?;
            // Under constant writes there is always another job, so later ones are left.
            let mut jobs = 64 + 2 * engine.sealed().manifest.segments.len();
            while jobs > 0 && engine.keep_up(zeal)? {
                jobs -= 1;
            }
            engine.check()
        };
        if engine.tuning.threads { threads::on_all_cores(engine, work) } else { work() }
    }

    fn start(&self) -> Result<()> {
        let mut threads = self.threads.lock();
        if threads.is_none() && self.engine.tuning.threads {
            *threads = Some(Threads::start(&self.engine)?);
        }
        Ok(())
    }

    fn wake(&self) {
        self.threads.lock().iter().for_each(Threads::wake);
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let has_written =
            self.threads.get_mut().take().map(|threads| threads.stop(&self.engine)).is_some();
        // If this fails, the log still has every batch.
        if has_written || !self.engine.sealed().manifest.logs.is_empty() {
            let _ = self.finish_work(Zeal::Quick);
        }
    }
}
