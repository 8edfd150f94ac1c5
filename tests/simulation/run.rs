//! One machine in a simulation, and the checks of what a power loss leaves of its disk.

use std::path::Path;
use std::sync::Arc;

use rand::Rng;
use rand_pcg::Pcg64Mcg;
use sheafdb::simulation::{self, Tuning};
use sheafdb::{Error, Io, LoadOptions, OpenOptions, Result, Store};

use crate::disk::SimDisk;
use crate::model::{Contents, DIM, History, check_search};
use crate::state::State;

pub const STORE: &str = "/data/store";

pub struct Run {
    pub rng: Pcg64Mcg,
    pub disk: SimDisk,
    pub tuning: Tuning,
    pub history: History,
    /// Whether the store's creation has been acknowledged.
    pub exists: bool,
    pub losses: u64,
}

impl Run {
    pub fn open(&mut self, disk: &SimDisk, folder: &str, options: OpenOptions) -> Result<Store> {
        let tuning = Tuning { salt: self.rng.random(), ..self.tuning };
        simulation::open(&options.io(Io::Mmap), Arc::new(disk.clone()), Path::new(folder), tuning)
    }

    /// Loses power at the moments that the disk has kept since the last call.
    pub fn check_moments(&mut self) {
        let moments = std::mem::take(&mut self.disk.inner().moments);
        for moment in moments {
            self.check_loss(&moment, &self.history.clone(), true);
        }
    }

    /// Loses power now, and goes on from what is left.
    pub fn reboot(&mut self) {
        let (state, sampling) = {
            let inner = self.disk.inner();
            (inner.state.after_power_loss(&mut self.rng), inner.sampling)
        };
        self.disk = SimDisk::new(state, self.rng.random(), sampling);
        self.losses += 1;
    }

    pub fn check_loss(&mut self, moment: &State, history: &History, and_in_recovery: bool) {
        self.losses += 1;
        let disk = SimDisk::new(moment.after_power_loss(&mut self.rng), self.rng.random(), 0.0);
        let writes = self.rng.random_bool(if self.exists { 0.3 } else { 1.0 });
        disk.inner().sampling = if and_in_recovery { 0.05 } else { 0.0 };
        let store = match self.open(&disk, STORE, OpenOptions::new().read_only(!writes)) {
            // What an interrupted creation leaves must not stand in the way of the next.
            Err(Error::NotAStore { .. }) if !self.exists => {
                let options = OpenOptions::new().create(LoadOptions::new(DIM));
                return assert!(self.open(&disk, STORE, options).unwrap().is_empty());
            }
            store => store.unwrap(),
        };
        let found = history.check(&store.snapshot());
        if self.rng.random_bool(0.2) {
            store.verify().unwrap();
            check_search(&mut self.rng, &store.snapshot(), &found);
        }
        if self.rng.random_bool(0.3) {
            drop(store);
        } else {
            // This spares the time of the checkpoint at the end.
            disk.inner().sampling = 0.0;
            disk.inner().faults =
                crate::disk::Faults { countdown: Some(0), is_fatal: true, capacity: None };
        }
        let (moments, history) = (std::mem::take(&mut disk.inner().moments), History(vec![found]));
        moments.iter().for_each(|moment| self.check_loss(moment, &history, false));
    }

    /// A backup is whole or is no store, and is whole once it is acknowledged.
    pub fn check_backup(
        &mut self,
        moment: &State,
        folder: &str,
        contents: &Contents,
        is_done: bool,
    ) {
        self.losses += 1;
        let disk = SimDisk::new(moment.after_power_loss(&mut self.rng), 0, 0.0);
        match self.open(&disk, folder, OpenOptions::new().read_only(true)) {
            Err(Error::NotAStore { .. }) if !is_done => {}
            store => {
                let store = store.unwrap();
                History(vec![contents.clone()]).check(&store.snapshot());
                store.verify().unwrap();
            }
        }
    }
}
