//! A file of ids, one a line.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::text::Lines;

/// A longer file is checked in several passes, each for a share of the hashes.
const IDS_A_PASS: u64 = 1 << 20;
const MOST_PASSES: u64 = 8;

/// Checks that there are so many ids, and that none is repeated.
pub fn check(path: &Path, count: u64) -> Result<()> {
    let (passes, hasher) = (count.div_ceil(IDS_A_PASS).clamp(1, MOST_PASSES), RandomState::new());
    for pass in 0..passes {
        let (mut hashes, mut found) = (Vec::new(), 0);
        for line in Lines::open(path)? {
            hashes.extend(Some(hasher.hash_one(line?.1)).filter(|hash| hash % passes == pass));
            found += 1;
        }
        ensure!(
            found == count,
            "{} has {found} ids, but doclens.npy has {count} lengths",
            path.display()
        );
        hashes.sort_unstable();
        let suspects: Vec<u64> =
            hashes.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        if !suspects.is_empty() {
            name_a_repeat(path, |id| suspects.binary_search(&hasher.hash_one(id)).is_ok())?;
        }
    }
    Ok(())
}

fn name_a_repeat(path: &Path, is_suspect: impl Fn(&str) -> bool) -> Result<()> {
    let mut seen = HashMap::new();
    for line in Lines::open(path)? {
        let (number, id) = line?;
        if let Some(first) = is_suspect(&id).then(|| seen.insert(id.clone(), number)).flatten() {
            bail!("{}: the id {id:?} is repeated, on lines {first} and {number}", path.display());
        }
    }
    Ok(())
}
