//! Keeping the graph connected as documents go.
//!
//! An edge to a document that has gone is only skipped, so most deletes change no row. A
//! neighbour that has lost too many edges is placed again.

use crate::Result;
use crate::index::{DEGREE, Graph, Index};

/// With fewer edges than this left, in the bottom layer or an upper one, a document is placed
/// again.
const FEWEST_EDGES: [usize; 2] = [DEGREE * 5 / 8, DEGREE / 4];

/// The neighbours of the removed documents that must be placed again.
pub(super) fn weakened_by(index: &Index, removed: &[u32]) -> Result<Vec<u32>> {
    let mut weakened = Vec::new();
    for &document in removed {
        // An original leaves the graph with the last of its twins.
        let original = index.edges(document)?.original.unwrap_or(document);
        if index.is_reachable(original)? {
            continue;
        }
        for layer in 0..=index.level(original) {
            for neighbour in index.links(layer, original)? {
                if index.links(layer, neighbour.item)?.len() < FEWEST_EDGES[layer.min(1)] {
                    weakened.push(neighbour.item);
                }
            }
        }
    }
    weakened.sort_unstable();
    weakened.dedup();
    Ok(weakened)
}
