//! The writer with its real threads, on a disk that fails or fills up.

use std::path::Path;
use std::sync::Arc;

use sheafdb::simulation::{self, Tuning};
use sheafdb::{Batch, Error, Io, LoadOptions, OpenOptions, Query, Result, Store, Vectors};

use crate::disk::{Faults, SimDisk};
use crate::run::STORE;
use crate::state::State;

fn open(disk: &SimDisk) -> Store {
    let options =
        OpenOptions::new().io(Io::Mmap).create(LoadOptions::new(2).segment_bytes(1 << 16));
    let tuning = Tuning { queue: 16, log_operations: (32, 32), ..Tuning::default() };
    simulation::open(&options, Arc::new(disk.clone()), Path::new(STORE), tuning).unwrap()
}

fn add(store: &Store, number: usize) -> Result<()> {
    let values: Vec<f32> = (0..40).map(|at| ((number * 40 + at) as f32).sin()).collect();
    store.add(&number.to_string(), Vectors::new(values, 2))
}

#[test]
fn a_failure_anywhere_reaches_every_writer_and_reads_go_on() {
    for countdown in (0..400).step_by(13) {
        let disk = SimDisk::new(State::default(), 0, 0.0);
        let store = open(&disk);
        disk.inner().faults.countdown = Some(countdown);
        let write =
            |first| (first..100_000).step_by(3).take_while(|&at| add(&store, at).is_ok()).collect();
        let acknowledged: Vec<Vec<usize>> = std::thread::scope(|scope| {
            [0, 1, 2]
                .map(|first| scope.spawn(move || write(first)))
                .map(|writer| writer.join().unwrap())
                .into()
        });
        let error = store.sync().unwrap_err();
        assert!(
            matches!(&error, Error::Poisoned { cause, .. } if cause.contains("simulated fault"))
        );
        let count = acknowledged.concat().len();
        assert_eq!(store.search(&Query::new(&[[1.0, 0.0]])).unwrap().hits.len(), count.min(10));
        assert!(store.close().is_err());

        let state =
            disk.inner().state.after_power_loss(&mut rand_pcg::Pcg64Mcg::new(countdown.into()));
        let store = open(&SimDisk::new(state, 0, 0.0));
        assert!(
            acknowledged.concat().iter().all(|at| store.get(&at.to_string()).unwrap().is_some())
        );
        store.verify().unwrap();
    }
}

#[test]
fn a_writer_that_runs_ahead_waits_for_the_indexer() {
    let store = open(&SimDisk::new(State::default(), 0, 0.0));
    for number in 0..1500 {
        add(&store, number).unwrap();
        assert!(store.stats().unindexed <= 16);
    }
}

#[test]
fn compaction_with_little_free_space_stops_cleanly_or_works_a_piece_at_a_time() {
    let disk = SimDisk::new(State::default(), 0, 0.0);
    let store = open(&disk);
    (0..2000).for_each(|number| add(&store, number).unwrap());
    store.compact().unwrap();
    let mut batch = Batch::new();
    (0..2000).step_by(5).for_each(|number| _ = batch.delete(number.to_string()));
    store.commit(&batch).unwrap();
    store.settle().unwrap();

    let used = disk.inner().state.used_bytes();
    disk.inner().faults = Faults { capacity: Some(used + 3000), ..Faults::default() };
    assert!(matches!(store.compact(), Err(Error::Disk { .. })));
    assert_eq!(disk.inner().state.used_bytes(), used);
    store.verify().unwrap();

    disk.inner().faults.capacity = Some(used + 100_000);
    store.compact().unwrap();
    assert!(store.len() == 1600 && disk.inner().state.used_bytes() < used * 9 / 10);
}
