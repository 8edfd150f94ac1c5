//! The figures of live writes, each beside its yardstick from the same run.
//!
//! ```sh
//! cargo bench --bench live                             # on generated texts
//! cargo bench --bench live -- DOCS_STORE QUERIES_STORE # on a copy of a store of real ones
//! ```
//!
//! The added documents are made by joining halves of stored ones.

mod support;

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use sheafdb::{Batch, Loader, Query, Store, Strategy, Vectors};
use support::{DIM, text};
use tempfile::TempDir;

type Tokens = Vectors<'static>;

const BATCH: usize = 128;
/// Documents for the commits, then for the adds alone, then for the adds beside searches.
const COMMITS: usize = 400;
const ADDS: usize = 30_000;
const MORE_ADDS: usize = 10_000;

fn main() {
    let scratch = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (folder, arguments) = (scratch.path().join("store"), std::env::args().skip(1));
    let queries: Vec<Tokens> =
        match &arguments.filter(|word| word != "--bench").collect::<Vec<_>>()[..] {
            [documents, queries] => {
                Store::open_read_only(documents).unwrap().backup(&folder).unwrap();
                vectors_of(&Store::open_read_only(queries).unwrap(), 500)
            }
            _ => {
                let mut loader = Loader::create(&folder, DIM).unwrap();
                (0..50_000).for_each(|seed| loader.add(&seed.to_string(), text(seed, 60)).unwrap());
                loader.finish().unwrap();
                (0..500).map(|seed| text(!seed, 16)).collect()
            }
        };
    let store = Store::open(&folder).unwrap();
    let stored = vectors_of(&store, COMMITS + ADDS + MORE_ADDS + 1);
    let mut new =
        stored.windows(2).enumerate().map(|(at, pair)| (format!("joined-{at}"), join(pair)));
    println!("a store of {} documents", store.len());
    store.search(&Query::new(&queries[0]).strategy(Strategy::Exact)).unwrap();

    commit_latency(&store, scratch.path(), new.by_ref().take(COMMITS));
    sustained_adds(&store, new.by_ref().take(ADDS));
    search_beside_writes(&store, &queries, new.take(MORE_ADDS));
    reopening(store, &folder, &stored);
}

fn vectors_of(store: &Store, count: usize) -> Vec<Tokens> {
    store.snapshot().documents().take(count).map(|document| document.unwrap().vectors).collect()
}

fn join(pair: &[Tokens]) -> Tokens {
    let middle = |tokens: &Tokens| tokens.len() / 2 * tokens.dim();
    let halves = [&pair[0].values()[middle(&pair[0])..], &pair[1].values()[..middle(&pair[1])]];
    Vectors::new(halves.concat(), pair[0].dim())
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e3
}

fn percentile(times: &mut [f64], share: f64) -> f64 {
    times.sort_by(f64::total_cmp);
    times[(times.len() as f64 * share) as usize]
}

/// Returns the bytes of the vectors in `f16`.
fn add_all(store: &Store, documents: impl Iterator<Item = (String, Tokens)>) -> usize {
    let (mut documents, mut bytes) = (documents.peekable(), 0);
    while documents.peek().is_some() {
        let mut batch = Batch::new();
        for (id, vectors) in documents.by_ref().take(BATCH) {
            bytes += 2 * vectors.values().len();
            batch.add(id, vectors);
        }
        store.commit(&batch).unwrap();
    }
    bytes
}

/// The two take turns, in rounds, so that a drifting disk hits both alike.
fn commit_latency(
    store: &Store,
    scratch: &Path,
    documents: impl Iterator<Item = (String, Tokens)>,
) {
    let (mut bare, documents) =
        (File::create(scratch.join("bare")).unwrap(), documents.collect::<Vec<_>>());
    let (mut commits, mut appends) = (Vec::new(), Vec::new());
    for round in documents.chunks(100) {
        for (_, vectors) in round {
            let bytes = vec![1; 2 * vectors.values().len()];
            appends.push(milliseconds(|| {
                bare.write_all(&bytes).and_then(|()| bare.sync_data()).unwrap()
            }));
        }
        commits.extend(
            round.iter().map(|(id, vectors)| milliseconds(|| store.add(id, vectors).unwrap())),
        );
        store.settle().unwrap();
    }
    let mean = |times: &[f64]| times.iter().sum::<f64>() / times.len() as f64;
    let (commit, append) = (percentile(&mut commits, 0.5), percentile(&mut appends, 0.5));
    println!(
        "durable commit: median {commit:.3} ms, {:.2} times a bare append and sync",
        commit / append
    );
    println!(
        "durable commit: mean {:.3} ms, {:.2} times",
        mean(&commits),
        mean(&commits) / mean(&appends)
    );
}

fn sustained_adds(store: &Store, documents: impl Iterator<Item = (String, Tokens)>) {
    let (before, written, mut added) = (store.len(), bytes_written(), 0);
    let seconds = milliseconds(|| {
        added = add_all(store, documents);
        store.settle().unwrap();
    }) / 1e3;
    let count = store.len() - before;
    println!("adding {count}, until settled: {:.0} documents/s", count as f64 / seconds);
    if let Some((before, after)) = written.zip(bytes_written()) {
        println!("bytes written over bytes added: {:.2}", (after - before) / added as f64);
    }
}

/// What this process has sent to disks, by Linux's count.
fn bytes_written() -> Option<f64> {
    let counts = fs::read_to_string("/proc/self/io").ok()?;
    counts.lines().find_map(|line| line.strip_prefix("write_bytes: "))?.parse().ok()
}

fn search_beside_writes(
    store: &Store,
    queries: &[Tokens],
    documents: impl Iterator<Item = (String, Tokens)> + Send,
) {
    let time = |query| milliseconds(|| drop(store.search(&Query::new(query)).unwrap()));
    queries.iter().for_each(|query| _ = time(query));
    let mut idle: Vec<f64> = queries.iter().cycle().take(1000).map(time).collect();
    let done = AtomicBool::new(false);
    let mut busy: Vec<f64> = std::thread::scope(|scope| {
        scope.spawn(|| {
            let before = store.len();
            let seconds = milliseconds(|| _ = add_all(store, documents)) / 1e3;
            println!(
                "adding beside searches: {:.0} documents/s",
                (store.len() - before) as f64 / seconds
            );
            done.store(true, Relaxed);
        });
        queries.iter().cycle().take_while(|_| !done.load(Relaxed)).map(time).collect()
    });
    for share in [0.5, 0.99] {
        let (busy, idle) = (percentile(&mut busy, share), percentile(&mut idle, share));
        println!(
            "search p{} during writes: {busy:.1} ms, {:.2} times the idle {idle:.1}",
            share * 100.0,
            busy / idle
        );
    }
}

/// A backup keeps the log as a crash would leave it. This one is just short of a checkpoint.
fn reopening(store: Store, folder: &Path, documents: &[Tokens]) {
    store.settle().unwrap();
    let (mut batch, mut bytes) = (Batch::new(), 0);
    for (at, vectors) in documents.iter().enumerate() {
        bytes += 2 * vectors.values().len() + 100;
        if bytes > 32 << 20 {
            break;
        }
        batch.add(format!("logged-{at}"), vectors);
    }
    store.commit(&batch).unwrap();
    let crashed = folder.with_file_name("crashed");
    store.backup(&crashed).unwrap();
    drop(store);
    let mut reopened = None;
    let time = milliseconds(|| reopened = Some(Store::open(&crashed).unwrap()));
    println!("reopening with {} documents in the log: {time:.0} ms", batch.len());
}
