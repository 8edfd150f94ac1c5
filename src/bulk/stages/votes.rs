//! Choosing edges by the votes of ANT lists, which takes no read of another document.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use crate::index::rows::{CHOSEN, NO_DOCUMENT, YIELDING};
use crate::index::{DEGREE, max_degree};
use crate::similarity::Scored;

/// A document, a rank, and another document. The rank says what they are to each other.
pub(super) type Vote = [u32; 3];

/// The other is its original, or its twin. From `FOR` on it chose the other, and from `FROM` on
/// the other chose it. Within those two, more votes give a lower rank.
pub(super) const ORIGINAL: u32 = 0;
pub(super) const TWIN: u32 = 1;
const FOR: u32 = 1 << 30;
const FROM: u32 = 2 << 30;

pub(super) fn twins(original: u32, twin: u32) -> [Vote; 2] {
    [[twin, ORIGINAL, original], [original, TWIN, twin]]
}

/// Chooses the documents that the lists name most, where earlier places count more. Both ends
/// of each edge are told.
pub(super) fn tally<'a>(document: u32, lists: impl Iterator<Item = &'a [Scored]>) -> Vec<Vote> {
    let mut counts = FxHashMap::<u32, u32>::with_capacity_and_hasher(512, Default::default());
    for (place, entry) in
        lists.flat_map(|list| (8..).zip(list)).filter(|(_, entry)| entry.item != NO_DOCUMENT)
    {
        *counts.entry(entry.item).or_default() += 1024 / place;
    }
    // Ties go to a hash of the pair. By number, the first documents would get all the edges.
    let mix = |other: u32| (other ^ document.rotate_left(16)).wrapping_mul(0x9e37_79b1);
    let mut ranked: Vec<_> =
        counts.into_iter().map(|(other, votes)| (Reverse(votes), mix(other), other)).collect();
    if ranked.len() > DEGREE {
        ranked.select_nth_unstable(DEGREE);
    }
    let both = |&(Reverse(votes), _, other): &(Reverse<u32>, u32, u32)| {
        [[document, FROM - 1 - votes, other], [other, FROM + FOR - votes, document]]
    };
    ranked.iter().take(DEGREE).flat_map(both).collect()
}

/// A document's own choices, and then the strongest of those that chose it.
pub(super) fn voted(items: &[Vote]) -> Vec<Scored> {
    let mut links = Vec::<Scored>::new();
    for &[_, rank, item] in items.iter().filter(|item| item[1] >= FOR) {
        if links.len() < max_degree(0) && links.iter().all(|link| link.item != item) {
            links.push(Scored { item, score: if rank < FROM { CHOSEN } else { YIELDING } });
        }
    }
    links
}
