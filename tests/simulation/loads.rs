//! A load in many small pieces, which resumes after each fault to the files of one that had none.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rand::Rng;
use sheafdb::simulation::{self, Tuning};
use sheafdb::{Codec, Error, LoadOptions, Loader, Metric, OpenOptions, Result, Vectors};

use crate::disk::SimDisk;
use crate::run::{Run, STORE};
use crate::state::{Node, State};
use crate::workload::with_faults;

const DIM: usize = 64;

struct Job {
    options: LoadOptions,
    tuning: Tuning,
    documents: Vec<Vec<f32>>,
}

impl Job {
    fn start(&self, disk: &SimDisk) -> Result<Loader> {
        simulation::load(&self.options, Arc::new(disk.clone()), Path::new(STORE), self.tuning)
    }

    fn run(&self, disk: &SimDisk) -> Result<()> {
        let mut loader = match self.start(disk) {
            // An earlier try got as far as its manifest.
            Err(Error::Occupied { .. }) => {
                return simulation::open(
                    &OpenOptions::new(),
                    Arc::new(disk.clone()),
                    Path::new(STORE),
                    self.tuning,
                )
                .map(drop);
            }
            loader => loader?,
        };
        let mut rest = self.documents.iter().enumerate().skip(loader.position() as usize);
        rest.try_for_each(|(number, values)| {
            loader.add(&number.to_string(), Vectors::new(values, DIM))
        })?;
        loader.finish().map(drop)
    }

    fn files_after(&self, state: State) -> BTreeMap<PathBuf, Arc<Vec<u8>>> {
        let disk = SimDisk::new(state, 0, 0.0);
        self.run(&disk).unwrap();
        let state = &disk.inner().state;
        let file = |(path, node): (&PathBuf, &Node)| match node {
            Node::File(at) => Some((path.clone(), state.files[*at].bytes.clone())),
            Node::Folder => None,
        };
        state.names.iter().filter_map(file).collect()
    }
}

pub fn simulate(run: &mut Run) {
    let rng = &mut run.rng;
    let mut documents: Vec<Vec<f32>> = (0..60)
        .map(|_| (0..DIM * rng.random_range(1..45)).map(|_| rng.random_range(-1.0..1.0)).collect())
        .collect();
    documents[41] = documents[5].clone();
    // Half of all tokens are the same, so one cell has several windows.
    documents.iter_mut().step_by(2).for_each(|values| values[DIM..].fill(0.5));
    let options = LoadOptions::new(DIM)
        .codec(Codec::ALL[rng.random_range(0..5)])
        .metric(Metric::ALL[rng.random_range(0..3)]);
    let job = Job {
        options: options.segment_bytes(1 << 16).resumable("input"),
        tuning: Tuning { load_shrink: 8, ..run.tuning },
        documents,
    };
    let expected = job.files_after(State::default());

    if run.rng.random_bool(0.25) {
        abandon_midway(run, &job, &expected);
    }

    let mut is_done = false;
    while !is_done {
        let abandons = run.rng.random_bool(0.15);
        run.disk.inner().sampling = if abandons { 0.05 } else { 0.002 };
        let outcome = with_faults(run, 1500, |run| match job.start(&run.disk) {
            Ok(loader) if abandons => {
                loader.abandon();
                Ok(())
            }
            other => other.map(drop).or(Ok(())).and_then(|()| job.run(&run.disk)),
        });
        assert!(outcome.is_ok() || run.disk.inner().has_failed, "{outcome:?}");
        is_done = outcome.is_ok() && !abandons;
        let (moments, now) = {
            let mut inner = run.disk.inner();
            (std::mem::take(&mut inner.moments), inner.state.clone())
        };
        for moment in moments.iter().take(4).chain([&now]) {
            assert!(
                job.files_after(moment.after_power_loss(&mut run.rng)) == expected,
                "the files differ"
            );
            run.losses += 1;
        }
        if run.rng.random_bool(0.5) {
            run.reboot();
        }
    }
    run.disk.inner().faults = Default::default();
    run.open(&run.disk.clone(), STORE, OpenOptions::new().read_only(true))
        .unwrap()
        .verify()
        .unwrap();
}

/// Loses power while a load that has a journal clears itself away.
fn abandon_midway(run: &mut Run, job: &Job, expected: &BTreeMap<PathBuf, Arc<Vec<u8>>>) {
    let disk = SimDisk::new(State::default(), run.rng.random(), 0.0);
    let mut loader = job.start(&disk).unwrap();
    for (number, values) in job.documents.iter().enumerate() {
        loader.add(&number.to_string(), Vectors::new(values, DIM)).unwrap();
    }
    disk.inner().sampling = 1.0;
    loader.abandon();
    let moments = std::mem::take(&mut disk.inner().moments);
    for _ in 0..4 {
        let state = moments[run.rng.random_range(0..moments.len())].after_power_loss(&mut run.rng);
        assert!(job.files_after(state) == *expected, "the files differ");
        run.losses += 1;
    }
}
