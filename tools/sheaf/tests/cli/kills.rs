//! Real writers, killed at random on real files, with readers running. `KILLS=N` sets how many.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use sheafdb::{Query, Store};

use crate::support::{DIM, Desk, Texts, matrix, values};

const DOCUMENTS: usize = 600;
const BATCH: usize = 6;

/// Each writer replaces the documents in order, by ones that carry its number.
fn version(texts: &Texts, writer: usize) -> Texts {
    let mut texts = texts.clone();
    texts.iter_mut().for_each(|text| text[0][0] = writer as f32);
    texts
}

/// The writer of each document.
#[track_caller]
fn assert_whole(store: &Store, texts: &Texts) -> Vec<usize> {
    let snapshot = store.snapshot();
    assert_eq!(snapshot.len(), DOCUMENTS);
    assert_eq!(snapshot.search(&Query::new(&[[1.0; DIM]])).unwrap().hits.len(), 10);
    let writer_of = |(id, text): (usize, &Vec<[f32; DIM]>)| {
        let found = snapshot.get(&id.to_string()).unwrap().unwrap().vectors;
        assert_eq!(found.values()[1..], text.as_flattened()[1..]);
        found.values()[0] as usize
    };
    let writers: Vec<usize> = texts.iter().enumerate().map(writer_of).collect();
    assert!(writers.is_sorted_by(|a, b| a >= b), "a batch is missing");
    assert!(writers.chunks(BATCH).all(|batch| batch == [batch[0]; BATCH]), "half a batch");
    writers
}

fn kill_writer(desk: &Desk, writer: usize, rng: &mut impl Rng) {
    desk.write("docs/tokens.npy", matrix("<f4", &values(&version(&desk.documents, writer))));
    let ids: String = (0..desk.documents.len()).map(|id| format!("{id}\n")).collect();
    desk.write("docs/ids.txt", ids);
    let line = if writer % 7 == 6 {
        "compact store".into()
    } else {
        format!("add store docs --batch {BATCH}")
    };
    let mut child =
        desk.command(&line).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    // A third die while they open and recover.
    let wait = if rng.random_ratio(1, 3) { 0 } else { rng.random_range(0..=DOCUMENTS / BATCH) };
    let seen = lines.by_ref().take(wait).last();
    std::thread::sleep(Duration::from_micros(rng.random_range(0..15_000)));
    child.kill().unwrap();
    assert!(child.wait().unwrap().code().is_none_or(|code| code == 0));

    let last = lines.last().or(seen).unwrap_or_default();
    let acknowledged = last.strip_prefix("committed ").map_or(0, |count| count.parse().unwrap());
    let store = Store::open_read_only(desk.path("store")).unwrap();
    let written =
        assert_whole(&store, &desk.documents).iter().filter(|&&own| own == writer).count();
    assert!(
        (acknowledged..=acknowledged + BATCH).contains(&written),
        "{written} of {acknowledged}"
    );
    store.verify().unwrap();
}

#[test]
fn killed_writers_lose_nothing_and_disturb_no_reader() {
    let kills = std::env::var("KILLS").map_or(40, |count| count.parse().unwrap());
    let (desk, done) = (Desk::new(DOCUMENTS), AtomicBool::new(false));
    desk.write("docs/tokens.npy", matrix("<f4", &values(&version(&desk.documents, 0))));
    desk.ok("load store docs --codec f32");
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let reader = Store::open_read_only(desk.path("store")).unwrap();
            while !done.load(Relaxed) {
                reader.refresh().unwrap();
                assert_whole(&reader, &desk.documents);
                std::thread::sleep(Duration::from_millis(2));
            }
        });
        let rng = &mut Pcg64Mcg::seed_from_u64(1);
        let outcome = std::thread::scope(|scope| {
            scope.spawn(|| (1..=kills).for_each(|writer| kill_writer(&desk, writer, rng))).join()
        });
        done.store(true, Relaxed);
        outcome.unwrap();
    });
}
