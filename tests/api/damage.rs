//! A damaged store gives the right answer or an error that names the file, and never panics.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use rand::Rng;
use sheafdb::{Document, Error, Hit, Query, Result, Store, Strategy};

use crate::support::data::{noise_documents, rng};
use crate::support::{Fixture, assert_mentions, files};

const PAGE: usize = 4096;

type Answers = (Vec<Vec<Hit>>, Vec<Option<Document>>);

/// Reads every table, in every way.
fn ask(folder: &Path) -> Result<Answers> {
    let store = Store::open(folder)?;
    let query = Query::new(&[[1.0, 0.0, -1.0, 0.5], [0.0, 1.0, 0.0, 0.5]]).effort(40);
    let hits = Strategy::ALL
        .iter()
        .map(|&strategy| Ok(store.search(&query.clone().strategy(strategy))?.hits));
    let documents = (0..200).step_by(9).map(|number| store.get(&number.to_string()));
    Ok((hits.collect::<Result<_>>()?, documents.collect::<Result<_>>()?))
}

/// A closed store whose files can be swapped for damaged ones.
struct Victim {
    folder: tempfile::TempDir,
    files: BTreeMap<String, Vec<u8>>,
    answers: Answers,
}

impl Victim {
    fn new(seed: u64) -> Self {
        let Fixture { folder, .. } = Fixture::new(&noise_documents(seed, 200, 4));
        Self { files: files(folder.path()), answers: ask(folder.path()).unwrap(), folder }
    }

    fn with<T>(&self, name: &str, bytes: Option<&[u8]>, test: impl FnOnce(&Path) -> T) -> T {
        let path = self.folder.path().join(name);
        let put = |bytes: Option<&[u8]>| {
            let _ = fs::remove_file(&path);
            bytes.inspect(|bytes| fs::write(&path, bytes).unwrap());
        };
        put(bytes);
        let outcome = test(self.folder.path());
        put(Some(&self.files[name]));
        outcome
    }

    #[track_caller]
    fn expect_caught(&self, name: &str, bytes: Option<&[u8]>) {
        self.with(name, bytes, |folder| {
            match ask(folder) {
                Ok(answers) => {
                    assert!(answers == self.answers, "damage to {name} changed an answer")
                }
                Err(error) => assert_mentions(&error, &[name]),
            }
            assert_mentions(
                &Store::open(folder).and_then(|store| store.verify()).unwrap_err(),
                &[name],
            );
        });
    }
}

#[test]
fn any_flipped_byte() {
    let (victim, rng) = (Victim::new(1), &mut rng(2));
    for (name, bytes) in &victim.files {
        let spread = (0..bytes.len()).step_by(if name == "manifest" { 1 } else { 331 });
        for at in spread.chain([bytes.len() - 1]) {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << rng.random_range(0..8);
            victim.expect_caught(name, Some(&flipped));
        }
    }
}

#[test]
fn any_file_cut_short_grown_or_missing() {
    let victim = Victim::new(3);
    for (name, bytes) in &victim.files {
        for length in [0, 3, bytes.len() / 2, bytes.len() - 1] {
            victim.expect_caught(name, Some(&bytes[..length]));
        }
        victim.expect_caught(name, Some(&[bytes, &[0][..]].concat()));
        victim.expect_caught(name, None);
    }
}

#[test]
fn any_segment_taken_from_another_store() {
    let (victim, other) = (Victim::new(4), Victim::new(5));
    for (name, bytes) in other.files.iter().filter(|(name, _)| *name != "manifest") {
        victim.expect_caught(name, Some(bytes));
    }
    assert!(victim.with("manifest", Some(&other.files["manifest"]), ask).is_err());
}

#[test]
fn pages_that_changed_places_along_with_their_checksums() {
    let (victim, name) = (Victim::new(6), "000001.records");
    let mut bytes = victim.files[name].clone();
    let checksums = bytes.len() / (PAGE + 4) * PAGE;
    bytes[PAGE..3 * PAGE].rotate_left(PAGE);
    bytes[checksums + 4..checksums + 12].rotate_left(4);
    victim.expect_caught(name, Some(&bytes));
}

#[test]
fn opening_reads_only_the_centroids_and_the_upper_layers() {
    let victim = Victim::new(7);
    for (name, bytes) in &victim.files {
        let opens =
            victim.with(name, Some(&vec![0xa5; bytes.len()]), |folder| Store::open(folder).is_ok());
        assert_eq!(
            opens,
            !["manifest", "centroids", "layers"].iter().any(|read| name.ends_with(read)),
            "{name}"
        );
    }
}

/// Mends a file's checksums as `docs/format.md` describes them.
fn reseal(name: &str, bytes: &mut [u8], identity: &[u8]) {
    if name == "manifest" {
        let (body, sum) = bytes.split_last_chunk_mut().unwrap();
        return *sum = crc32fast::hash(body).to_le_bytes();
    }
    let (pages, sums) = bytes.split_at_mut(bytes.len() / (PAGE + 4) * PAGE);
    for ((number, page), sum) in (0u64..).zip(pages.chunks(PAGE)).zip(sums.chunks_mut(4)) {
        sum.copy_from_slice(
            &crc32fast::hash(&[identity, &number.to_le_bytes(), page].concat()).to_le_bytes(),
        );
    }
}

#[test]
fn nonsense_under_valid_checksums_never_panics() {
    let (victim, rng) = (Victim::new(8), &mut rng(9));
    for (name, bytes) in &victim.files {
        let mut intact = bytes.clone();
        reseal(name, &mut intact, &bytes[16..24]);
        assert!(intact == *bytes, "the checksums of {name} are not as documented");

        let used =
            bytes[..bytes.len() * PAGE / (PAGE + 4)].iter().rposition(|&byte| byte != 0).unwrap();
        let mut refused = 0;
        for round in 0..120 {
            let mut broken = bytes.clone();
            for _ in 0..=round % 4 * used / 2000 {
                let word = [0, 1, 199, 200, u32::MAX, 0x7fc0_0000, 0x7f80_0000, rng.random()]
                    [rng.random_range(0..8)];
                broken[rng.random_range(0..used / 4) * 4..][..4]
                    .copy_from_slice(&word.to_le_bytes());
            }
            reseal(name, &mut broken, &bytes[16..24]);
            let outcomes = victim.with(name, Some(&broken), |folder| {
                [ask(folder).map(drop), Store::open(folder).and_then(|store| store.verify())]
            });
            refused += usize::from(outcomes.iter().any(Result::is_err));
        }
        assert!(refused > 0, "no nonsense in {name} was noticed");
    }
}

#[test]
fn a_newer_format_is_refused_as_such() {
    let victim = Victim::new(10);
    let mut manifest = victim.files["manifest"].clone();
    manifest[8] += 1;
    reseal("manifest", &mut manifest, &[]);
    let error = victim.with("manifest", Some(&manifest), ask).unwrap_err();
    assert!(matches!(error, Error::NewerFormat { .. }));
    assert_mentions(&error, &["upgrade"]);
}
