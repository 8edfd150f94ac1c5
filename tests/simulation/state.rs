//! What a simulated disk holds, and what is left of it after a power loss.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rand::Rng;

/// The unit in which unsynced bytes reach the disk or not. It is small, to tear small writes.
const SECTOR: usize = 64;

#[derive(Clone, Default)]
pub struct File {
    pub bytes: Arc<Vec<u8>>,
    pub synced: usize,
    /// What a failed sync has left readable but will never write, as Linux does.
    pub forgotten: Vec<Range<usize>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Node {
    File(usize),
    Folder,
}

/// Names of one folder that change at one stroke.
pub type Rename = Vec<(PathBuf, Option<Node>)>;

#[derive(Clone, Default)]
pub struct State {
    pub files: Vec<File>,
    pub names: BTreeMap<PathBuf, Node>,
    durable_names: BTreeMap<PathBuf, Node>,
    unsynced_names: Vec<Rename>,
}

fn apply(names: &mut BTreeMap<PathBuf, Node>, rename: &Rename) {
    for (path, node) in rename {
        match node {
            Some(node) => names.insert(path.clone(), *node),
            None => names.remove(path),
        };
    }
}

impl State {
    pub fn rename(&mut self, rename: Rename) {
        apply(&mut self.names, &rename);
        self.unsynced_names.push(rename);
    }

    pub fn sync_folder(&mut self, folder: &Path) {
        let is_in = |rename: &mut Rename| rename[0].0.parent() == Some(folder);
        for rename in self.unsynced_names.extract_if(.., is_in) {
            apply(&mut self.durable_names, &rename);
        }
    }

    pub fn is_folder(&self, path: &Path) -> bool {
        path.parent().is_none() || self.names.get(path) == Some(&Node::Folder)
    }

    pub fn used_bytes(&self) -> usize {
        let size =
            |node: &Node| if let Node::File(at) = node { self.files[*at].bytes.len() } else { 0 };
        self.names.values().map(size).sum()
    }

    /// Any of the unsynced names and sectors may have reached the disk, in any order.
    pub fn after_power_loss(&self, rng: &mut impl Rng) -> Self {
        let mut names = self.durable_names.clone();
        let chance = [0.0, 0.5, 0.5, 0.9, 1.0][rng.random_range(0..5)];
        self.unsynced_names
            .iter()
            .filter(|_| rng.random_bool(chance))
            .for_each(|rename| apply(&mut names, rename));

        let mut after = Self::default();
        // A folder sorts before what it holds.
        for (path, node) in names {
            if !after.is_folder(path.parent().unwrap()) {
                continue;
            }
            let Node::File(at) = node else {
                after.names.insert(path, node);
                continue;
            };
            after.names.insert(path, Node::File(after.files.len()));
            after.files.push(self.files[at].after_power_loss(rng));
        }
        after.durable_names = after.names.clone();
        after
    }
}

impl File {
    fn after_power_loss(&self, rng: &mut impl Rng) -> Self {
        let mut kept = self.bytes.clone();
        if self.synced < kept.len() || !self.forgotten.is_empty() {
            let bytes = Arc::make_mut(&mut kept);
            if rng.random_bool(0.5) {
                bytes.truncate(rng.random_range(self.synced..=bytes.len()));
            }
            let chance = [0.0, 0.05, 0.5, 1.0][rng.random_range(0..4)];
            for sector in bytes[self.synced..].chunks_mut(SECTOR) {
                match (rng.random_bool(chance), rng.random_bool(0.5)) {
                    (true, true) => sector.fill(0),
                    (true, false) => rng.fill(sector),
                    _ => {}
                }
            }
            self.forgotten.iter().for_each(|range| bytes[range.clone()].fill(0));
        }
        Self { synced: kept.len(), bytes: kept, forgotten: Vec::new() }
    }
}
