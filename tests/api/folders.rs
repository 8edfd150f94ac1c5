//! Where a store may be made, and what is left when a load does not finish.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use sheafdb::{Error, Loader, Query, Store};
use tempfile::tempdir;

use crate::support::data::noise_documents;
use crate::support::{Fixture, assert_mentions, files};

fn started(folder: &Path) -> Loader {
    let mut loader = Loader::create(folder, 1).unwrap();
    loader.add("a", &[[1.0]]).unwrap();
    loader
}

fn copy(from: &Path, to: &Path) {
    files(from).iter().for_each(|(name, bytes)| fs::write(to.join(name), bytes).unwrap());
}

#[track_caller]
fn assert_refused_untouched(folder: &Path, cause: &str) {
    let before = files(folder);
    let error = Loader::create(folder, 1).unwrap_err();
    assert!(matches!(error, Error::Occupied { .. }));
    assert_mentions(&error, &[folder.to_str().unwrap(), cause]);
    assert!(files(folder) == before, "the folder was changed");
}

#[test]
fn a_folder_with_other_files_is_refused_and_untouched() {
    for name in ["thesis.tex", ".git", "manifest", "000001.records"] {
        let folder = tempdir().unwrap();
        fs::write(folder.path().join(name), "mine").unwrap();
        assert_refused_untouched(folder.path(), name);
    }
}

#[test]
fn a_store_is_never_loaded_over_even_without_its_manifest() {
    let Fixture { folder: store, .. } = Fixture::new(&noise_documents(1, 5, 4));
    assert_refused_untouched(store.path(), "already holds a store");
    fs::remove_file(store.path().join("manifest")).unwrap();
    assert_refused_untouched(store.path(), "other files");
}

#[test]
fn a_file_is_no_folder() {
    let scratch = tempdir().unwrap();
    let path = scratch.path().join("file");
    fs::write(&path, "mine").unwrap();
    assert_mentions(&Loader::create(&path, 1).unwrap_err(), &["not a folder"]);
    assert_mentions(&Store::open(&path).unwrap_err(), &["not a folder"]);
    assert_eq!(fs::read(&path).unwrap(), b"mine");
}

#[test]
fn a_dropped_load_leaves_nothing() {
    let scratch = tempdir().unwrap();
    drop(started(&scratch.path().join("new/deep/store")));
    drop(started(scratch.path()));
    assert!(files(scratch.path()).is_empty());
    assert_mentions(&Store::open(scratch.path()).unwrap_err(), &["not a store", "manifest"]);
    assert_mentions(&Store::open(scratch.path().join("new")).unwrap_err(), &["no such folder"]);
}

#[test]
fn an_interrupted_load_is_no_store_and_can_be_run_again() {
    let (running, killed) = (tempdir().unwrap(), tempdir().unwrap());
    let _loader = started(running.path());
    copy(running.path(), killed.path());
    fs::write(killed.path().join("000001.records"), "half a segment").unwrap();
    assert_mentions(&Store::open(killed.path()).unwrap_err(), &["load has not finished"]);

    fs::write(killed.path().join("notes.txt"), "mine").unwrap();
    assert_refused_untouched(killed.path(), "notes.txt");
    fs::remove_file(killed.path().join("notes.txt")).unwrap();
    started(killed.path()).finish().unwrap().verify().unwrap();
}

#[test]
fn a_second_loader_is_refused_and_the_first_goes_on() {
    let folder = tempdir().unwrap();
    let first = started(folder.path());
    assert!(matches!(Loader::create(folder.path(), 1), Err(Error::Locked { .. })));
    assert_eq!(first.finish().unwrap().len(), 1);
}

#[test]
fn a_copied_read_only_store_opens_and_is_not_written_to() {
    let (store, copied) = (Fixture::new(&noise_documents(2, 300, 2)), tempdir().unwrap());
    copy(store.path(), copied.path());
    let set_mode =
        |path: &Path, mode| fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    files(copied.path()).keys().for_each(|name| set_mode(&copied.path().join(name), 0o444));
    set_mode(copied.path(), 0o555);
    let query = Query::new(&[[1.0, 0.5]]);
    let found = Store::open(copied.path()).and_then(|opened| opened.search(&query));
    set_mode(copied.path(), 0o755);
    assert_eq!(found.unwrap().hits, store.search(&query).unwrap().hits);
    assert!(files(copied.path()) == files(store.path()));
}
