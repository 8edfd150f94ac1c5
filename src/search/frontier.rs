//! The documents that a guided walk has met, ranked for reading.

use rustc_hash::FxHashMap;

use super::rows::Sketches;
use super::searcher::Search;
use super::sieve::Sieve;
use crate::Result;
use crate::codec::Estimator;
use crate::similarity::{Scored, best_of};

/// Neighbours must give this much evidence before half of their surprise is believed.
const DOUBT: f32 = 3.0;

const TAKEN: f32 = f32::NEG_INFINITY;

#[derive(Debug, Clone, Copy)]
struct Candidate {
    document: u32,
    estimate: f32,
    /// The weighted sum of its read neighbours' surprises, and the sum of the weights.
    surprise: f32,
    evidence: f32,
}

#[derive(Debug, Default)]
pub(super) struct Frontier {
    places: FxHashMap<u32, u32>,
    candidates: Vec<Candidate>,
    /// Beside each candidate that has its estimate. A plain list, since a SIMD pass for each batch
    /// costs less than keeping a heap in order through every lift.
    priorities: Vec<f32>,
    fresh: Vec<(u32, usize)>,
    picked: Vec<Scored>,
}

impl Candidate {
    fn priority(&self) -> f32 {
        self.estimate + self.surprise / (self.evidence + DOUBT)
    }
}

impl Frontier {
    pub fn clear(&mut self) {
        self.places.clear();
        self.candidates.clear();
        self.priorities.clear();
    }

    /// Adds a document if it is new. It has no rank until [`Self::estimate_new`].
    #[inline]
    pub fn meet(&mut self, document: u32) -> usize {
        *self.places.entry(document).or_insert_with(|| {
            self.candidates.push(Candidate {
                document,
                estimate: 0.0,
                surprise: 0.0,
                evidence: 0.0,
            });
            self.candidates.len() as u32 - 1
        }) as usize
    }

    /// Meets the neighbour of a document that scored `surprise` more than its sketch promised.
    /// Near documents tend to surprise alike, so the neighbour's rank follows.
    #[inline]
    pub fn lift(&mut self, document: u32, surprise: f32, evidence: f32) {
        let place = self.meet(document);
        let candidate = &mut self.candidates[place];
        candidate.surprise += surprise;
        candidate.evidence += evidence;
        if let Some(priority) =
            self.priorities.get_mut(place).filter(|priority| **priority != TAKEN)
        {
            *priority = candidate.priority();
        }
    }

    pub fn estimate_new(
        &mut self,
        &Search { index, ref scope, .. }: &Search<'_>,
        estimator: &Estimator,
        (sketches, sieve): (&mut Sketches, &mut Sieve),
    ) -> Result<()> {
        self.fresh.clear();
        for (place, candidate) in self.candidates.iter().enumerate().skip(self.priorities.len()) {
            if index.is_reachable(candidate.document)? {
                self.fresh.push((candidate.document, place));
            }
        }
        sieve.retain(index, scope, &mut self.fresh)?;
        self.priorities.resize(self.candidates.len(), TAKEN);
        sketches.for_each(index, self.fresh.iter().copied(), |place, sketch| {
            self.candidates[place].estimate = estimator.estimate(sketch);
            self.priorities[place] = self.candidates[place].priority();
        })
    }

    /// Those of documents that were taken are minus infinity.
    pub fn priorities(&self) -> &[f32] {
        &self.priorities
    }

    /// The sketch's estimate for a document that has one.
    pub fn estimate_of(&self, document: u32) -> f32 {
        self.places.get(&document).map_or(0.0, |&place| self.candidates[place as usize].estimate)
    }

    /// Takes the best `count` documents that have not been taken, with their priorities.
    pub fn take(&mut self, count: usize) -> &[Scored] {
        best_of(&self.priorities, count, &mut self.picked);
        for picked in &mut self.picked {
            self.priorities[picked.item as usize] = TAKEN;
            picked.item = self.candidates[picked.item as usize].document;
        }
        &self.picked
    }
}
