//! Writers, readers and backups at the same time.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use sheafdb::{Batch, Error, Query, Snapshot, Store, Vectors};
use tempfile::tempdir;

use crate::support::data::noise_documents;
use crate::support::{Fixture, contents, files};

const WRITERS: usize = 4;
const ROUNDS: usize = 120;

/// Each batch moves a writer's three documents on to the next round.
fn write_rounds(store: &Store, writer: usize) {
    for round in 0..ROUNDS {
        let mut batch = Batch::new();
        for part in 0..3 {
            let vectors = Vectors::new(vec![round as f32, writer as f32, part as f32, 1.0], 4);
            batch.delete(format!("{writer}-{part}-{}", round.wrapping_sub(1)));
            batch.add(format!("{writer}-{part}-{round}"), vectors);
        }
        store.commit(&batch).unwrap();
        assert!(store.get(&format!("{writer}-0-{round}")).unwrap().is_some());
    }
}

/// The round that each writer has reached.
#[track_caller]
fn assert_whole(snapshot: &Snapshot) -> Vec<Option<usize>> {
    let ids: Vec<_> = snapshot.documents().map(|document| document.unwrap().id).collect();
    let hits = snapshot.search(&Query::new(&[[1.0, 0.0, 0.0, 0.0]]).effort(30)).unwrap().hits;
    assert!(hits.len() == 10 && hits.iter().all(|hit| ids.contains(&hit.id)));
    let round_of = |writer| {
        let own = ids.iter().filter(|id| id.starts_with(&format!("{writer}-")));
        let rounds: Vec<usize> = own.map(|id| id[4..].parse().unwrap()).collect();
        assert!(rounds.is_empty() || rounds == [rounds[0]; 3], "half a batch: {rounds:?}");
        rounds.first().copied()
    };
    (0..WRITERS).map(round_of).collect()
}

/// Runs `watch` over and over while the writers work.
fn during_writes(store: &Store, mut watch: impl FnMut() + Send) {
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while {
                watch();
                !done.load(Relaxed)
            } {}
        });
        let writers: Vec<_> =
            (0..WRITERS).map(|at| scope.spawn(move || write_rounds(store, at))).collect();
        let outcomes: Vec<_> = writers.into_iter().map(|writer| writer.join()).collect();
        done.store(true, Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    assert_eq!(assert_whole(&store.snapshot()), [Some(ROUNDS - 1); WRITERS]);
    store.verify().unwrap();
}

#[test]
fn readers_see_whole_batches_and_never_go_back() {
    let store = Fixture::new(&noise_documents(1, 200, 4));
    let (follower, mut seen) = (Store::open_read_only(store.path()).unwrap(), vec![None; WRITERS]);
    during_writes(&store, || {
        let own = assert_whole(&store.snapshot());
        follower.refresh().unwrap();
        let followed = assert_whole(&follower.snapshot());
        assert!((0..WRITERS).all(|at| seen[at] <= own[at] && own[at] <= followed[at]));
        seen = own;
        assert_whole(&Store::open_read_only(store.path()).unwrap().snapshot());
    });
}

#[test]
fn a_backup_during_writes_and_compaction_holds_one_committed_state() {
    let store = Fixture::new(&noise_documents(2, 200, 4));
    during_writes(&store, || {
        let (target, snapshot) = (tempdir().unwrap(), store.snapshot());
        store.compact().unwrap();
        snapshot.verify().unwrap();
        snapshot.backup(&target).unwrap();
        let copy = Store::open(&target).unwrap();
        copy.verify().unwrap();
        assert_eq!(assert_whole(&copy.snapshot()), assert_whole(&snapshot));
    });
    assert!(matches!(store.backup(store.path()), Err(Error::Locked { .. })));
}

#[test]
fn a_snapshot_outlives_its_documents_its_files_and_its_store() {
    let store = Fixture::new(&noise_documents(3, 300, 4));
    let (snapshot, query) = (store.snapshot(), Query::new(&[[1.0, 0.5, 0.0, -1.0]]));
    let hits = snapshot.search(&query).unwrap().hits;
    store.delete_all(0..300);
    store.compact().unwrap();
    assert!(store.is_empty() && !files(store.path()).keys().any(|name| name.ends_with("records")));
    drop(store);
    assert_eq!((snapshot.len(), snapshot.search(&query).unwrap().hits), (300, hits));
}

#[test]
fn a_second_writer_is_refused_and_a_reader_sees_changes_on_refresh() {
    let store = Fixture::empty(1);
    assert!(matches!(Store::open(store.path()), Err(Error::Locked { .. })));
    assert!(matches!(Store::open_or_create(store.path(), 1), Err(Error::Locked { .. })));
    let reader = Store::open_read_only(store.path()).unwrap();
    assert!(matches!(reader.add("b", &[[1.0]]), Err(Error::ReadOnly { .. })));
    store.add("a", &[[1.0]]).unwrap();
    assert!(reader.is_empty());
    reader.refresh().unwrap();
    assert_eq!(contents(&reader).unwrap(), contents(&store.reopened()).unwrap());
}
