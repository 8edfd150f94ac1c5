//! Loading and searching a store of generated texts.

mod support;

use std::sync::LazyLock;

use divan::Bencher;
use divan::counter::ItemsCount;
use sheafdb::{Loader, Query, Store, Strategy, Vectors};
use support::{DIM, text};
use tempfile::TempDir;

const DOCUMENTS: usize = 20_000;
const TOKENS: usize = 60;

static TEXTS: LazyLock<Vec<Vectors<'static>>> =
    LazyLock::new(|| (0..DOCUMENTS as u64).map(|seed| text(seed, TOKENS)).collect());

fn main() {
    divan::main();
}

fn load_texts(texts: &[Vectors<'static>]) -> (Store, TempDir) {
    let folder = TempDir::new().unwrap();
    let mut loader = Loader::create(&folder, DIM).unwrap();
    for (number, text) in texts.iter().enumerate() {
        loader.add(&number.to_string(), text).unwrap();
    }
    (loader.finish().unwrap(), folder)
}

/// An item is a token.
#[divan::bench(sample_count = 2)]
fn load(bencher: Bencher) {
    let texts = &*TEXTS;
    bencher.counter(ItemsCount::new(DOCUMENTS * TOKENS)).bench(|| load_texts(texts));
}

/// Each sample is a new query of 16 tokens, on a warm store.
#[divan::bench(args = Strategy::ALL.iter().copied(), sample_count = 50, sample_size = 1)]
fn search(bencher: Bencher, strategy: Strategy) {
    let (store, _folder) = load_texts(&TEXTS);
    store.search(&Query::new(&TEXTS[0]).strategy(Strategy::Exact)).unwrap();
    let mut seed = DOCUMENTS as u64;
    let query = || {
        seed += 1;
        Query::new(text(seed, 16)).strategy(strategy)
    };
    bencher.with_inputs(query).bench_local_refs(|query| store.search(query).unwrap());
}
