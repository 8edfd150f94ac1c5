//! A store's folder: the names in it, and who may write there.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::SegmentEntry;
use crate::io::{Disk, Lock, ReadFile, WriteFile};
use crate::{Error, Result};

pub(super) const MANIFEST: &str = "manifest";
const NEXT_MANIFEST: &str = "manifest.next";
/// Present while a load runs. It tells a load's leftovers, which may be removed, from a store
/// that has lost its manifest, which may not.
const LOADING: &str = "sheafdb.loading";
/// The loader's scratch copy of the tokens.
pub(crate) const SPILL: &str = "sheafdb.spill";
/// What systems put into folders by themselves.
const CLUTTER: [&str; 2] = ["lost+found", ".DS_Store"];

/// A folder on some disk. Its errors name the file.
#[derive(Clone)]
pub(crate) struct Folder {
    disk: Arc<dyn Disk>,
    path: PathBuf,
}

impl Folder {
    pub fn new(disk: Arc<dyn Disk>, path: &Path) -> Self {
        Self { disk, path: path.to_owned() }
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
        let path = self.path_of(name);
        self.disk.create(&path).map_err(Error::io(&path))
    }

    pub fn open(&self, name: &str) -> Result<Arc<dyn ReadFile>> {
        let path = self.path_of(name);
        self.disk.open(&path).map_err(Error::io(&path))
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        let path = self.path_of(name);
        self.disk.remove(&path).map_err(Error::io(&path))
    }

    fn sync(&self) -> Result<()> {
        self.disk.sync_folder(&self.path).map_err(Error::io(&self.path))
    }

    fn names(&self) -> io::Result<Vec<String>> {
        let names = self.disk.list(&self.path)?;
        let mut names: Vec<_> =
            names.iter().map(|name| name.to_string_lossy().into_owned()).collect();
        names.retain(|name| !CLUTTER.contains(&name.as_str()));
        names.sort();
        Ok(names)
    }

    pub(super) fn open_manifest(&self) -> Result<Arc<dyn ReadFile>> {
        self.open(MANIFEST).map_err(|error| {
            let reason = match self.names() {
                Err(cause) if cause.kind() == ErrorKind::NotFound => "there is no such folder",
                Err(cause) if cause.kind() == ErrorKind::NotADirectory => "it is not a folder",
                Ok(names) if holds(&names, MANIFEST) => return error,
                Ok(names) if holds(&names, LOADING) => "its load has not finished",
                Ok(_) => "it has no file named manifest",
                Err(_) => return error,
            };
            Error::NotAStore { path: self.path.clone(), reason: reason.into() }
        })
    }

    pub(super) fn replace_manifest(&self, bytes: &[u8]) -> Result<()> {
        let next = self.path_of(NEXT_MANIFEST);
        let mut file = self.create(NEXT_MANIFEST)?;
        file.write_all(bytes).and_then(|()| file.sync()).map_err(Error::io(&next))?;
        // The names of new segments must be durable before a manifest that lists them is.
        self.sync()?;
        self.disk.rename(&next, &self.manifest_path()).map_err(Error::io(&next))?;
        self.sync()
    }
}

fn holds(names: &[String], name: &str) -> bool {
    names.iter().any(|held| held == name)
}

fn is_made_by_a_load(name: &str) -> bool {
    [NEXT_MANIFEST, SPILL].contains(&name) || SegmentEntry::is_file_name(name)
}

/// The sole right to build a new store in a folder. Dropped before [`Claim::complete`], it
/// removes all that the load made.
pub(crate) struct Claim {
    folder: Folder,
    /// The folders that did not exist before, outermost first.
    created: Vec<PathBuf>,
    /// Whether every file in the folder is known to be this load's.
    owns_files: bool,
    lock: Option<Lock>,
}

impl Claim {
    /// Takes a folder that is missing, empty, or holds only what an interrupted load left.
    pub fn new(folder: Folder) -> Result<Self> {
        let mut claim =
            Self { folder: folder.clone(), created: Vec::new(), owns_files: false, lock: None };
        let path = folder.path();
        claim.create_folders(path).map_err(Error::io(path))?;
        claim.lock = folder.disk.lock_folder(path).map_err(Error::io(path))?;
        if claim.lock.is_none() {
            claim.created.clear();
            return Err(Error::Locked { path: path.to_owned() });
        }

        let occupied = |reason| Error::Occupied { path: path.to_owned(), reason };
        let names = folder.names().map_err(|cause| match cause.kind() {
            ErrorKind::NotADirectory => occupied("it is a file, not a folder".into()),
            _ => Error::io(path)(cause),
        })?;
        if holds(&names, MANIFEST) && names.iter().any(|name| SegmentEntry::is_file_name(name)) {
            return Err(occupied("it already holds a store".into()));
        }
        let interrupted = holds(&names, LOADING);
        let is_leftover = |name: &str| interrupted && (name == LOADING || is_made_by_a_load(name));
        if let Some(other) = names.iter().find(|name| !is_leftover(name)) {
            return Err(occupied(format!("it holds other files, such as {other:?}")));
        }

        claim.owns_files = true;
        claim.remove_files()?;
        if !interrupted {
            folder.create(LOADING)?;
            folder.sync()?;
        }
        Ok(claim)
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    /// Keeps the files. The manifest must be written.
    pub fn complete(mut self) {
        self.owns_files = false;
        self.created.clear();
        // Beside a manifest the mark means nothing, so it does no harm if it stays.
        let _ = self.folder.remove(LOADING);
    }

    fn create_folders(&mut self, path: &Path) -> io::Result<()> {
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        let mut outcome = self.folder.disk.create_folder(path);
        if let (Err(error), Some(parent)) = (&outcome, parent)
            && error.kind() == ErrorKind::NotFound
        {
            self.create_folders(parent)?;
            outcome = self.folder.disk.create_folder(path);
        }
        match outcome {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            Err(error) => Err(error),
            Ok(()) => {
                self.created.push(path.to_owned());
                self.folder.disk.sync_folder(parent.unwrap_or(Path::new(".")))
            }
        }
    }

    /// Removes all but the mark, the manifest first so that no half store is ever seen.
    fn remove_files(&self) -> Result<()> {
        let names = self.folder.names().map_err(Error::io(self.folder.path()))?;
        if holds(&names, MANIFEST) {
            self.folder.remove(MANIFEST)?;
        }
        names
            .iter()
            .filter(|name| is_made_by_a_load(name))
            .try_for_each(|name| self.folder.remove(name))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // If this fails the mark stays, and the next load clears up.
        if self.owns_files && self.remove_files().is_ok() {
            let _ = self.folder.remove(LOADING);
        }
        for path in self.created.iter().rev() {
            let _ = self.folder.disk.remove_folder(path);
        }
    }
}
