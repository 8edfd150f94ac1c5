//! What changes cost on disk, and that the space comes back.

use std::collections::BTreeMap;

use sheafdb::LoadOptions;

use crate::support::data::{Language, noise_documents};
use crate::support::{Fixture, contents, files};

fn new_bytes(before: &BTreeMap<String, Vec<u8>>, store: &Fixture) -> usize {
    let files = files(store.path());
    files.iter().filter(|(name, _)| !before.contains_key(*name)).map(|(_, bytes)| bytes.len()).sum()
}

#[test]
fn the_cost_of_a_change_does_not_grow_with_the_store() {
    let documents = Language::new(1, 16).texts(8010, 10);
    let [small, large] = [500, 8000].map(|count| {
        let store = Fixture::new(&documents[..count]);
        let before = files(store.path());
        store.delete_all(0..10);
        store.add_all(count, &documents[8000..], 10);
        store.settle().unwrap();
        new_bytes(&before, &store)
    });
    assert!(large <= small * 3 / 2 && large < 100_000, "{large} bytes against {small}");
}

#[test]
fn compaction_returns_the_space_of_deleted_documents() {
    let documents = Language::new(2, 64).texts(2000, 20);
    let options = LoadOptions::new(64).segment_bytes(1 << 20);
    let store = Fixture::with(options.clone(), &documents);
    for kept in [1800, 200] {
        store.delete_all(kept..2000);
        let before = contents(&store).unwrap();
        store.compact().unwrap();
        store.verify().unwrap();
        let records = |store: &Fixture| store.stats().parts[0].bytes;
        let loaded = Fixture::with(options.clone(), &documents[..kept]);
        assert!(records(&store) <= records(&loaded) + 20_000);
        assert!(store.stats().bytes <= loaded.stats().bytes * 3 / 2);
        assert_eq!(store.stats().bytes, new_bytes(&BTreeMap::new(), &store) as u64);
        assert_eq!(contents(&store).unwrap(), before);
    }
}

#[test]
fn replacing_the_same_documents_again_and_again_does_not_fill_the_disk() {
    let store = Fixture::new(&noise_documents(3, 300, 32));
    let first = store.stats().bytes;
    (0..12).for_each(|round| store.add_all(0, &noise_documents(4 + round, 300, 32), 50));
    store.settle().unwrap();
    assert!(store.stats().bytes < 3 * first, "{} bytes, from {first}", store.stats().bytes);
}

#[test]
fn many_short_lived_writers_leave_few_files() {
    let mut store = Fixture::empty(4);
    for (number, document) in noise_documents(5, 120, 4).iter().enumerate() {
        store.add(&number.to_string(), document).unwrap();
        store = store.reopened();
    }
    assert!(
        store.len() == 120 && files(store.path()).len() < 80,
        "{:?}",
        files(store.path()).keys()
    );
    store.verify().unwrap();
}
