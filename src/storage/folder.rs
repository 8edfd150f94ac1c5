//! A store's folder, and the names in it.

use std::collections::HashSet;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::files::is_numbered_file;
use super::manifest::Manifest;
use crate::io::{Anchor, Disk, LOCK_FILE, Lock, ReadFile, WriteFile};
use crate::{Error, Result};

pub(super) const MANIFEST: &str = "manifest";
const NEXT_MANIFEST: &str = "manifest.next";
/// Present while a load runs. It tells a load's leftovers, which may be removed, from a store
/// that has lost its manifest, which may not.
pub(super) const LOADING: &str = "sheafdb.loading";
/// How far a load has come. It has the form of a manifest.
pub(super) const JOURNAL: &str = "sheafdb.progress";
/// What an empty folder may hold: the lock, and what systems put there by themselves.
const CLUTTER: [&str; 3] = [LOCK_FILE, "lost+found", ".DS_Store"];

/// A folder on some disk. Its errors name the file.
#[derive(Clone)]
pub(crate) struct Folder {
    pub(super) disk: Arc<dyn Disk>,
    path: PathBuf,
    /// It lasts as long as the lock.
    anchor: Arc<Mutex<Weak<Anchor>>>,
}

impl Folder {
    /// The path is made absolute, since the program may change its working folder later.
    pub fn new(disk: Arc<dyn Disk>, path: &Path) -> Self {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        Self { disk, path, anchor: Arc::default() }
    }

    /// Another folder on the same disk.
    pub fn other(&self, path: &Path) -> Self {
        Self::new(self.disk.clone(), path)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn path_of(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn manifest_path(&self) -> PathBuf {
        self.path_of(MANIFEST)
    }

    pub fn create(&self, name: &str) -> Result<Box<dyn WriteFile>> {
        self.expect_in_place()?;
        let path = self.path_of(name);
        self.disk.create(&path).map_err(Error::io(&path))
    }

    pub fn open(&self, name: &str) -> Result<Arc<dyn ReadFile>> {
        let path = self.path_of(name);
        self.disk.open(&path).map_err(Error::io(&path))
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        self.expect_in_place()?;
        let path = self.path_of(name);
        self.disk.remove(&path).map_err(Error::io(&path))
    }

    /// Takes the sole right to write here.
    pub fn lock(&self) -> Result<Lock> {
        let lock = self.disk.lock_folder(&self.path).map_err(Error::io(&self.path))?;
        let lock = lock.ok_or_else(|| Error::Locked { path: self.path.clone() })?;
        let anchor = Arc::new(self.disk.anchor_folder(&self.path).map_err(Error::io(&self.path))?);
        *self.anchor.lock() = Arc::downgrade(&anchor);
        Ok(Box::new((lock, anchor)))
    }

    /// Files go by their paths, so a writer must stop once its path may lead into another store.
    pub(super) fn expect_in_place(&self) -> Result<()> {
        let anchor = self.anchor.lock().upgrade();
        if anchor.is_none_or(|is_in_place| is_in_place()) {
            return Ok(());
        }
        let cause = io::Error::other("the folder was moved or removed while it was open to write");
        Err(Error::io(&self.path)(cause))
    }

    /// Whether this process may make files here.
    pub fn is_writable(&self) -> bool {
        self.disk.is_writable(&self.path)
    }

    pub fn free_space(&self) -> Option<u64> {
        self.disk.free_space(&self.path)
    }

    /// Removes what an interrupted writer left, and nothing of anyone else's.
    pub fn remove_unlisted(&self, manifest: &Manifest) -> Result<()> {
        self.remove_all_but(manifest.file_names().collect())
    }

    pub(super) fn remove_all_but(&self, listed: HashSet<String>) -> Result<()> {
        let mut names = self.names().map_err(Error::io(&self.path))?;
        names.retain(|name| (name == LOADING || is_ours(name)) && !listed.contains(name));
        if !names.is_empty() {
            // Until this manifest is durable, the one before it still needs its files.
            self.sync()?;
        }
        names.iter().try_for_each(|name| self.remove(name))
    }

    pub(super) fn sync(&self) -> Result<()> {
        self.expect_in_place()?;
        self.disk.sync_folder(&self.path).map_err(Error::io(&self.path))
    }

    pub(super) fn names(&self) -> io::Result<Vec<String>> {
        let names = self.disk.list(&self.path)?;
        let mut names: Vec<_> =
            names.iter().map(|name| name.to_string_lossy().into_owned()).collect();
        names.retain(|name| !CLUTTER.contains(&name.as_str()));
        names.sort();
        Ok(names)
    }

    /// Fails with what is there instead, if there is no manifest.
    pub fn expect_store(&self) -> Result<()> {
        self.open_manifest().map(drop)
    }

    pub(super) fn open_manifest(&self) -> Result<Arc<dyn ReadFile>> {
        self.open(MANIFEST).map_err(|error| {
            let reason = match self.names() {
                Err(cause) if cause.kind() == ErrorKind::NotFound => "there is no such folder",
                Err(cause) if cause.kind() == ErrorKind::NotADirectory => "it is not a folder",
                Ok(names) if holds(&names, MANIFEST) => return error,
                Ok(names) if holds(&names, LOADING) => "its load has not finished",
                Ok(names) if holds(&names, "shards.json") => "it holds shards, for sheafdb.ray",
                Ok(_) => "it has no file named manifest",
                Err(_) => return error,
            };
            Error::NotAStore { path: self.path.clone(), reason: reason.into() }
        })
    }

    pub(super) fn replace(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let next = self.path_of(NEXT_MANIFEST);
        let mut file = self.create(NEXT_MANIFEST)?;
        file.write_all(bytes).map_err(Error::io(&next))?;
        file.sync().map_err(Error::io(&next))?;
        // The names of new files must be durable before a manifest that lists them is.
        self.sync()?;
        self.disk.rename(&next, &self.path_of(name)).map_err(Error::io(&next))?;
        self.sync()?;
        Ok(())
    }
}

pub(super) fn holds(names: &[String], name: &str) -> bool {
    names.iter().any(|held| held == name)
}

/// Whether it is a file that a store makes, other than the manifest and the mark of a load.
pub(super) fn is_ours(name: &str) -> bool {
    [NEXT_MANIFEST, JOURNAL].contains(&name) || is_numbered_file(name)
}
