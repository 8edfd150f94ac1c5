//! What a load leaves on disk.

use std::sync::{Arc, Mutex};

use sheafdb::{Codec, Linking, LoadOptions, Loader, Query};

use crate::support::data::{Language, noise_documents};
use crate::support::{Fixture, files};

#[test]
fn the_same_seed_gives_the_same_files_on_any_number_of_threads() {
    let documents = Language::new(1, 24).texts(1200, 16);
    for &linking in Linking::ALL {
        let load = |seed, threads| {
            files(
                Fixture::with(
                    LoadOptions::new(24).linking(linking).seed(seed).threads(threads),
                    &documents,
                )
                .path(),
            )
        };
        let first = load(7, 1);
        assert!(first == load(7, 5), "the threads changed the files");
        assert!(first != load(8, 2), "the seed changed nothing");
    }
}

#[test]
fn f32_keeps_vectors_as_given_and_f16_rounds_them_to_nearest() {
    let documents = Language::new(2, 20).texts(30, 150);
    assert_eq!(
        Fixture::with(LoadOptions::new(20).codec(Codec::F32), &documents).stored(),
        documents
    );
    for (stored, given) in Fixture::new(&documents).stored().iter().zip(&documents) {
        let rounded: Vec<f32> =
            given.values().iter().map(|&value| half::f16::from_f32(value).into()).collect();
        assert_eq!(stored.values(), rounded);
    }
}

#[test]
fn ids_come_back_as_given() {
    let ids = [
        "007",
        " two  words ",
        "tab\tand\nline",
        "\"quoted\"",
        "Ελληνικά 文書 🙂",
        "a",
        "A",
        &"x".repeat(4096),
    ];
    let folder = tempfile::tempdir().unwrap();
    let mut loader = Loader::create(folder.path(), 1).unwrap();
    ids.iter().enumerate().for_each(|(at, id)| loader.add(id, &[[-(at as f32)]]).unwrap());
    let store = loader.finish().unwrap();
    let hits = store.search(&Query::new(&[[1.0]])).unwrap().hits;
    assert_eq!(hits.iter().map(|hit| &hit.id).collect::<Vec<_>>(), ids);
    for (at, id) in ids.iter().enumerate() {
        assert_eq!(store.get(id).unwrap().unwrap().vectors.values(), [-(at as f32)]);
    }
    assert!(["7", "two words", ""].iter().all(|id| store.get(id).unwrap().is_none()));
}

#[test]
fn segments_keep_to_their_bound_and_change_no_answer() {
    const BOUND: usize = 64 << 10;
    let documents = noise_documents(3, 3000, 16);
    let (whole, split) = (
        Fixture::new(&documents),
        Fixture::with(LoadOptions::new(16).segment_bytes(BOUND as u64), &documents),
    );
    let on_disk = files(split.path());
    assert!(on_disk.len() > 25 && on_disk.values().all(|bytes| bytes.len() <= BOUND));
    split.verify().unwrap();
    assert_eq!(split.stored(), whole.stored());
    for query in &documents[..20] {
        assert_eq!(
            split.search(&Query::new(query)).unwrap().hits,
            whole.search(&Query::new(query)).unwrap().hits
        );
    }
}

#[test]
fn stats_describe_the_files() {
    let store = Fixture::new(&Language::new(4, 8).texts(3000, 5));
    let (stats, on_disk) = (store.stats(), files(store.path()));
    assert_eq!((stats.documents, stats.tokens, stats.dim), (3000, 15_000, 8));
    assert_eq!(stats.bytes, on_disk.values().map(|bytes| bytes.len() as u64).sum::<u64>());
    assert_eq!(stats.parts.iter().map(|part| part.files).sum::<usize>(), on_disk.len());
    assert!(
        stats.layers.len() >= 2 && stats.layers.is_sorted_by(|below, above| below > above),
        "{:?}",
        stats.layers
    );
}

#[test]
fn each_stage_reports_progress_from_nothing_to_all() {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&reports);
    let options = LoadOptions::new(8).progress(move |progress| sink.lock().unwrap().push(progress));
    Fixture::with(options, &noise_documents(5, 500, 8));
    let reports = reports.lock().unwrap();
    let stages: Vec<_> = reports.chunk_by(|a, b| a.stage == b.stage).collect();
    assert!(stages.len() >= 5);
    for stage in stages {
        assert!(stage.is_sorted_by_key(|progress| progress.done));
        assert_eq!(
            (stage[0].done, stage[stage.len() - 1].done),
            (0, stage[0].total),
            "{}",
            stage[0].stage
        );
    }
}
