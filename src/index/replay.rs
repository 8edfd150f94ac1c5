//! Bringing an index up to date with the folder: its manifest, and then its logs.

use std::sync::Arc;

use super::change::Change;
use super::roster::Effect;
use super::sealed::Sealed;
use super::view::Index;
use crate::storage::{Folder, LogReader, Manifest};
use crate::{Error, Result};

/// A writer replaces files far more slowly than a reader opens them.
const MAX_TRIES: usize = 100;

/// An index, and its place in the logs.
#[derive(Clone)]
pub(crate) struct Replay {
    pub index: Index,
    log: LogReader,
}

impl Replay {
    /// The segments, with none of the logs read yet.
    pub fn start(
        folder: &Folder,
        manifest: Manifest,
        memory: u64,
        earlier: Option<&Sealed>,
    ) -> Result<Self> {
        let log = LogReader::open(folder, &manifest)?;
        Ok(Self {
            index: Index::new(Arc::new(Sealed::open(folder, manifest, memory, earlier)?)),
            log,
        })
    }

    /// Applies each batch that is new since the last call, and shows it to `observe`.
    pub fn catch_up(&mut self, mut observe: impl FnMut(&Index, Effect)) -> Result<()> {
        self.log.read(|path, payload| {
            let change = Change::parse(&self.index.sealed.coder, payload)
                .ok_or_else(|| Error::damaged(path, "it holds a batch that cannot be read"))?;
            let effect = self.index.apply(&Arc::new(change))?;
            observe(&self.index, effect);
            Ok(())
        })
    }

    /// The last committed state of a folder that another process may be writing to.
    pub fn follow(folder: &Folder, memory: u64, earlier: Option<&Self>) -> Result<Self> {
        let mut manifest = Manifest::read(folder)?;
        for _ in 1..MAX_TRIES {
            let outcome = Self::follow_once(folder, manifest.clone(), memory, earlier);
            if outcome.is_ok() {
                return outcome;
            }
            // The writer may have removed files since, and then there is a newer manifest.
            if std::mem::replace(&mut manifest, Manifest::read(folder)?) == manifest {
                return outcome;
            }
        }
        Self::follow_once(folder, manifest, memory, earlier)
    }

    fn follow_once(
        folder: &Folder,
        manifest: Manifest,
        memory: u64,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let mut replay = match earlier {
            Some(earlier) if earlier.index.sealed.manifest == manifest => earlier.clone(),
            _ => Self::start(
                folder,
                manifest,
                memory,
                earlier.map(|earlier| &*earlier.index.sealed),
            )?,
        };
        let mut is_newer = false;
        replay.catch_up(|_, _| is_newer = true)?;
        if is_newer {
            replay.log.sync();
        }
        Ok(replay)
    }
}
