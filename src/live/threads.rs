//! The threads that do a writer's background work.
//!
//! They have pools of their own: rayon's global one is the application's, and would not survive
//! a `fork`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::engine::Engine;
use super::upkeep::Zeal;
use crate::io::{lower_thread_priority, return_freed_memory};
use crate::{Error, Result};

/// After this long without a commit, a log that is not tiny is checkpointed. Until then, readers
/// in other processes have to scan its documents.
const IDLE: Duration = Duration::from_secs(2);
const IDLE_OPERATIONS: usize = 64;
/// One step of indexing cannot keep more threads busy.
const MAX_INDEXING_THREADS: usize = 16;
/// Returning freed memory walks the application's heap too, so the upkeep does it no more often.
const RETURN_MEMORY_EVERY: Duration = Duration::from_secs(10);

pub(super) struct Threads {
    /// Wakes the indexer, which wakes the upkeep. When it is dropped, both end.
    bell: Sender<()>,
    handles: [JoinHandle<()>; 2],
}

impl Threads {
    pub fn start(engine: &Arc<Engine>) -> Result<Self> {
        let ((bell, commits), (upkeep_bell, checkpoints)) = (bounded(1), bounded(1));
        let upkeep = spawn(engine, "sheafdb-upkeep", cores().div_ceil(4), move |engine, pool| {
            keep_up(engine, pool, &checkpoints)
        })?;
        let indexing = spawn(
            engine,
            "sheafdb-index",
            cores().min(MAX_INDEXING_THREADS),
            move |engine, pool| index(engine, pool, &commits, &upkeep_bell),
        )?;
        Ok(Self { bell, handles: [indexing, upkeep] })
    }

    pub fn wake(&self) {
        let _ = self.bell.try_send(());
    }

    /// Waits for the step that is under way, and abandons the job that is.
    pub fn stop(self, engine: &Engine) {
        engine.stopping.store(true, Relaxed);
        drop(self.bell);
        self.handles.into_iter().for_each(|handle| drop(handle.join()));
        engine.stopping.store(false, Relaxed);
    }
}

/// Runs work that the caller waits for. It goes through a plain thread, since a caller that is
/// itself in a rayon pool would run that pool's jobs while it waited.
pub(super) fn on_all_cores(
    engine: &Engine,
    work: impl FnOnce() -> Result<()> + Send,
) -> Result<()> {
    let pool = ThreadPoolBuilder::new().num_threads(cores()).build().map_err(cannot_start)?;
    thread::scope(|scope| {
        let run = || survive(engine, || pool.install(work));
        let thread = thread::Builder::new().spawn_scoped(scope, run).map_err(cannot_start)?;
        let outcome = thread.join().unwrap_or_else(|_| engine.check());
        return_freed_memory();
        outcome
    })
}

fn index(
    engine: &Engine,
    pool: &ThreadPool,
    commits: &Receiver<()>,
    upkeep: &Sender<()>,
) -> Result<()> {
    let mut seen = None;
    while !engine.stopping.load(Relaxed) {
        let covered = Some(engine.sealed().manifest.sequence);
        if std::mem::replace(&mut seen, covered) != covered {
            engine.queue.set_congested(engine.is_congested());
            let _ = upkeep.try_send(());
        }
        if pool.install(|| engine.index_some())? {
            continue;
        }
        match commits.recv_timeout(IDLE) {
            Err(RecvTimeoutError::Disconnected) => break,
            Err(_) if engine.index().roster.logged_operations >= IDLE_OPERATIONS => {
                pool.install(|| engine.checkpoint_now())?;
            }
            _ => {}
        }
    }
    Ok(())
}

fn keep_up(engine: &Engine, pool: &ThreadPool, checkpoints: &Receiver<()>) -> Result<()> {
    let mut returned = Instant::now();
    for () in checkpoints {
        // A job that found the disk full is tried again after the next checkpoint.
        let mut is_busy = true;
        while is_busy && !engine.stopping.load(Relaxed) {
            is_busy = pool.install(|| engine.keep_up(Zeal::Due)).unwrap_or(false);
        }
        engine.queue.set_congested(false);
        if returned.elapsed() >= RETURN_MEMORY_EVERY {
            return_freed_memory();
            returned = Instant::now();
        }
        engine.check()?;
    }
    Ok(())
}

fn spawn(
    engine: &Arc<Engine>,
    name: &'static str,
    threads: usize,
    role: impl FnOnce(&Engine, &ThreadPool) -> Result<()> + Send + 'static,
) -> Result<JoinHandle<()>> {
    let pool = ThreadPoolBuilder::new().num_threads(threads).thread_name(move |_| name.into());
    let pool = pool.start_handler(|_| lower_thread_priority()).build().map_err(cannot_start)?;
    // A role's error is the engine's failure by now, and reaches the next caller from there.
    let engine = engine.clone();
    let run = move || drop(survive(&engine, || role(&engine, &pool)));
    thread::Builder::new().name(name.into()).spawn(run).map_err(cannot_start)
}

/// Turns a panic into a failure, so that no writer waits for a thread that has died.
fn survive(engine: &Engine, work: impl FnOnce() -> Result<()>) -> Result<()> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
        engine.fail(&"the background work panicked");
        engine.check()
    })
}

fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

fn cannot_start(cause: impl std::fmt::Display) -> Error {
    Error::option(format!("cannot start the store's threads: {cause}"))
}
