//! Seeded workloads on a simulated disk that loses power and fails, checked against a plain model.
//!
//! `SIM_LOSSES=N` runs until N power losses have been checked. `SIM_SEED=N` replays one seed.

mod disk;
mod loads;
mod model;
mod run;
mod state;
mod threads;
mod workload;

use std::panic::catch_unwind;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect(name))
}

#[test]
fn nothing_acknowledged_is_lost_and_no_batch_is_halved() {
    let only = setting("SIM_SEED");
    let wanted = setting("SIM_LOSSES").unwrap_or(20_000);
    let [next, losses, failed] = [only.unwrap_or(0), 0, u64::MAX].map(AtomicU64::new);
    let work = || loop {
        let seed = next.fetch_add(1, Relaxed);
        if losses.load(Relaxed) >= wanted
            || failed.load(Relaxed) < u64::MAX
            || only.is_some_and(|only| seed > only)
        {
            return;
        }
        match catch_unwind(|| workload::simulate(seed)) {
            Ok(count) => losses.fetch_add(count, Relaxed),
            Err(_) => failed.fetch_min(seed, Relaxed),
        };
    };
    // In a pool of one thread, the library's parallel steps run in place.
    let alone = || rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(work);
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(alone))));

    let seed = failed.into_inner();
    assert!(seed == u64::MAX, "replay it with: SIM_SEED={seed} cargo test --test simulation");
    println!("{} power losses checked", losses.into_inner());
}

#[test]
fn a_seed_replays_exactly() {
    assert_eq!(workload::simulate(3), workload::simulate(3));
}
