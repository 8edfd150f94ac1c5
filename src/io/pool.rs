//! Prefetch without io_uring: one pool of reader threads for the whole process.

use std::collections::VecDeque;
use std::io;
use std::sync::{Mutex, PoisonError};
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::buffer::Buffer;
use super::prefetch::{QUEUE_DEPTH, Read, ReadQueue, nothing_in_flight};

/// Each thread waits on one read, so this is the depth of the disk's queue.
const THREADS: usize = 32;
const STACK_BYTES: usize = 256 << 10;

type Outcome = io::Result<Buffer>;
type Job = (Read, Sender<Outcome>);

/// The way into this process's pool, which starts on first use.
fn pool() -> Sender<Job> {
    static POOL: Mutex<Option<(u32, Sender<Job>)>> = Mutex::new(None);
    let mut pool = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    match &*pool {
        Some((process, jobs)) if *process == std::process::id() => jobs.clone(),
        _ => {
            let jobs = start_threads();
            // A pool inherited through `fork` has no threads, and its channel may be locked.
            std::mem::forget(pool.replace((std::process::id(), jobs.clone())));
            jobs
        }
    }
}

fn start_threads() -> Sender<Job> {
    let (sender, jobs) = bounded::<Job>(4 * QUEUE_DEPTH);
    for _ in 0..THREADS {
        let jobs = jobs.clone();
        let builder = thread::Builder::new().name("sheafdb-read".into()).stack_size(STACK_BYTES);
        // With fewer threads it is slower, and with none `push` reads by itself.
        let _ = builder.spawn(move || jobs.into_iter().for_each(serve));
    }
    sender
}

fn serve((read, reply): Job) {
    // A search that failed no longer listens.
    let _ = reply.send(read.run());
}

pub(super) struct PoolReads {
    jobs: Sender<Job>,
    replies: VecDeque<Receiver<Outcome>>,
}

impl PoolReads {
    pub fn new() -> Self {
        Self { jobs: pool(), replies: VecDeque::new() }
    }
}

impl ReadQueue for PoolReads {
    fn push(&mut self, read: Read) {
        let (reply, outcome) = bounded(1);
        if let Err(refused) = self.jobs.send((read, reply)) {
            serve(refused.into_inner());
        }
        self.replies.push_back(outcome);
    }

    fn start(&mut self) {}

    fn pop(&mut self) -> Outcome {
        self.replies.pop_front().ok_or_else(nothing_in_flight)?.recv().map_err(io::Error::other)?
    }
}
