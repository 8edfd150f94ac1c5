//! The exact kernel against Algorithm 2, on generated texts. Each case is named by its length.

mod support;

use divan::Bencher;
use sheafdb::{Metric, Query, score};
use support::text;

const LENGTHS: [usize; 6] = [64, 256, 512, 1024, 2048, 4096];

fn main() {
    divan::main();
}

/// A query of 32 tokens against one document.
#[divan::bench_group]
mod usim {
    use super::*;

    #[divan::bench(args = LENGTHS)]
    fn exact(bencher: Bencher, tokens: usize) {
        let (query, document) = (Query::new(text(1, 32)), text(2, tokens));
        bencher.bench(|| score::usim(Metric::Ip, &query, &document).unwrap());
    }

    #[divan::bench(args = LENGTHS)]
    fn accelerated(bencher: Bencher, tokens: usize) {
        let (query, document) = (Query::new(text(1, 32)), text(2, tokens));
        bencher.bench(|| score::accelerated_usim(Metric::Ip, &query, &document).unwrap());
    }
}

/// Both directions between two documents of one length.
#[divan::bench_group(sample_count = 30)]
mod edge {
    use super::*;

    #[divan::bench(args = LENGTHS)]
    fn exact(bencher: Bencher, tokens: usize) {
        let (u, v) = (text(1, tokens), text(2, tokens));
        bencher.bench(|| score::edge_weight(Metric::Ip, &u, &v).unwrap());
    }

    #[divan::bench(args = LENGTHS)]
    fn accelerated(bencher: Bencher, tokens: usize) {
        let (u, v) = (text(1, tokens), text(2, tokens));
        let one_way = |from, to| score::accelerated_usim(Metric::Ip, &Query::new(from), to);
        bencher.bench(|| one_way(&u, &v).unwrap() + one_way(&v, &u).unwrap());
    }
}
