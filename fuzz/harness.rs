//! A small store in which a fuzzer overwrites bytes. The checksums are then mended, so that the
//! nonsense gets past them to the parsers.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::fs;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use sheafdb::simulation::{self, OsDisk, Tuning};
use sheafdb::{Batch, Io, Loader, OpenOptions, Query, Rescue, Result, Store, Strategy, Vectors};

/// A store with every kind of table, and a log with a plain batch and a compressed one.
pub static FILES: LazyLock<BTreeMap<String, Vec<u8>>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let document = |number: usize| {
        let values = (0..2 + number % 3 * 2).map(|at| ((number % 70 * 7 + at) as f32).sin());
        Vectors::new(values.collect::<Vec<_>>(), 2)
    };
    let mut loader = Loader::create(&folder, 2).unwrap();
    (0..60).for_each(|number| loader.add(&number.to_string(), document(number)).unwrap());
    drop(loader.finish().unwrap());
    let store = open(folder.path()).unwrap();
    (55..75).for_each(|number| store.add(&number.to_string(), document(number + 3)).unwrap());
    store.settle().unwrap();
    store.commit(Batch::new().delete("3").add("new", document(69))).unwrap();
    store.add("long", Vectors::new(vec![0.5; 2200], 2)).unwrap();
    let entries = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap());
    entries
        .map(|entry| (entry.file_name().into_string().unwrap(), fs::read(entry.path()).unwrap()))
        .collect()
});

/// Each three bytes of the input give a place and a value.
pub fn overwrite(bytes: &mut [u8], input: &[u8]) {
    for &[low, high, value] in input.as_chunks().0 {
        bytes[usize::from(u16::from_le_bytes([low, high])) % bytes.len()] = value;
    }
}

/// Uses the store in every way, with one file replaced. Errors are fine, and panics are not.
pub fn exercise(name: &str, bytes: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    for (own, original) in FILES.iter() {
        fs::write(folder.path().join(own), if own == name { bytes } else { original }).unwrap();
    }
    if let Ok(store) = OpenOptions::new().read_only(true).io(Io::Mmap).open(&folder) {
        for &strategy in Strategy::ALL {
            let _ = store.search(&Query::new(&[[1.0, -0.5]]).k(3).effort(12).strategy(strategy));
        }
        let _ = (store.get("7"), store.stats(), store.verify());
    }
    let _ = Rescue::open(&folder).map(|rescue| rescue.run(|_| Ok::<_, Infallible>(())));
    let _ = open(folder.path()).and_then(|store| {
        store.commit(Batch::new().delete("0").delete("60").add("9", &[[0.1, 0.2]]))?;
        store.compact()
    });
}

fn open(folder: &Path) -> Result<Store> {
    let tuning = Tuning { threads: false, salt: 0, drift_tokens: 600, ..Tuning::default() };
    simulation::open(&OpenOptions::new().io(Io::Mmap), Arc::new(OsDisk), folder, tuning)
}
