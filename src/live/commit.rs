//! Committing: a batch is logged, synced, and only then made visible.
//!
//! Whoever finds the log idle leads, and commits all that is waiting under one sync.

use std::sync::Arc;

use crossbeam_channel::{Sender, bounded};
use parking_lot::{Condvar, Mutex};

use super::engine::{Engine, Keep};
use crate::Result;
use crate::index::{Change, Effect, Index};
use crate::storage::LogWriter;

struct Request {
    change: Arc<Change>,
    durable: bool,
    reply: Sender<Result<Option<Effect>>>,
}

#[derive(Default)]
struct Waiting {
    requests: Vec<Request>,
    has_leader: bool,
}

/// Holds at most one request for each calling thread.
#[derive(Default)]
pub(super) struct Inbox {
    waiting: Mutex<Waiting>,
    turn: Condvar,
}

impl Engine {
    /// `None` if other centroids have taken over since the change was encoded.
    pub fn commit(&self, change: Change, durable: bool) -> Result<Option<Effect>> {
        let (size, (reply, outcome)) = (change.len(), bounded(1));
        self.queue.admit(size, if size == 0 { usize::MAX } else { self.tuning.queue });
        let mut waiting = self.inbox.waiting.lock();
        waiting.requests.push(Request { change: Arc::new(change), durable, reply });
        let outcome = loop {
            if let Ok(outcome) = outcome.try_recv() {
                break outcome;
            }
            if waiting.has_leader {
                self.inbox.turn.wait(&mut waiting);
                continue;
            }
            waiting.has_leader = true;
            let group = std::mem::take(&mut waiting.requests);
            drop(waiting);
            self.lead(group);
            waiting = self.inbox.waiting.lock();
            waiting.has_leader = false;
            self.inbox.turn.notify_all();
        };
        drop(waiting);
        self.queue.release(size);
        outcome
    }

    fn lead(&self, group: Vec<Request>) {
        let mut log = self.log.lock();
        let mut index = Index::clone(&self.index());
        let (mut accepted, mut changes) = (Vec::new(), Vec::new());
        for request in &group {
            if request.change.generation.is_some_and(|used| used != index.codebook().generation) {
                let _ = request.reply.send(Ok(None));
                continue;
            }
            let before = index.roster.clone();
            match index.apply(&request.change) {
                Err(error) => drop(request.reply.send(Err(error))),
                Ok(effect) if effect.added == 0 && effect.removed.is_empty() => {
                    index.roster = before;
                    accepted.push((request, effect, None));
                }
                Ok(effect) => {
                    changes.push(request.change.payload());
                    accepted.push((request, effect, Some(index.roster.clone())));
                }
            }
        }
        // A batch that changes nothing still waits for the sync: it may rest on an earlier one.
        let durable = group.iter().any(|request| request.durable);
        let mut outcome = self.guarded(|| self.write(&mut log, changes, durable));
        if outcome.is_ok() {
            self.publish(|current| current.roster = index.roster.clone());
        }
        let failed = outcome.is_err();
        for (request, effect, roster) in accepted {
            if let Some(roster) = roster.filter(|_| !failed) {
                self.queue.push(roster, &effect);
            }
            // The first gets the error itself, and the others get it as the store's failure.
            let own = std::mem::replace(&mut outcome, if failed { self.check() } else { Ok(()) });
            let _ = request.reply.send(own.map(|()| Some(effect)));
        }
    }

    fn write(&self, log: &mut Option<LogWriter>, changes: Vec<&[u8]>, durable: bool) -> Result<()> {
        let log = match log {
            Some(log) => log,
            None if changes.is_empty() => return Ok(()),
            None => {
                let (id, sequence) = (self.namer.take(), self.index().roster.sequence);
                let created = LogWriter::create(&self.folder, id, sequence, [])?;
                self.edit(Keep::Overlay, |manifest, _| manifest.logs.push(id))?;
                log.insert(created)
            }
        };
        log.append(changes)?;
        if durable {
            log.sync()?;
        }
        Ok(())
    }
}
