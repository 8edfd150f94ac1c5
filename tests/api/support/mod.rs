//! What the tests share.

pub mod data;
pub mod reference;
pub mod trial;
pub mod victim;

use std::collections::BTreeMap;
use std::ops::Deref;
use std::path::Path;
use std::process::Command;

use sheafdb::{Answer, Batch, LoadOptions, Store, Vectors};
use tempfile::TempDir;

pub type Tokens = Vectors<'static>;

/// A store in a folder that goes with it. Its ids are 0, 1, 2, …
pub struct Fixture {
    pub store: Store,
    pub folder: TempDir,
}

impl Fixture {
    pub fn new(documents: &[Tokens]) -> Self {
        Self::with(LoadOptions::new(documents[0].dim()), documents)
    }

    pub fn with(options: LoadOptions, documents: &[Tokens]) -> Self {
        // Not the system's temporary folder: that may be in memory, where nothing can be evicted.
        let folder = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let mut loader = options.create(folder.path()).unwrap();
        for (number, document) in documents.iter().enumerate() {
            loader.add(&number.to_string(), document).unwrap();
        }
        Self { store: loader.finish().unwrap(), folder }
    }

    pub fn empty(dim: usize) -> Self {
        Self::with(LoadOptions::new(dim), &[])
    }

    /// Commits the documents, `size` at a time, under the ids from `first` on.
    pub fn add_all(&self, first: usize, documents: &[Tokens], size: usize) {
        for (start, documents) in (first..).step_by(size).zip(documents.chunks(size)) {
            let mut batch = Batch::new();
            (start..)
                .zip(documents)
                .for_each(|(id, document)| _ = batch.add(id.to_string(), document));
            self.commit_unsynced(&batch).unwrap();
        }
    }

    pub fn delete_all(&self, ids: impl IntoIterator<Item = usize>) -> usize {
        let mut batch = Batch::new();
        ids.into_iter().for_each(|id| _ = batch.delete(id.to_string()));
        self.commit(&batch).unwrap().deleted
    }

    pub fn reopened(self) -> Self {
        let Self { store, folder } = self;
        drop(store);
        Self { store: Store::open(&folder).unwrap(), folder }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Every document as the store keeps it.
    pub fn stored(&self) -> Vec<Tokens> {
        (0..self.len())
            .map(|number| self.get(&number.to_string()).unwrap().unwrap().vectors)
            .collect()
    }
}

impl Deref for Fixture {
    type Target = Store;

    fn deref(&self) -> &Store {
        &self.store
    }
}

pub fn numbers(answer: &Answer) -> Vec<usize> {
    answer.hits.iter().map(|hit| hit.id.parse().unwrap()).collect()
}

/// Each file of a folder, by name.
pub fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let entries = std::fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries
        .map(|entry| {
            (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())
        })
        .collect()
}

/// The name of a table's first file.
pub fn name_of(folder: &Path, table: &str) -> String {
    let names = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.ends_with(table)).min().unwrap()
}

/// A new folder with these files, as a killed process would leave them.
pub fn folder_of(files: &BTreeMap<String, Vec<u8>>) -> TempDir {
    let folder = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

/// Every document, by id.
pub fn contents(store: &Store) -> sheafdb::Result<BTreeMap<String, Tokens>> {
    store
        .snapshot()
        .documents()
        .map(|document| document.map(|found| (found.id, found.vectors)))
        .collect()
}

#[track_caller]
pub fn assert_mentions(error: &sheafdb::Error, words: &[&str]) {
    let message = error.to_string();
    words.iter().for_each(|word| assert!(message.contains(word), "{word:?} is not in {message:?}"));
}

#[track_caller]
pub fn assert_close(found: f32, expected: f64, tolerance: f64) {
    assert!(
        (f64::from(found) - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// Runs the tests that match `filters` in a new process, for settings that are read only once.
pub fn rerun_with(variable: &str, value: &str, filters: &[&str]) {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let output = command.args(filters).env(variable, value).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && !report.contains("ok. 0 passed"),
        "with {variable}={value}:\n{report}"
    );
}
