//! One seed's story: a store is made, and then lives through several processes and faults.

use std::path::Path;
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use sheafdb::simulation::{self, Tuning};
use sheafdb::{Batch, Codec, Error, LoadOptions, OpenOptions, Result, Store, Vectors};

use crate::disk::{Faults, SimDisk};
use crate::model::{self, Contents, DIM, History, check_search};
use crate::run::{Run, STORE};
use crate::state::State;

const PROCESSES: usize = 8;

/// Returns the number of power losses that were checked.
pub fn simulate(seed: u64) -> u64 {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let tuning = Tuning {
        queue: rng.random_range(1..60),
        log_bytes: rng.random_range(500..20_000),
        log_operations: (4, rng.random_range(4..80)),
        drift_tokens: rng.random_range(4..100),
        resketch_documents: rng.random_range(1..30),
        load_shrink: 0,
        threads: false,
        salt: 0,
    };
    let disk = SimDisk::new(State::default(), seed, 0.15);
    let ids = [6, 30, 30, 120][rng.random_range(0..4)];
    let mut run = Run { rng, disk, tuning, history: History(Vec::new()), exists: false, losses: 0 };
    if seed % 16 == 5 {
        crate::loads::simulate(&mut run);
        return run.losses;
    }
    create(&mut run, ids);
    if seed % 4 == 2 {
        commit_within_a_checkpoint(&mut run);
    }
    for _ in 0..PROCESSES {
        let outcome = with_faults(&mut run, 250, |run| live(run, ids));
        end_process(&mut run, outcome);
    }
    run.losses
}

pub fn with_faults(
    run: &mut Run,
    span: u32,
    work: impl FnOnce(&mut Run) -> Result<()>,
) -> Result<()> {
    let (used, span) = (run.disk.inner().state.used_bytes(), run.rng.random_range(1..=span));
    let countdown = Some(run.rng.random_range(0..2 * span));
    let faults = match run.rng.random_range(0..6) {
        0 | 1 => Faults { countdown, is_fatal: true, capacity: None },
        2 | 3 => Faults { countdown, is_fatal: false, capacity: None },
        4 => Faults { capacity: Some(used + run.rng.random_range(0..60_000)), ..Faults::default() },
        _ => Faults::default(),
    };
    run.disk.inner().faults = faults;
    run.disk.inner().has_failed = false;
    work(run)
}

/// An error must have a cause. After it the machine may lose power, or start another process.
fn end_process(run: &mut Run, outcome: Result<()>) {
    if let Err(error) = outcome {
        assert!(run.disk.inner().has_failed, "{error}");
        assert!(matches!(error, Error::Disk { .. } | Error::Poisoned { .. }), "{error}");
    }
    run.check_moments();
    run.disk.inner().faults = Faults::default();
    if run.rng.random_bool(0.4) {
        run.reboot();
    }
}

/// A bulk load of no documents or some, tried until it succeeds.
fn create(run: &mut Run, ids: u32) {
    let count = [0, ids / 2][run.rng.random_range(0..2)];
    let contents: Contents =
        (0..count).map(|at| (format!("d{at}"), model::vectors(&mut run.rng))).collect();
    let options =
        LoadOptions::new(DIM).codec(Codec::ALL[run.rng.random_range(0..2)]).seed(run.rng.random());
    let options = options.segment_bytes(1 << run.rng.random_range(16..=24));
    run.history = History(vec![contents.clone()]);
    while !run.exists {
        let outcome = with_faults(run, 150, |run| {
            let mut loader = match simulation::load(
                &options,
                Arc::new(run.disk.clone()),
                Path::new(STORE),
                run.tuning,
            ) {
                // An earlier try got as far as its manifest.
                Err(Error::Occupied { .. }) => {
                    return run.open(&run.disk.clone(), STORE, OpenOptions::new()).map(drop);
                }
                loader => loader?,
            };
            contents
                .iter()
                .try_for_each(|(id, values)| loader.add(id, Vectors::new(values, DIM)))?;
            loader.finish().map(drop)
        });
        run.check_moments();
        run.exists = outcome.is_ok();
        end_process(run, outcome);
    }
}

/// What another thread could do: a durable commit while a checkpoint covers an unsynced one.
fn commit_within_a_checkpoint(run: &mut Run) {
    let disk = run.disk.clone();
    let store = Arc::new(run.open(&disk, STORE, OpenOptions::new()).unwrap());
    let (mut contents, (sender, moment)) =
        (run.history.latest().clone(), std::sync::mpsc::channel());
    contents.extend(["unsynced", "durable"].map(|id| (id.to_owned(), vec![1.0; DIM])));
    store.commit_unsynced(Batch::new().add("unsynced", &[[1.0; DIM]])).unwrap();
    let (writer, watched) = (store.clone(), disk.clone());
    disk.inner().interlude = Some(Box::new(move || {
        writer.add("durable", &[[1.0; DIM]]).unwrap();
        sender.send(watched.inner().state.clone()).unwrap();
    }));
    store.settle().unwrap();
    drop(store);
    disk.inner().moments.clear();
    run.history = History(vec![contents]);
    run.check_loss(&moment.recv().unwrap(), &run.history.clone(), true);
}

/// One writer's life.
fn live(run: &mut Run, ids: u32) -> Result<()> {
    let disk = run.disk.clone();
    let store = run.open(&disk, STORE, OpenOptions::new())?;
    run.check_moments();
    // What a recovered store shows has become durable.
    run.history = History(vec![run.history.check(&store.snapshot())]);
    let reader = run.open(&disk, STORE, OpenOptions::new().read_only(true)).unwrap();
    let early = (store.snapshot(), run.history.clone());

    let mut outcome = Ok(());
    for _ in 0..run.rng.random_range(0..40) {
        let step = act(run, ids, &store, &reader);
        run.check_moments();
        if step.is_err() {
            outcome = step;
            // The store must cope with a caller who carries on.
            if run.rng.random_bool(0.5) {
                break;
            }
        }
    }
    early.1.check(&early.0);
    let found = run.history.check(&store.snapshot());
    check_search(&mut run.rng, &store.snapshot(), &found);
    match run.rng.random_range(0..3) {
        0 => disk.inner().faults = Faults { countdown: Some(0), is_fatal: true, capacity: None },
        1 => return durably(run, store.close()).and(outcome),
        _ => {}
    }
    outcome
}

/// For the outcome of a call that makes all earlier commits durable.
fn durably(run: &mut Run, outcome: Result<()>) -> Result<()> {
    run.check_moments();
    outcome?;
    run.history.settle_on_latest();
    let now = run.disk.inner().state.clone();
    run.check_loss(&now, &run.history.clone(), true);
    Ok(())
}

fn act(run: &mut Run, ids: u32, store: &Store, reader: &Store) -> Result<()> {
    match run.rng.random_range(0..40) {
        0..20 => return commit(run, ids, store),
        20..27 => drop(simulation::index_some(store)?),
        27..33 => drop(simulation::keep_up(store)?),
        33 => return durably(run, store.sync()),
        34 => return durably(run, store.compact()),
        35 => return back_up(run, store),
        36 | 37 => {
            reader.refresh().unwrap();
            let found = run.history.check(&reader.snapshot());
            check_search(&mut run.rng, &reader.snapshot(), &found);
            // What another process has seen must last, as far as the disk works.
            if !run.disk.inner().has_failed {
                assert!(found == *run.history.latest(), "a reader is behind");
                return durably(run, Ok(()));
            }
        }
        _ => {
            store.verify().unwrap();
            let found = run.history.check(&store.snapshot());
            check_search(&mut run.rng, &store.snapshot(), &found);
        }
    }
    Ok(())
}

fn commit(run: &mut Run, ids: u32, store: &Store) -> Result<()> {
    let before = run.history.check(&store.snapshot());
    let (batch, after) = model::batch(&mut run.rng, ids, &before);
    run.history.0.push(after.clone());
    let is_durable = run.rng.random_bool(0.6);
    let outcome = if is_durable { store.commit(&batch) } else { store.commit_unsynced(&batch) };
    History(vec![if outcome.is_ok() { after } else { before }]).check(&store.snapshot());
    if is_durable { durably(run, outcome.map(drop)) } else { outcome.map(drop) }
}

fn back_up(run: &mut Run, store: &Store) -> Result<()> {
    let (folder, contents) =
        (format!("/backup{}", run.losses), run.history.check(&store.snapshot()));
    let outcome = store.backup(&folder);
    let (moments, now) = {
        let mut inner = run.disk.inner();
        (std::mem::take(&mut inner.moments), inner.state.clone())
    };
    moments.iter().for_each(|moment| run.check_backup(moment, &folder, &contents, false));
    run.check_backup(&now, &folder, &contents, outcome.is_ok());
    outcome
}
