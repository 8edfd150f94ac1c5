//! The plain model of a store: a map from ids to vectors, and the states that it went through.

use std::collections::BTreeMap;

use rand::Rng;
use sheafdb::{Batch, Query, Snapshot, Vectors};

pub const DIM: usize = 3;

/// Its values are multiples of 1/8, so every score is exact in every codec.
pub type Contents = BTreeMap<String, Vec<f32>>;

/// The states that the store may be in after a crash, oldest first. The first is durable.
#[derive(Clone)]
pub struct History(pub Vec<Contents>);

impl History {
    pub fn latest(&self) -> &Contents {
        self.0.last().unwrap()
    }

    pub fn settle_on_latest(&mut self) {
        self.0.drain(..self.0.len() - 1);
    }

    /// Returns the state that the store is in, which must be one of these.
    #[track_caller]
    pub fn check(&self, store: &Snapshot) -> Contents {
        let documents = store.documents().map(Result::unwrap);
        let found: Contents =
            documents.map(|document| (document.id, document.vectors.values().to_vec())).collect();
        assert_eq!(found.len(), store.len(), "an id is there twice");
        let sizes: Vec<_> = self.0.iter().map(Contents::len).collect();
        assert!(
            self.0.contains(&found),
            "its {} documents are none of the states {sizes:?}",
            found.len()
        );
        found
    }
}

pub fn vectors(rng: &mut impl Rng) -> Vec<f32> {
    match rng.random_range(0..40) {
        0..8 => vec![rng.random_range(1..3) as f32; DIM],
        // Long enough to be compressed in the log, and to fill a small segment.
        8 => vec![rng.random_range(-8..8) as f32; DIM * 400],
        _ => (0..DIM * rng.random_range(1..5))
            .map(|_| rng.random_range(-16..16) as f32 / 8.0)
            .collect(),
    }
}

/// A batch on ids below `ids`, and what it makes of the contents.
pub fn batch(rng: &mut impl Rng, ids: u32, before: &Contents) -> (Batch<'static>, Contents) {
    let (mut batch, mut after, mut added) = (Batch::new(), before.clone(), Vec::new());
    let size = [1, 1, 3, 8, ids / 2][rng.random_range(0..5)];
    let deletes = [0.0, 0.0, 0.3, 1.0][rng.random_range(0..4)];
    if rng.random_bool(0.02) {
        before.keys().for_each(|id| _ = batch.delete(id));
        after.clear();
    }
    for _ in 0..size {
        let id = format!("d{}", rng.random_range(0..ids));
        if rng.random_bool(deletes) {
            after.remove(&id);
            batch.delete(id);
        } else if !added.contains(&id) {
            let values = vectors(rng);
            after.insert(id.clone(), values.clone());
            batch.add(&id, Vectors::new(values, DIM));
            added.push(id);
        }
    }
    (batch, after)
}

/// Every hit of a walk must be a document of the model, with its exact score.
pub fn check_search(rng: &mut impl Rng, store: &Snapshot, contents: &Contents) {
    let token: Vec<f32> = (0..DIM).map(|_| rng.random_range(1..9) as f32 - 4.5).collect();
    let dot = |other: &[f32]| token.iter().zip(other).map(|(a, b)| a * b).sum::<f32>();
    let score = |values: &Vec<f32>| values.chunks(DIM).map(dot).fold(f32::MIN, f32::max);
    let mut best: Vec<f32> = contents.values().map(score).collect();
    best.sort_by(|a, b| b.total_cmp(a));
    for &strategy in sheafdb::Strategy::ALL {
        let query = Query::new(Vectors::new(&token, DIM)).k(4).effort(6).strategy(strategy);
        let hits = store.search(&query).unwrap().hits;
        let found: BTreeMap<_, _> = hits.iter().map(|hit| (&hit.id, hit.score)).collect();
        assert_eq!(found.len(), contents.len().min(4));
        found.iter().for_each(|(&id, &found)| assert_eq!(found, score(&contents[id])));
        if strategy == sheafdb::Strategy::Exact {
            assert!(hits.iter().zip(&best).all(|(hit, &best)| hit.score == best));
        }
    }
}
