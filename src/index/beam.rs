//! HNSW's search of one layer, shared by insertion and by both search strategies.

use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::Result;
use crate::similarity::{Scored, Top};

/// What a search needs to know: where it can go, and how good a document is.
pub(crate) trait Explorer {
    /// Appends the documents that expanding this one offers.
    fn expand(&mut self, layer: usize, document: u32, out: &mut Vec<u32>) -> Result<()>;
    /// Appends each document with its score, in any order.
    fn score(&mut self, documents: &[u32], out: &mut Vec<Scored>) -> Result<()>;
}

/// The best `width` documents that can be reached from `entries`, best first.
pub(crate) fn search_layer(
    explorer: &mut impl Explorer,
    layer: usize,
    entries: Vec<Scored>,
    width: usize,
) -> Result<Vec<Scored>> {
    let mut visited: FxHashSet<u32> = entries.iter().map(|entry| entry.item).collect();
    let (mut best, mut unexpanded) = (Top::new(width), BinaryHeap::new());
    let (mut offered, mut scored) = (Vec::new(), entries);
    loop {
        unexpanded.extend(scored.drain(..).filter(|&document| best.offer(document)));
        let Some(next) = unexpanded.pop().filter(|next| next.score >= best.bar()) else {
            return Ok(best.into_best_first());
        };
        offered.clear();
        explorer.expand(layer, next.item, &mut offered)?;
        offered.retain(|&document| visited.insert(document));
        explorer.score(&offered, &mut scored)?;
    }
}

/// Walks from the entry point through the given layers, from the top down, and returns the
/// documents at which to enter the next.
pub(crate) fn descend(
    explorer: &mut impl Explorer,
    entry: u32,
    layers: impl DoubleEndedIterator<Item = usize>,
    width: usize,
) -> Result<Vec<Scored>> {
    let mut entries = Vec::new();
    explorer.score(&[entry], &mut entries)?;
    layers.rev().try_fold(entries, |entries, layer| search_layer(explorer, layer, entries, width))
}
