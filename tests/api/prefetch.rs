//! Reading from a cold disk, in each I/O mode.

#![cfg(target_os = "linux")]

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Advice, fadvise};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};
use sheafdb::{Answer, Io, OpenOptions, Query, Store, Strategy};
use tempfile::TempDir;

use crate::support::data::{Language, noise, rng};
use crate::support::{Fixture, Tokens, assert_mentions, name_of};

/// A closed store, some queries, and their answers from memory.
struct Cold {
    folder: TempDir,
    queries: Vec<Tokens>,
    expected: Vec<Answer>,
}

impl Cold {
    fn new() -> Self {
        let mut language = Language::new(1, 128);
        let mut documents = language.texts(700, 40);
        documents.push(noise(&mut rng(2), 5000, 128));
        let (Fixture { store, folder }, queries) = (Fixture::new(&documents), language.texts(2, 8));
        Self { expected: ask(&store, &queries), folder, queries }
    }

    fn records(&self) -> PathBuf {
        self.folder.path().join(name_of(self.folder.path(), "records"))
    }

    fn open(&self, io: Io) -> Store {
        evict(&self.records());
        OpenOptions::new().io(io).open(self.folder.path()).unwrap()
    }

    /// Checks the answers, and returns how many documents were prefetched for them.
    #[track_caller]
    fn fetched(&self, store: &Store) -> usize {
        let answers = ask(store, &self.queries);
        for (found, expected) in answers.iter().zip(&self.expected) {
            assert_eq!((&found.hits, found.docs_read), (&expected.hits, expected.docs_read));
        }
        answers.iter().map(|answer| answer.docs_fetched).sum()
    }
}

fn ask(store: &Store, queries: &[Tokens]) -> Vec<Answer> {
    let each = Strategy::ALL
        .iter()
        .flat_map(|&strategy| queries.iter().map(move |query| (query, strategy)));
    each.map(|(query, strategy)| {
        store.search(&Query::new(query).effort(60).strategy(strategy)).unwrap()
    })
    .collect()
}

/// Drops a file's pages from memory, unless they are mapped.
fn evict(path: &Path) {
    fadvise(File::open(path).unwrap(), 0, None, Advice::DontNeed).unwrap();
}

/// Runs the test on a thread for which these system calls fail, as they do under Docker.
fn forbidding(calls: &[libc::c_long], test: impl FnOnce() + Send) {
    let rules: BTreeMap<_, _> = calls.iter().map(|&call| (call, vec![])).collect();
    let (denied, architecture) =
        (SeccompAction::Errno(libc::EPERM as u32), std::env::consts::ARCH.try_into().unwrap());
    let program: BpfProgram = SeccompFilter::new(rules, SeccompAction::Allow, denied, architecture)
        .unwrap()
        .try_into()
        .unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            seccompiler::apply_filter(&program).unwrap();
            test();
        });
    });
}

#[test]
fn every_mode_gives_the_same_answers_and_reads_a_document_once() {
    let cold = Cold::new();
    for io in [Io::Auto, Io::Threads] {
        let store = cold.open(io);
        assert!((300..=701).contains(&cold.fetched(&store)), "{io}");
        assert_eq!(cold.fetched(&store), 0, "{io}");
    }
    assert_eq!(cold.fetched(&cold.open(Io::Mmap)), 0);
}

#[test]
fn pages_that_another_process_cached_need_no_read() {
    let cold = Cold::new();
    let store = cold.open(Io::Auto);
    fs::read(cold.records()).unwrap();
    forbidding(&[libc::SYS_io_uring_setup, libc::SYS_io_uring_enter, libc::SYS_pread64], || {
        assert_eq!(cold.fetched(&store), 0);
    });
}

#[test]
fn many_threads_share_a_cold_store() {
    let cold = Cold::new();
    for io in [Io::Auto, Io::Threads] {
        let store = cold.open(io);
        std::thread::scope(|scope| (0..6).for_each(|_| drop(scope.spawn(|| cold.fetched(&store)))));
    }
}

#[test]
fn threads_take_over_where_io_uring_is_forbidden() {
    let cold = Cold::new();
    forbidding(&[libc::SYS_io_uring_setup], || {
        let store = cold.open(Io::Auto);
        assert_eq!(store.io(), Io::Threads);
        assert!(cold.fetched(&store) >= 300);
        let error = OpenOptions::new().io(Io::Uring).open(cold.folder.path()).unwrap_err();
        assert_mentions(&error, &["io_uring", "not permitted"]);
    });
}

#[test]
fn prefetched_pages_are_verified_and_a_failure_spoils_no_later_search() {
    let cold = Cold::new();
    let file = File::options().read(true).write(true).open(cold.records()).unwrap();
    let (mut original, at) = ([0; 4], 1_000_000);
    file.read_exact_at(&mut original, at).unwrap();
    let write = |bytes: &[u8]| file.write_all_at(bytes, at).and_then(|()| file.sync_all()).unwrap();
    for io in [Io::Auto, Io::Threads] {
        write(&original.map(|byte| !byte));
        let store = cold.open(io);
        let error =
            store.search(&Query::new(&cold.queries[0]).strategy(Strategy::Exact)).unwrap_err();
        assert_mentions(&error, &[".records", "page 244", "checksum"]);
        write(&original);
        assert!(cold.fetched(&store) > 0);
    }
}
