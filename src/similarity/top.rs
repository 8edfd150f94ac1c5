//! Keeping the best few of many scores.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::kernel;

/// A numbered thing (a document, a token, a centroid) and its score. The greater of two has the
/// higher score or, at equal scores, the lower number.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scored {
    pub item: u32,
    pub score: f32,
}

impl Scored {
    /// Loses to anything. Its number is valid wherever there is a first one.
    pub const WORST: Self = Self { item: 0, score: f32::NEG_INFINITY };
}

impl Ord for Scored {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then(other.item.cmp(&self.item))
    }
}

impl PartialOrd for Scored {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Scored {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Scored {}

/// The best `capacity` of all that it is offered.
#[derive(Debug)]
pub(crate) struct Top {
    worst_first: BinaryHeap<Reverse<Scored>>,
    capacity: usize,
}

impl Top {
    pub fn new(capacity: usize) -> Self {
        Self { worst_first: BinaryHeap::new(), capacity }
    }

    /// Returns whether it was kept.
    pub fn offer(&mut self, scored: Scored) -> bool {
        if self.worst_first.len() < self.capacity {
            self.worst_first.push(Reverse(scored));
            return true;
        }
        match self.worst_first.peek_mut() {
            Some(mut worst) if scored > worst.0 => {
                worst.0 = scored;
                true
            }
            _ => false,
        }
    }

    pub fn is_full(&self) -> bool {
        self.worst_first.len() >= self.capacity
    }

    /// The score to beat: the worst one kept, or minus infinity while there is room.
    pub fn bar(&self) -> f32 {
        match self.worst_first.peek() {
            Some(worst) if self.is_full() => worst.0.score,
            _ => f32::NEG_INFINITY,
        }
    }

    pub fn into_best_first(self) -> Vec<Scored> {
        self.worst_first.into_sorted_vec().into_iter().map(|kept| kept.0).collect()
    }
}

/// Replaces `best` by the `count` highest scores and their positions, best first. Minus infinity
/// is never among them.
pub(crate) fn best_of(scores: &[f32], count: usize, best: &mut Vec<Scored>) {
    best.clear();
    if count == 0 {
        return;
    }
    kernel::scan_above(scores, kernel::floor_of_best(scores, count), |at, score, bar| {
        best.truncate(count - 1);
        let place = best.iter().rposition(|kept| kept.score >= score).map_or(0, |at| at + 1);
        best.insert(place, Scored { item: at as u32, score });
        best.get(count - 1).map_or(bar, |last| last.score)
    });
}
