//! A store to damage.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use sheafdb::{Document, Hit, Query, Result, Store, Strategy};

use super::data::noise_documents;
use super::{Fixture, assert_mentions, files};

pub type Answers = (Vec<Vec<Hit>>, Vec<Option<Document>>);

/// Reads every table, in every way.
pub fn ask(folder: &Path) -> Result<Answers> {
    let store = Store::open_read_only(folder)?;
    let query = Query::new(&[[1.0, 0.0, -1.0, 0.5], [0.0, 1.0, 0.0, 0.5]]).effort(40);
    let hits = Strategy::ALL
        .iter()
        .map(|&strategy| Ok(store.search(&query.clone().strategy(strategy))?.hits));
    let documents = (0..240).step_by(9).map(|number| store.get(&number.to_string()));
    Ok((hits.collect::<Result<_>>()?, documents.collect::<Result<_>>()?))
}

/// A closed store, with every kind of table, whose files can be swapped for damaged ones.
pub struct Victim {
    folder: tempfile::TempDir,
    pub files: BTreeMap<String, Vec<u8>>,
    answers: Answers,
}

impl Victim {
    pub fn new(seed: u64) -> Self {
        let documents = noise_documents(seed, 240, 4);
        let store = Fixture::new(&documents[..200]);
        store.add_all(200, &documents[199..], 50);
        store.delete_all((0..200).step_by(10));
        store.settle().unwrap();
        let Fixture { folder, .. } = store;
        Self { files: files(folder.path()), answers: ask(folder.path()).unwrap(), folder }
    }

    pub fn with<T>(&self, name: &str, bytes: Option<&[u8]>, test: impl FnOnce(&Path) -> T) -> T {
        let path = self.folder.path().join(name);
        let put = |bytes: Option<&[u8]>| {
            let _ = fs::remove_file(&path);
            bytes.inspect(|bytes| fs::write(&path, bytes).unwrap());
        };
        put(bytes);
        let outcome = test(self.folder.path());
        put(Some(&self.files[name]));
        outcome
    }

    #[track_caller]
    pub fn expect_caught(&self, name: &str, bytes: Option<&[u8]>) {
        self.with(name, bytes, |folder| {
            match ask(folder) {
                Ok(answers) => {
                    assert!(answers == self.answers, "damage to {name} changed an answer")
                }
                Err(error) => assert_mentions(&error, &[name]),
            }
            assert_mentions(
                &Store::open_read_only(folder).and_then(|store| store.verify()).unwrap_err(),
                &[name],
            );
        });
    }
}
