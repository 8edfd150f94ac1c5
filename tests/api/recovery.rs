//! Opening a store whose writer was killed, with its log whole, torn or damaged.

use std::collections::BTreeMap;

use rand::Rng;
use sheafdb::{Result, Store};

use crate::support::data::{noise_documents, rng};
use crate::support::{Fixture, Tokens, assert_mentions, contents, files, folder_of};

/// The files of a store whose writer is at work, and its contents after each batch of the log.
struct Crash {
    files: BTreeMap<String, Vec<u8>>,
    log: String,
    states: Vec<BTreeMap<String, Tokens>>,
}

impl Crash {
    fn new(seed: u64) -> Self {
        let documents = noise_documents(seed, 40, 4);
        let store = Fixture::new(&documents[..30]);
        let mut states = vec![contents(&store).unwrap()];
        for first in [28, 32, 36] {
            store.add_all(first, &documents[first - 20..][..4], 4);
            states.push(contents(&store).unwrap());
            store.delete_all([first - 10, first]);
            states.push(contents(&store).unwrap());
        }
        let files = files(store.path());
        Self {
            log: files.keys().find(|name| name.ends_with(".log")).unwrap().clone(),
            files,
            states,
        }
    }

    fn bytes(&self) -> &[u8] {
        &self.files[&self.log]
    }

    /// The number of batches that a reader finds with this log.
    fn read(&self, log: Option<&[u8]>) -> Result<usize> {
        let found = contents(&Store::open_read_only(self.folder_with(log))?)?;
        Ok(self.states.iter().position(|state| *state == found).expect("it is no committed state"))
    }

    fn folder_with(&self, log: Option<&[u8]>) -> tempfile::TempDir {
        let mut files = self.files.clone();
        files.remove(&self.log);
        files.extend(log.map(|log| (self.log.clone(), log.to_vec())));
        folder_of(&files)
    }
}

#[test]
fn a_tail_that_is_cut_zeroed_or_garbage_is_dropped_and_later_commits_survive() {
    let (crash, rng) = (Crash::new(1), &mut rng(2));
    let (whole, mut reached) = (crash.bytes(), Vec::new());
    for length in (20..whole.len()).step_by(97).chain([whole.len()]) {
        let garbage: Vec<u8> = (0..500).map(|_| rng.random()).collect();
        for tail in [&[][..], &[0; 5000], &garbage] {
            let log = [&whole[..length], tail].concat();
            let folder = crash.folder_with(Some(&log));
            let store = Store::open(&folder).unwrap();
            let mut expected = contents(&store).unwrap();
            reached.push(crash.states.iter().position(|state| *state == expected).unwrap());
            store.add("later", &[[1.0; 4]]).unwrap();
            expected.insert("later".into(), Tokens::new(vec![1.0; 4], 4));
            let again = folder_of(&files(folder.path()));
            assert_eq!(contents(&Store::open(&again).unwrap()).unwrap(), expected);
        }
    }
    assert_eq!((reached[0], reached[reached.len() - 1]), (0, 6));
}

#[test]
fn a_flipped_byte_in_an_acknowledged_batch_is_an_error_and_never_a_silent_loss() {
    let (crash, mut caught) = (Crash::new(3), 0);
    for at in (0..crash.bytes().len()).step_by(7) {
        let mut log = crash.bytes().to_vec();
        log[at] ^= 0x10;
        match crash.read(Some(&log)) {
            Ok(batches) => assert_eq!(batches, 6),
            Err(error) => {
                assert_mentions(&error, &[&crash.log]);
                caught += 1;
            }
        }
    }
    assert!(caught > crash.bytes().len() / 7 / 2);
}

#[test]
fn a_log_that_is_missing_empty_or_from_another_store_is_an_error() {
    let (crash, other) = (Crash::new(4), Crash::new(5));
    for log in [None, Some(&[][..]), Some(other.bytes())] {
        assert_mentions(&crash.read(log).unwrap_err(), &[&crash.log]);
        let folder = crash.folder_with(log);
        let before = files(folder.path());
        assert_mentions(&Store::open(&folder).unwrap_err(), &[&crash.log]);
        assert!(files(folder.path()) == before, "a failed recovery changed the files");
    }
}

#[test]
fn a_closed_store_has_no_log() {
    let crash = Crash::new(6);
    let folder = folder_of(&crash.files);
    drop(Store::open(&folder).unwrap());
    assert!(files(folder.path()).keys().all(|name| !name.ends_with(".log")));
    assert_eq!(contents(&Store::open(&folder).unwrap()).unwrap(), crash.states[6]);
}

#[test]
fn a_batch_of_deletes_is_compressed_in_the_log() {
    let store = Fixture::new(&noise_documents(7, 5000, 1));
    let mut batch = sheafdb::Batch::new();
    (0..2000).for_each(|at| _ = batch.delete(format!("https://example.org/articles/{at}")));
    store.commit(batch.delete("7")).unwrap();
    let crashed = files(store.path());
    assert!(
        crashed.iter().any(|(name, bytes)| name.ends_with(".log") && bytes.len() < 2000 * 33 / 3)
    );
    assert_eq!(Store::open(folder_of(&crashed)).unwrap().len(), 4999);
}
