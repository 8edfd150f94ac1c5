//! USim by brute force in `f64`, straight from its definition. It shares no code with the library.

use sheafdb::{Answer, Hit, Metric, Query};

use super::Tokens;

/// A query that can be put both to a store and to the reference.
#[derive(Clone)]
pub struct Question {
    pub metric: Metric,
    pub vectors: Tokens,
    pub weights: Vec<f32>,
    pub gamma: usize,
}

impl Question {
    pub fn new(metric: Metric, vectors: &Tokens) -> Self {
        Self { metric, vectors: vectors.clone(), weights: vec![1.0; vectors.len()], gamma: 1 }
    }

    pub fn query(&self) -> Query<'_> {
        Query::new(&self.vectors).weights(&self.weights).gamma(self.gamma)
    }

    pub fn score(&self, document: &Tokens) -> f64 {
        let term = |(token, &weight): (&[f32], &f32)| {
            let mut all: Vec<f64> =
                document.tokens().map(|other| similarity(self.metric, token, other)).collect();
            all.sort_by(|a, b| b.total_cmp(a));
            all.truncate(self.gamma);
            f64::from(weight) * all.iter().sum::<f64>() / all.len() as f64
        };
        self.vectors.tokens().zip(&self.weights).map(term).sum()
    }

    /// Checks that the hits are distinct, in order and exactly scored, and returns their recall.
    #[track_caller]
    pub fn recall(&self, answer: &Answer, documents: &[Tokens], k: usize) -> f64 {
        self.recall_of(&answer.hits, documents, k)
    }

    #[track_caller]
    pub fn recall_of(&self, hits: &[Hit], documents: &[Tokens], k: usize) -> f64 {
        let scores: Vec<f64> = documents.iter().map(|document| self.score(document)).collect();
        let tolerance = 1e-5 * scores.iter().fold(1.0, |largest, score| score.abs().max(largest));
        let (mut found, k) = (
            hits.iter().map(|hit| hit.id.parse().unwrap()).collect::<Vec<usize>>(),
            k.min(documents.len()),
        );
        for (hit, &number) in hits.iter().zip(&found) {
            super::assert_close(hit.score, scores[number], tolerance);
        }
        assert!(hits.is_sorted_by(|a, b| a.score >= b.score));
        found.sort_unstable();
        found.dedup();
        assert_eq!((found.len(), hits.len()), (k, k), "the hits are not k distinct documents");

        let mut ranked = scores.clone();
        ranked.sort_by(|a, b| b.total_cmp(a));
        found.iter().filter(|&&number| scores[number] >= ranked[k - 1] - tolerance).count() as f64
            / k as f64
    }
}

fn similarity(metric: Metric, a: &[f32], b: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| {
        a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>()
    };
    match metric {
        Metric::Ip => dot(a, b),
        Metric::Cosine => dot(a, b) / (dot(a, a) * dot(b, b)).sqrt().max(f64::MIN_POSITIVE),
        Metric::L2 => -a
            .iter()
            .zip(b)
            .map(|(&a, &b)| (f64::from(a) - f64::from(b)).powi(2))
            .sum::<f64>()
            .sqrt(),
        other => panic!("the reference does not know {other}"),
    }
}
