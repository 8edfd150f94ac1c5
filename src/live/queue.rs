//! The committed batches that are still to be indexed.

use std::collections::VecDeque;

use parking_lot::{Condvar, Mutex};

use crate::index::{Effect, Roster};

/// Adds and deletes that are indexed together.
pub(super) struct Step {
    /// As of the last batch that the step reaches into. A later one might not survive a crash.
    pub roster: Roster,
    pub removed: Vec<u32>,
    pub added: u32,
}

impl Step {
    pub fn len(&self) -> usize {
        self.removed.len() + self.added as usize
    }
}

#[derive(Default)]
struct State {
    batches: VecDeque<Step>,
    /// Adds and deletes, from their admission until they are indexed.
    load: usize,
    /// Upkeep has fallen far behind.
    congested: bool,
    closed: bool,
}

#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    room: Condvar,
}

impl Queue {
    /// Waits until the load is under the limit, and then adds to it. A batch is never split, so
    /// the load can pass the limit by one batch.
    pub fn admit(&self, size: usize, limit: usize) {
        let mut state = self.state.lock();
        self.room.wait_while(&mut state, |state| {
            !state.closed && (state.load >= limit || state.congested)
        });
        state.load += size;
    }

    pub fn release(&self, size: usize) {
        self.state.lock().load -= size;
        self.room.notify_all();
    }

    pub fn load(&self) -> usize {
        self.state.lock().load
    }

    pub fn set_congested(&self, congested: bool) {
        self.state.lock().congested = congested;
        self.room.notify_all();
    }

    /// Lets every writer through, to find that the store has failed.
    pub fn close(&self) {
        self.state.lock().closed = true;
        self.room.notify_all();
    }

    /// The batch counts toward the load until its steps are released.
    pub fn push(&self, roster: Roster, effect: &Effect) {
        let batch = Step { roster, removed: effect.removed.clone(), added: effect.added as u32 };
        let mut state = self.state.lock();
        state.load += batch.len();
        state.batches.push_back(batch);
    }

    /// At most `size` operations, from the batches up to the one numbered `last`.
    pub fn take(&self, size: usize, last: u64) -> Option<Step> {
        let batches = &mut self.state.lock().batches;
        let mut step: Option<Step> = None;
        while let Some(batch) = batches.front_mut().filter(|batch| batch.roster.sequence <= last) {
            let (mut removed, added) =
                step.map(|step| (step.removed, step.added)).unwrap_or_default();
            let room = size - removed.len() - added as usize;
            let removals = room.min(batch.removed.len());
            let adds = batch.added.min((room - removals) as u32);
            removed.extend(batch.removed.drain(batch.removed.len() - removals..));
            batch.added -= adds;
            step = Some(Step { roster: batch.roster.clone(), removed, added: added + adds });
            if batch.len() == 0 {
                batches.pop_front();
            }
            if removals + adds as usize == room {
                break;
            }
        }
        step
    }
}
