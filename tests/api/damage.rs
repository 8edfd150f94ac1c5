//! A damaged store gives the right answer or an error that names the file, and never panics.

use rand::Rng;
use sheafdb::{Batch, Error, Result, Store};

use crate::support::data::rng;
use crate::support::victim::{Victim, ask};
use crate::support::{assert_mentions, folder_of};

const PAGE: usize = 4096;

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
    for (name, bytes) in other
        .files
        .iter()
        .filter(|(name, _)| *name != "manifest" && victim.files.contains_key(*name))
    {
        victim.expect_caught(name, Some(bytes));
    }
    assert!(victim.with("manifest", Some(&other.files["manifest"]), ask).is_err());
}

#[test]
fn pages_that_changed_places_along_with_their_checksums() {
    let victim = Victim::new(6);
    let name = victim.files.keys().find(|name| name.ends_with("records")).unwrap();
    let mut bytes = victim.files[name].clone();
    let checksums = bytes.len() / (PAGE + 4) * PAGE;
    bytes[PAGE..3 * PAGE].rotate_left(PAGE);
    bytes[checksums + 4..checksums + 12].rotate_left(4);
    victim.expect_caught(name, Some(&bytes));
}

#[test]
fn opening_reads_only_the_small_tables() {
    let victim = Victim::new(7);
    for (name, bytes) in &victim.files {
        let opens = victim.with(name, Some(&vec![0xa5; bytes.len()]), |folder| {
            Store::open_read_only(folder).is_ok()
        });
        assert_eq!(
            opens,
            !["manifest", "centroids", "layers", "deleted"].iter().any(|read| name.ends_with(read)),
            "{name}"
        );
    }
}

/// Mends a file's checksums as `docs/format.md` describes them.
fn reseal(name: &str, bytes: &mut [u8], identity: &[u8]) {
    if name == "manifest" {
        let (first, second) = bytes.split_at_mut(bytes.len() / 2);
        let (body, sum) = first.split_last_chunk_mut().unwrap();
        *sum = crc32fast::hash(body).to_le_bytes();
        return second.copy_from_slice(first);
    }
    let (pages, sums) = bytes.split_at_mut(bytes.len() / (PAGE + 4) * PAGE);
    for ((number, page), sum) in (0u64..).zip(pages.chunks(PAGE)).zip(sums.chunks_mut(4)) {
        sum.copy_from_slice(
            &crc32fast::hash(&[identity, &number.to_le_bytes(), page].concat()).to_le_bytes(),
        );
    }
}

fn write_to(folder: &std::path::Path) -> Result<()> {
    let store = Store::open(folder)?;
    store.commit(Batch::new().add("7", &[[0.5, 0.0, 1.0, 0.0]]).delete("199").delete("3"))?;
    store.compact()
}

#[test]
fn nonsense_under_valid_checksums_never_panics() {
    let (victim, rng, mut refused) = (Victim::new(8), &mut rng(9), 0);
    for (name, bytes) in &victim.files {
        let mut intact = bytes.clone();
        reseal(name, &mut intact, &bytes[16..24]);
        assert!(intact == *bytes, "the checksums of {name} are not as documented");

        let used =
            bytes[..bytes.len() * PAGE / (PAGE + 4)].iter().rposition(|&byte| byte != 0).unwrap();
        for round in 0..60 {
            let mut broken = bytes.clone();
            for _ in 0..=round % 4 * used / 2000 {
                let word = [0, 1, 199, 200, u32::MAX, 0x7fc0_0000, 0x7f80_0000, rng.random()]
                    [rng.random_range(0..8)];
                broken[rng.random_range(0..used / 4) * 4..][..4]
                    .copy_from_slice(&word.to_le_bytes());
            }
            reseal(name, &mut broken, &bytes[16..24]);
            let outcomes = victim.with(name, Some(&broken), |folder| {
                [
                    ask(folder).map(drop),
                    Store::open_read_only(folder).and_then(|store| store.verify()),
                ]
            });
            if round % 6 == 0 {
                // Writing walks the rows too. It may fail, but not by a panic in the background.
                let mut files = victim.files.clone();
                files.insert(name.clone(), broken);
                let written = write_to(folder_of(&files).path());
                assert!(written.is_ok() || !written.unwrap_err().to_string().contains("panicked"));
            }
            refused += usize::from(outcomes.iter().any(Result::is_err));
        }
    }
    assert!(refused > 100, "only {refused} kinds of nonsense were noticed");
}

#[test]
fn a_manifest_that_claims_more_documents_than_it_lists_does_not_swamp_a_rescue() {
    let store = crate::support::Fixture::new(&crate::support::data::noise_documents(1, 5, 77));
    let mut files = crate::support::files(store.path());
    let manifest = files.get_mut("manifest").unwrap();
    // The summary starts with the dimension, the metric and the codec. The fifth word is the count.
    let start = [77u32, 0, 1].map(u32::to_le_bytes).concat();
    let summary = manifest.windows(12).position(|words| words == start).unwrap();
    manifest[summary + 18] = 0x7a;
    let identity = manifest[16..24].to_vec();
    reseal("manifest", manifest, &identity);
    let (folder, mut kept) = (folder_of(&files), 0);
    let Ok(losses) = sheafdb::Rescue::open(&folder).unwrap().run(|_| {
        kept += 1;
        Ok::<_, std::convert::Infallible>(())
    });
    assert_eq!((kept, losses.len()), (5, 0));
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
