//! Recall holds as a store grows, drifts and shrinks, with no help from its user.

use sheafdb::Strategy;

use crate::support::data::Language;
use crate::support::trial::Trial;
use crate::support::{Fixture, Tokens};

const DIM: usize = 32;

/// The live store must have exactly these documents, under the ids 0, 1, 2, …
#[track_caller]
fn assert_as_good_as_loaded(live: &Fixture, documents: &[Tokens], queries: &[Tokens]) {
    live.settle().unwrap();
    live.verify().unwrap();
    assert_eq!((live.len(), live.stats().unindexed), (documents.len(), 0));
    let loaded = Fixture::new(documents);
    let (live, loaded) = (Trial::new(live, queries), Trial::new(&loaded, queries));
    let ((recall, reads), expected) =
        (live.measure(10, |query| query), loaded.measure(10, |query| query));
    assert!(
        recall >= (expected.0 - 0.02).max(0.94) && reads <= 2 * expected.1,
        "{recall} at {reads} against {expected:?}"
    );

    // The paper's search has no postings to start from, so it shows whether the graph holds.
    for ant in [false, true] {
        let walk = |trial: &Trial<'_>| {
            trial.measure(10, |query| query.strategy(Strategy::Paper).ant(ant).effort(100)).0
        };
        let (recall, expected) = (walk(&live), walk(&loaded));
        assert!(recall >= expected - 0.08, "the graph gives {recall} against {expected}");
    }
}

#[test]
fn growing_from_empty_one_document_at_a_time() {
    let mut language = Language::new(1, DIM);
    let (store, documents) = (Fixture::empty(DIM), language.texts(4000, 16));
    store.add_all(0, &documents, 1);
    assert_as_good_as_loaded(&store, &documents, &language.texts(40, 8));
}

#[test]
fn ten_times_more_documents_on_new_topics() {
    let (mut old, mut new) = (Language::new(2, DIM), Language::new(3, DIM));
    let documents = [old.texts(400, 16), new.texts(4000, 16)].concat();
    let store = Fixture::new(&documents[..400]);
    let centroids = store.stats().centroids;
    store.add_all(400, &documents[400..], 64);
    assert_as_good_as_loaded(&store, &documents, &[old.texts(10, 8), new.texts(30, 8)].concat());
    assert!(store.stats().centroids > 2 * centroids - centroids / 4);
}

#[test]
fn deleting_nine_tenths_at_once_or_bit_by_bit() {
    let mut language = Language::new(6, DIM);
    let (documents, queries) = (language.texts(8000, 12), language.texts(40, 8));
    for size in [7200, 100] {
        let store = Fixture::new(&documents);
        (800..8000)
            .step_by(size)
            .for_each(|first| assert_eq!(store.delete_all(first..first + size), size));
        assert_as_good_as_loaded(&store, &documents[..800], &queries);
    }
}

#[test]
fn deleting_everything_with_every_entry_point_and_adding_again() {
    let store = Fixture::new(&Language::new(7, DIM).texts(1500, 12));
    let mut language = Language::new(8, DIM);
    let (documents, queries) = (language.texts(1500, 12), language.texts(40, 8));
    for first in (0..1500).step_by(50) {
        store.delete_all(first..first + 50);
        let query = sheafdb::Query::new(&queries[0]).strategy(Strategy::Paper).effort(20);
        assert_eq!(store.search(&query).unwrap().hits.len(), store.len().min(10));
    }
    store.compact().unwrap();
    assert_eq!(store.stats().layers, [0]);
    store.add_all(0, &documents, 100);
    assert_as_good_as_loaded(&store, &documents, &queries);
}
