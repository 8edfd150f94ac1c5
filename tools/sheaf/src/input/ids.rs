//! A file of ids, one a line.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use anyhow::{Result, bail};

use super::text::Lines;

/// A longer file is checked in several passes, each for a share of the hashes.
const IDS_A_PASS: u64 = 1 << 20;
const MOST_PASSES: u64 = 8;

/// Checks that no id is repeated, and returns their number.
pub fn check(path: &Path) -> Result<u64> {
    let count = Lines::open(path)?.try_fold(0u64, |count, line| line.map(|_| count + 1))?;
    let (passes, hasher) = (count.div_ceil(IDS_A_PASS).clamp(1, MOST_PASSES), RandomState::new());
    for pass in 0..passes {
        let mut hashes = Vec::new();
        for line in Lines::open(path)? {
            hashes.extend(Some(hasher.hash_one(line?.1)).filter(|hash| hash % passes == pass));
        }
        hashes.sort_unstable();
        let suspects: Vec<u64> =
            hashes.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        if !suspects.is_empty() {
            name_a_repeat(path, |id| suspects.binary_search(&hasher.hash_one(id)).is_ok())?;
        }
    }
    Ok(count)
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
