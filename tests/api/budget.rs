//! A memory budget changes where things are read from, and never an answer or a file.

use std::sync::LazyLock;

use sheafdb::{Codec, Error, Io, LoadOptions, Loader, OpenOptions, Query, Store, Strategy};
use tempfile::tempdir;

use crate::support::data::Language;
use crate::support::{Fixture, Tokens, assert_mentions, files};

const DIM: usize = 16;

/// Enough for sketches, edges and postings that are too large to be held regardless.
static TEXTS: LazyLock<Vec<Tokens>> = LazyLock::new(|| Language::new(1, DIM).texts(9020, 24));

fn needed(error: Error) -> u64 {
    let Error::TooLittleMemory { needed, .. } = error else { panic!("{error}") };
    assert_mentions(&error, &[&format!("{}MiB", needed.div_ceil(1 << 20))]);
    needed
}

fn tight(codec: Codec) -> LoadOptions {
    let options = LoadOptions::new(DIM).codec(codec).expect(9000, 9000 * 24);
    let least = needed(options.clone().memory(1 << 20).create(tempdir().unwrap()).unwrap_err());
    options.memory(least)
}

fn feed(loader: &mut Loader, end: usize) {
    (loader.position() as usize..end)
        .for_each(|at| loader.add(&at.to_string(), &TEXTS[at]).unwrap());
}

#[test]
fn every_budget_and_mode_gives_the_same_answers() {
    let store = Fixture::new(&TEXTS[..8900]);
    store.add_all(8900, &TEXTS[8900..9000], 50);
    store.delete_all((0..8900).step_by(50));
    store.settle().unwrap();
    let open =
        |memory, io| OpenOptions::new().read_only(true).memory(memory).io(io).open(store.path());
    let least = needed(open(1 << 20, Io::Auto).unwrap_err());
    assert_eq!(
        (needed(open(least - 1, Io::Auto).unwrap_err()), store.stats().least_memory),
        (least, least)
    );

    let ask = |store: &Store| {
        let queries = TEXTS[9000..].iter().zip(Strategy::ALL[..2].iter().cycle());
        let answers = queries.map(|(query, &strategy)| {
            store.search(&Query::new(query).strategy(strategy).effort(80)).unwrap()
        });
        answers
            .map(|answer| ((answer.hits, answer.docs_read), answer.docs_fetched))
            .unzip::<_, _, Vec<_>, Vec<_>>()
    };
    let (expected, mut held_before) = (ask(&store).0, Vec::new());
    for (extra, io) in [
        (0, Io::Auto),
        (0, Io::Threads),
        (500 << 10, Io::Mmap),
        (1500 << 10, Io::Auto),
        (8 << 20, Io::Auto),
    ] {
        let opened = open(least + extra, io).unwrap();
        ask(&opened);
        let (answers, fetched) = ask(&opened);
        assert!(answers == expected, "{extra} more bytes, {io}");
        // What the budget has no room for is read again each time.
        assert_eq!(fetched.iter().sum::<usize>() > 0, io != Io::Mmap);

        let parts = opened.stats().parts;
        assert!(parts.iter().map(|part| part.memory).sum::<u64>() <= least + extra);
        let is_held =
            |name| parts.iter().any(|part| part.name == name && part.memory == part.bytes);
        held_before.push(["sketches", "edges", "postings", "records"].map(is_held));
    }
    assert_eq!((held_before[0], held_before[4]), ([false; 4], [true, true, true, false]));
    assert!(held_before.iter().all(|held| held.is_sorted_by(|a, b| a >= b)), "{held_before:?}");
}

#[test]
fn a_load_gives_the_same_files_under_the_least_budget_and_after_interruptions() {
    for codec in [Codec::F16, Codec::Res2] {
        let expected =
            files(Fixture::with(LoadOptions::new(DIM).codec(codec), &TEXTS[..9000]).path());
        let (folder, options) = (tempdir().unwrap(), tight(codec).resumable("texts"));
        let mut positions = Vec::new();
        for end in [3000, 7000, 9000] {
            let mut loader = options.create(&folder).unwrap();
            positions.push(loader.position());
            feed(&mut loader, end);
            if end == 9000 {
                loader.finish().unwrap().verify().unwrap();
            }
        }
        assert!(
            positions[0] == 0 && (1..=3000).contains(&positions[1]) && positions[2] > 3000,
            "{positions:?}"
        );
        assert!(files(folder.path()) == expected, "{codec}");
    }
}

#[test]
fn a_load_of_other_input_starts_afresh_and_an_abandoned_one_leaves_nothing() {
    let folder = tempdir().unwrap();
    let start = |input: &str, codec| tight(codec).resumable(input).create(&folder).unwrap();
    for (input, codec) in [("a", Codec::F16), ("b", Codec::F16), ("b", Codec::Int8)] {
        let mut loader = start(input, codec);
        assert_eq!(loader.position(), 0);
        feed(&mut loader, 3000);
    }
    let loader = start("b", Codec::Int8);
    assert!(loader.position() > 0);
    loader.abandon();
    assert!(files(folder.path()).is_empty());
}

#[test]
fn an_id_that_is_repeated_from_an_earlier_chunk_is_named() {
    let folder = tempdir().unwrap();
    let mut loader = tight(Codec::F16).resumable("texts").create(&folder).unwrap();
    feed(&mut loader, 5000);
    loader.add("17", &TEXTS[0]).unwrap();
    assert_mentions(&loader.finish().unwrap_err(), &["\"17\"", "positions 17 and 5000"]);
    assert!(files(folder.path()).is_empty());
}

#[test]
fn a_load_that_cannot_fit_on_the_disk_is_refused_at_the_start() {
    let scratch = tempdir().unwrap();
    let options = LoadOptions::new(4096).memory(u64::MAX).expect(u64::MAX, u64::MAX);
    let error = options.create(scratch.path().join("store")).unwrap_err();
    assert!(
        matches!(error, Error::TooLittleSpace { free, needed, .. } if free < needed),
        "{error}"
    );
    assert!(files(scratch.path()).is_empty());
}
