//! What a commit does, and what it refuses.

use sheafdb::{Batch, Error, LoadOptions, Metric, OpenOptions, Query, Store, Strategy, Vectors};
use tempfile::tempdir;

use crate::support::data::{Language, noise_documents};
use crate::support::{Fixture, assert_mentions, contents, files, numbers};

#[test]
fn a_document_is_found_from_its_commit_and_gone_from_its_delete() {
    let documents = Language::new(1, 32).texts(1300, 10);
    let store = Fixture::new(&documents[..1000]);
    for (number, document) in documents.iter().enumerate().skip(1000) {
        let best = |strategy| {
            numbers(&store.search(&Query::new(document).k(1).strategy(strategy)).unwrap())
        };
        store.add_all(number, std::slice::from_ref(document), 1);
        assert_eq!(best(Strategy::Guided), [number]);
        if number % 10 == 0 {
            assert!(store.delete(&number.to_string()).unwrap());
            assert!(Strategy::ALL.iter().all(|&strategy| best(strategy) != [number]));
        }
    }
    assert_eq!(store.len(), 1270);
    store.verify().unwrap();
}

#[test]
fn a_later_batch_replaces_and_the_last_operation_in_one_counts() {
    let store = Fixture::empty(1);
    let commit = |batch: &Batch<'_>| {
        store.commit(batch).map(|done| (done.added, done.replaced, done.deleted)).unwrap()
    };
    assert_eq!(
        commit(Batch::new().add("a", &[[1.0]]).add("b", &[[2.0]]).add("c", &[[3.0]])),
        (3, 0, 0)
    );
    assert_eq!(
        commit(Batch::new().add("a", &[[4.0], [0.0]]).delete("b").delete("b").delete("x")),
        (0, 1, 1)
    );
    assert_eq!(
        commit(Batch::new().delete("c").add("c", &[[5.0]]).add("d", &[[6.0]]).delete("d")),
        (0, 1, 0)
    );
    assert_eq!(commit(&Batch::new()), (0, 0, 0));
    assert!(!store.delete("b").unwrap());

    let store = store.reopened();
    let hits = store.search(&Query::new(&[[1.0]])).unwrap().hits;
    assert_eq!(
        hits.iter().map(|hit| (&*hit.id, hit.score)).collect::<Vec<_>>(),
        [("c", 5.0), ("a", 4.0)]
    );
    assert_eq!((store.stats().documents, store.stats().tokens), (2, 3));
}

#[test]
fn one_bad_document_refuses_the_whole_batch_before_the_log() {
    let store = Fixture::empty(2);
    store.add("kept", &[[1.0, 0.0]]).unwrap();
    store.settle().unwrap();
    let before = files(store.path());
    let cases = [
        ("bad", vec![f32::NAN, 0.0], 2, "NaN"),
        ("bad", vec![0.0, f32::INFINITY], 2, "infinity"),
        ("bad", vec![], 2, "no tokens"),
        ("bad", vec![0.0; 3], 3, "3 dimensions"),
        ("bad", vec![0.0, 1e6], 2, "f32 codec"),
        ("good", vec![0.0, 1.0], 2, "repeated"),
        ("", vec![0.0, 1.0], 2, "empty"),
    ];
    for (id, values, dim, cause) in cases {
        let mut batch = Batch::new();
        batch.delete("kept").add("good", &[[1.0, 1.0]]).add(id, Vectors::new(values, dim));
        assert_mentions(&store.commit(&batch).unwrap_err(), &[id, cause]);
    }
    assert!(files(store.path()) == before && store.get("kept").unwrap().is_some());
    store.add("good", &[[1.0, 1.0]]).unwrap();
}

#[test]
fn a_batch_past_the_limit_is_refused_at_once() {
    let (store, values) = (Fixture::empty(1024), vec![0.0; 1 << 22]);
    let mut batch = Batch::new();
    (0..300).for_each(|id| _ = batch.add(id.to_string(), Vectors::new(&values, 1024)));
    assert_mentions(&store.commit(&batch).unwrap_err(), &["255", "2 GiB"]);
}

#[test]
fn a_score_is_the_same_before_and_after_checkpoint_compaction_and_reopening() {
    for &metric in Metric::ALL {
        let documents = noise_documents(2, 220, 70);
        let store = Fixture::with(LoadOptions::new(70).metric(metric), &documents[..100]);
        let ask =
            |store: &Store| store.search(&Query::new(&documents[11]).gamma(2).k(500)).unwrap().hits;
        store.add_all(100, &documents[100..], 120);
        store.delete_all((0..220).step_by(3));
        let (fresh, stored) = (ask(&store), contents(&store).unwrap());
        assert!(
            stored.keys().all(|id| id.parse::<usize>().unwrap() % 3 != 0) && fresh.len() == 146
        );
        store.settle().unwrap();
        assert_eq!(ask(&store), fresh);
        store.compact().unwrap();
        assert_eq!(ask(&store), fresh);
        let store = store.reopened();
        assert_eq!((ask(&store), contents(&store).unwrap()), (fresh, stored));

        let loaded = Fixture::with(LoadOptions::new(70).metric(metric), &documents);
        assert_eq!(store.get("200").unwrap(), loaded.get("200").unwrap());
    }
}

#[test]
fn a_store_is_made_only_where_there_is_none() {
    let scratch = tempdir().unwrap();
    let folder = scratch.path().join("a/b");
    let options = OpenOptions::new().create(LoadOptions::new(1).metric(Metric::L2));
    options.open(&folder).unwrap().add("a", &[[1.0]]).unwrap();
    let stats = Store::open_or_create(&folder, 1).unwrap().stats();
    assert_eq!((stats.documents, stats.metric), (1, Metric::L2));
    assert_mentions(&Store::open_or_create(&folder, 2).unwrap_err(), &["1 dimensions, not 2"]);
    let cosine = OpenOptions::new().create(LoadOptions::new(1).metric(Metric::Cosine));
    assert_mentions(&cosine.open(&folder).unwrap_err(), &["metric l2, not cosine"]);

    std::fs::remove_file(folder.join("manifest")).unwrap();
    let before = files(&folder);
    assert!(matches!(Store::open_or_create(&folder, 1), Err(Error::Occupied { .. })));
    assert!(files(&folder) == before);
}

#[test]
fn a_writer_leaves_a_store_that_takes_its_path() {
    let scratch = tempdir().unwrap();
    let [folder, copy, moved] = ["store", "copy", "moved"].map(|name| scratch.path().join(name));
    for adds_again in [true, false] {
        let store = Store::open_or_create(&folder, 1).unwrap();
        store.backup(&copy).unwrap();
        store.add("kept", &[[1.0]]).unwrap();
        store.settle().unwrap();
        std::fs::rename(&folder, &moved).unwrap();
        std::fs::rename(&copy, &folder).unwrap();
        let before = files(&folder);
        if adds_again {
            assert_mentions(&store.add("late", &[[2.0]]).unwrap_err(), &["moved or removed"]);
        }
        drop(store);
        assert!(files(&folder) == before);
        let old = Store::open(&moved).unwrap();
        assert_eq!((old.len(), old.get("kept").unwrap().is_some()), (1, true));
        drop(old);
        std::fs::remove_dir_all(&moved).unwrap();
    }
}

#[test]
fn a_writer_leaves_files_that_are_not_its_own() {
    let store = Fixture::empty(1);
    std::fs::write(store.path().join("notes.log"), "mine").unwrap();
    let store = store.reopened();
    store.add("a", &[[1.0]]).unwrap();
    store.compact().unwrap();
    assert_eq!(files(store.path())["notes.log"], b"mine");
}
