//! How good one ranking is.

use std::collections::{HashMap, HashSet};

use sheafdb::Hit;

/// The share of the exact answer that was found. A tie with its last hit counts as found.
pub fn recall(found: &[Hit], exact: &[Hit]) -> f64 {
    let Some(last) = exact.last() else { return 1.0 };
    found.iter().filter(|hit| hit.score >= last.score).count() as f64 / exact.len() as f64
}

/// The share of the first `k` listed documents that was found.
pub fn overlap(found: &[Hit], listed: &[String], k: usize) -> f64 {
    let listed: HashSet<&String> = listed.iter().take(k).collect();
    if listed.is_empty() {
        return 1.0;
    }
    found.iter().filter(|hit| listed.contains(&hit.id)).count() as f64 / listed.len() as f64
}

/// nDCG at `k` as trec_eval has it: the gain is the grade, and the discount is log₂(rank + 1).
pub fn ndcg(found: &[Hit], grades: &HashMap<String, f64>, k: usize) -> f64 {
    let mut ideal: Vec<f64> = grades.values().copied().collect();
    ideal.sort_by(|a, b| b.total_cmp(a));
    discounted(found.iter().map(|hit| grade(hit, grades))) / discounted(ideal.into_iter().take(k))
}

/// One over the rank of the first relevant hit, or 0.
pub fn reciprocal_rank(found: &[Hit], grades: &HashMap<String, f64>) -> f64 {
    found.iter().position(|hit| grade(hit, grades) > 0.0).map_or(0.0, |at| 1.0 / (at + 1) as f64)
}

fn grade(hit: &Hit, grades: &HashMap<String, f64>) -> f64 {
    grades.get(hit.id.trim()).copied().unwrap_or(0.0)
}

fn discounted(grades: impl Iterator<Item = f64>) -> f64 {
    grades.zip(2u32..).map(|(grade, rank)| grade.max(0.0) / f64::from(rank).log2()).sum()
}
