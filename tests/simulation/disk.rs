//! A disk in memory that fails, fills up, and records what a power loss would leave.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Write};
use std::ops::Range;
use std::os::fd::RawFd;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use sheafdb::simulation::{Disk, Lock, Mapping, ReadFile, WriteFile};

use crate::state::{File, Node, State};

/// What is going to go wrong.
#[derive(Clone, Copy, Default)]
pub struct Faults {
    /// The changes that succeed before one fails.
    pub countdown: Option<u32>,
    /// Whether all later ones fail too, as if the process had died there.
    pub is_fatal: bool,
    pub capacity: Option<usize>,
}

pub struct Inner {
    pub state: State,
    pub faults: Faults,
    /// Whether anything has been made to fail.
    pub has_failed: bool,
    /// The chance that the state before a change is kept, to lose power at.
    pub sampling: f64,
    pub moments: Vec<State>,
    /// Runs once, before the next file of records is made.
    pub interlude: Option<Box<dyn FnOnce() + Send>>,
    rng: Pcg64Mcg,
    lock: Weak<()>,
}

#[derive(Clone)]
pub struct SimDisk(Arc<Mutex<Inner>>);

impl SimDisk {
    pub fn new(state: State, seed: u64, sampling: f64) -> Self {
        let (faults, moments, lock) = Default::default();
        let rng = Pcg64Mcg::seed_from_u64(seed);
        Self(Arc::new(Mutex::new(Inner {
            state,
            faults,
            has_failed: false,
            sampling,
            moments,
            interlude: None,
            rng,
            lock,
        })))
    }

    pub fn inner(&self) -> MutexGuard<'_, Inner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every change to the disk starts here.
    fn change(&self) -> io::Result<MutexGuard<'_, Inner>> {
        let mut guard = self.inner();
        let inner = &mut *guard;
        if inner.rng.random_bool(inner.sampling) {
            inner.moments.push(inner.state.clone());
        }
        if inner.faults.countdown == Some(0) {
            inner.faults.countdown = inner.faults.is_fatal.then_some(0);
            inner.has_failed = true;
            return Err(io::Error::other("simulated fault"));
        }
        inner.faults.countdown = inner.faults.countdown.map(|left| left - 1);
        Ok(guard)
    }

    fn add_name(&self, path: &Path, make: impl FnOnce(&mut State) -> Node) -> io::Result<Node> {
        let state = &mut self.change()?.state;
        if state.names.contains_key(path) {
            return Err(ErrorKind::AlreadyExists.into());
        }
        if !state.is_folder(path.parent().unwrap()) {
            return Err(ErrorKind::NotFound.into());
        }
        let node = make(state);
        state.rename(vec![(path.into(), Some(node))]);
        Ok(node)
    }

    fn handle(&self, node: Option<Node>) -> io::Result<Handle> {
        let Some(Node::File(file)) = node else { return Err(ErrorKind::NotFound.into()) };
        Ok(Handle { disk: self.clone(), file })
    }
}

impl Disk for SimDisk {
    fn create(&self, path: &Path) -> io::Result<Box<dyn WriteFile>> {
        let interlude = self
            .inner()
            .interlude
            .take_if(|_| path.extension().is_some_and(|table| table == "records"));
        interlude.into_iter().for_each(|interlude| interlude());
        let node = self.add_name(path, |state| {
            state.files.push(File::default());
            Node::File(state.files.len() - 1)
        })?;
        Ok(Box::new(self.handle(Some(node))?))
    }

    fn open(&self, path: &Path) -> io::Result<Arc<dyn ReadFile>> {
        let node = self.inner().state.names.get(path).copied();
        Ok(Arc::new(self.handle(node)?))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let state = &mut self.change()?.state;
        let node = *state.names.get(from).ok_or(ErrorKind::NotFound)?;
        state.rename(vec![(from.into(), None), (to.into(), Some(node))]);
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let state = &mut self.change()?.state;
        state.names.get(path).ok_or(ErrorKind::NotFound)?;
        state.rename(vec![(path.into(), None)]);
        Ok(())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let state = &self.inner().state;
        let inside = state.names.keys().filter(|path| path.parent() == Some(folder));
        let names = inside.map(|path| path.file_name().unwrap().to_owned());
        state.is_folder(folder).then(|| names.collect()).ok_or(ErrorKind::NotFound.into())
    }

    fn create_folder(&self, folder: &Path) -> io::Result<()> {
        self.add_name(folder, |_| Node::Folder).map(drop)
    }

    fn remove_folder(&self, folder: &Path) -> io::Result<()> {
        if self.list(folder)?.is_empty() {
            self.remove(folder)
        } else {
            Err(ErrorKind::DirectoryNotEmpty.into())
        }
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        self.change()?.state.sync_folder(folder);
        Ok(())
    }

    fn lock_folder(&self, folder: &Path) -> io::Result<Option<Lock>> {
        let (held, mut inner) = (Arc::new(()), self.inner());
        if folder == Path::new(crate::run::STORE) {
            assert_eq!(inner.lock.strong_count(), 0, "a writer has kept its lock");
            inner.lock = Arc::downgrade(&held);
        }
        Ok(Some(Box::new(held)))
    }

    fn is_writable(&self, _: &Path) -> bool {
        true
    }
}

struct Handle {
    disk: SimDisk,
    file: usize,
}

impl Handle {
    fn contents(&self) -> Arc<Vec<u8>> {
        self.disk.inner().state.files[self.file].bytes.clone()
    }
}

impl Write for Handle {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut guard = self.disk.change()?;
        let inner = &mut *guard;
        let room = inner
            .faults
            .capacity
            .map_or(usize::MAX, |all| all.saturating_sub(inner.state.used_bytes()));
        if room == 0 {
            inner.has_failed = true;
            return Err(ErrorKind::StorageFull.into());
        }
        // A short write lets the next fault land in the middle of a frame.
        let count = if inner.rng.random_bool(0.1) { bytes.len().div_ceil(2) } else { bytes.len() }
            .min(room);
        Arc::make_mut(&mut inner.state.files[self.file].bytes).extend(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl WriteFile for Handle {
    fn sync(&mut self) -> io::Result<()> {
        let outcome = self.disk.change().map(drop);
        let mut inner = self.disk.inner();
        if outcome.is_ok() || !inner.faults.is_fatal {
            let file = &mut inner.state.files[self.file];
            file.forgotten.extend(outcome.is_err().then_some(file.synced..file.bytes.len()));
            file.synced = file.bytes.len();
        }
        outcome
    }
}

impl ReadFile for Handle {
    fn size(&self) -> io::Result<u64> {
        Ok(self.contents().len() as u64)
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let (bytes, start) = (self.contents(), offset as usize);
        buffer.copy_from_slice(
            bytes.get(start..start + buffer.len()).ok_or(ErrorKind::UnexpectedEof)?,
        );
        Ok(())
    }

    /// A reader's sync is spared the faults, which are aimed at the writer.
    fn sync(&self) -> io::Result<()> {
        let file = &mut self.disk.inner().state.files[self.file];
        file.synced = file.bytes.len();
        Ok(())
    }

    fn map(&self) -> io::Result<Box<dyn Mapping>> {
        Ok(Box::new(Map(self.contents())))
    }

    fn descriptor(&self) -> Option<RawFd> {
        None
    }
}

struct Map(Arc<Vec<u8>>);

impl Mapping for Map {
    fn bytes(&self) -> &[u8] {
        &self.0
    }

    fn resident(&self, range: Range<usize>, page: usize) -> Vec<bool> {
        vec![true; range.len().div_ceil(page)]
    }

    fn read_ahead(&self, _: Range<usize>) {}
}
