//! When a guided walk has read enough.

use super::spread::Spread;
use crate::similarity::{Scored, Top, kernel};

/// The walk watches this many documents beyond the k best, since k may be too few to judge by.
const ALSO_WATCHED: usize = 30;
/// The share of k that unread candidates may be expected to win.
const EXPECTED_MISSES: f32 = 1.1;
/// Below this many query tokens, the errors of a sketch do not average out, and are often large.
const SHORT_QUERY: f32 = 5.0;
/// A scan gets through about this many documents in the time that a walk reads one.
const SCAN_SPEED: usize = 8;
/// A narrower walk loses more recall than its saved time can buy back.
const NARROWEST: f32 = 0.5;
/// Scales a logistic curve to the errors of sketches, whose tails are heavier than normal.
const LOGISTIC: f32 = 1.5;

/// How many documents a walk may read.
#[derive(Debug, Clone, Copy)]
pub(super) struct Budget {
    pub least: usize,
    pub most: usize,
    /// The share of the usual cells, postings and candidates that it looks at. A short walk would
    /// spend most of its time on them.
    pub width: f32,
    /// What a scan would read, if the walk may give way to one.
    scan: Option<usize>,
}

impl Budget {
    pub fn new(k: usize, effort: Option<usize>, documents: usize) -> Self {
        if let Some(effort) = effort.map(|effort| effort.max(k)) {
            let width = (effort as f32 / least_reads(k) as f32).clamp(NARROWEST, 1.0);
            return Self { least: effort, most: effort, width, scan: None };
        }
        let (fewest, ceiling) = (2048 + 8 * k, 16_384 + 32 * k);
        let most = (documents / 32).clamp(fewest, ceiling);
        let scan = (most < ceiling).then_some(documents);
        Self { least: least_reads(k), most, width: 1.0, scan }
    }

    /// Whether a walk that ended unsettled should give way to a scan: if that costs little more,
    /// or if the data has no structure for sketches to find.
    pub fn prefers_scan(&self, findings: &Findings, read: usize) -> bool {
        self.scan.is_some_and(|documents| {
            read < documents && (documents <= SCAN_SPEED * self.most || findings.are_lost())
        })
    }

    /// Whether the walk ends with these reads, whatever they show.
    pub fn is_spent(&self, requested: usize) -> bool {
        self.scan.is_none() && requested >= self.most
    }

    pub fn covers(&self, documents: usize) -> bool {
        self.least >= documents
    }
}

fn least_reads(k: usize) -> usize {
    64 + 2 * k
}

/// What a walk has read.
pub(super) struct Findings {
    k: usize,
    allowed_misses: f32,
    best: Top,
    watched: Top,
    /// In the order of reading.
    scores: Vec<f32>,
    /// Exact scores less their estimates.
    gaps: Spread,
}

impl Findings {
    pub fn new(k: usize, terms: usize) -> Self {
        let allowed_misses =
            EXPECTED_MISSES * k as f32 * (terms as f32 / SHORT_QUERY).min(1.0).powi(3);
        let (best, watched) = (Top::new(k), Top::new(k + ALSO_WATCHED));
        Self { k, allowed_misses, best, watched, scores: Vec::new(), gaps: Spread::default() }
    }

    /// Returns the document's surprise: how much more than usual it beat its estimate by.
    pub fn add(&mut self, document: Scored, estimate: f32) -> f32 {
        self.best.offer(document);
        self.watched.offer(document);
        self.scores.push(document.score);
        self.gaps.add(document.score - estimate)
    }

    pub fn watches(&self, document: Scored) -> bool {
        document.score >= self.watched.bar()
    }

    /// Whether more reading is unlikely to change the best. It takes two signs: the later half
    /// of the reads found little, and few unread candidates are within reach of the k-th score.
    pub fn are_settled(&self, unread: &[f32]) -> bool {
        // A long walk is among close scores, where the same finds mean more that are still to come.
        let shortness = (2.0 * least_reads(self.k) as f32 / self.scores.len() as f32).min(1.0);
        let few = (5 + self.k / 12) as f32 * shortness.sqrt();
        self.found_late() as f32 <= few && self.expected_misses(unread) <= self.allowed_misses
    }

    /// Whether the ranking has done little better than chance, which finds half of the best late.
    fn are_lost(&self) -> bool {
        self.found_late() > (self.k + ALSO_WATCHED) / 4
    }

    fn found_late(&self) -> usize {
        let later = &self.scores[self.scores.len() / 2..];
        later.iter().filter(|&&score| score > self.watched.bar()).count()
    }

    fn expected_misses(&self, unread: &[f32]) -> f32 {
        let (bar, scale) = (self.best.bar() - self.gaps.mean(), self.gaps.deviation() / LOGISTIC);
        let mut misses = 0.0;
        kernel::scan_above(unread, bar - 9.0 * scale, |_, priority, floor| {
            misses += 1.0 / (1.0 + ((bar - priority) / scale).exp());
            floor
        });
        misses
    }

    pub fn into_best_first(self) -> Vec<Scored> {
        self.best.into_best_first()
    }
}
