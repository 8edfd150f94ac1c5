//! Any number of distinct documents and queries, made from a real set's vectors.
//!
//! A token is taken to be its text's topic, which is the text's mean vector, plus its own part. A
//! new document joins passages of several real ones under a blend of their topics. So words are as
//! frequent as in the real set, while each document has a topic of its own.

use std::path::Path;

use anyhow::{Result, ensure};
use half::f16;
use half::slice::HalfFloatSliceExt;
use half::vec::HalfFloatVecExt;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use sheafdb::Vectors;
use sheafdb_cli::input::{Fields, Input, Item, Role};

/// The share of a new document that each real one gives.
const SHARES: [f32; 3] = [0.5, 0.3, 0.2];
/// Each token gets this much of an unrelated one, so that no two are the same.
const BLUR: f32 = 0.25;

struct Text {
    values: Vec<f16>,
    topic: Vec<f32>,
}

pub struct Generator {
    documents: Vec<Text>,
    queries: Vec<Text>,
    pub dim: usize,
    seed: u64,
}

impl Generator {
    /// Holds the first `pool` documents of a folder that has `docs` and `queries`.
    pub fn new(set: &Path, pool: usize, seed: u64) -> Result<Self> {
        let (documents, queries) = (
            Input::open(&set.join("docs"), Role::Document, &Fields::default())?,
            Input::open(&set.join("queries"), Role::Query, &Fields::default())?,
        );
        let dim = documents.dim();
        ensure!(
            queries.dim() == dim,
            "the documents have {dim} dimensions, and the queries {}",
            queries.dim()
        );
        let read = |folder: Input| {
            folder.items(0)?.take(pool).map(|item| item.map(Text::of)).collect::<Result<Vec<_>>>()
        };
        let (documents, queries) = (read(documents)?, read(queries)?);
        ensure!(
            !documents.is_empty() && !queries.is_empty(),
            "{} must have documents and queries",
            set.display()
        );
        Ok(Self { documents, queries, dim, seed })
    }

    /// The number of tokens that a document has.
    pub fn length(&self, number: u64) -> usize {
        self.any(&mut self.rng(0, number)).len()
    }

    pub fn document(&self, number: u64) -> Item {
        let rng = &mut self.rng(0, number);
        let (length, sources) = (self.any(rng).len(), SHARES.map(|_| self.any(rng)));
        let norm = SHARES.iter().map(|share| share * share).sum::<f32>().sqrt();
        let blend = |at: usize| {
            sources.iter().zip(SHARES).map(|(source, share)| share * source.topic[at]).sum::<f32>()
                / norm
        };
        let topic: Vec<f32> = (0..self.dim).map(blend).collect();
        let (mut values, mut left) = (Vec::with_capacity(length * self.dim), length);
        for (source, share) in sources.into_iter().zip(SHARES).rev() {
            let count = if share == SHARES[0] { left } else { (share * length as f32) as usize };
            left -= count;
            self.append(
                &mut values,
                (source, rng.random_range(0..source.len()), count),
                &topic,
                rng,
            );
        }
        Item::new(format!("g{number}"), Vectors::new(values, self.dim))
    }

    /// One of the real queries, blurred as documents are.
    pub fn query(&self, number: u64) -> Item {
        let (source, mut values) =
            (&self.queries[number as usize % self.queries.len()], Vec::new());
        self.append(
            &mut values,
            (source, 0, source.len()),
            &source.topic,
            &mut self.rng(1, number),
        );
        Item::new(format!("q{number}"), Vectors::new(values, self.dim))
    }

    /// Appends tokens of a text under another topic, each at the length that it had.
    fn append(
        &self,
        values: &mut Vec<f32>,
        (source, first, count): (&Text, usize, usize),
        topic: &[f32],
        rng: &mut Pcg64Mcg,
    ) {
        let (other, mut blur) = (self.any(rng), vec![0.0; self.dim]);
        let shift: Vec<f32> =
            (0..self.dim).map(|at| topic[at] - source.topic[at] - BLUR * other.topic[at]).collect();
        let (start, offset) = (values.len(), rng.random_range(0..other.len()));
        values.resize(start + count * self.dim, 0.0);
        for (at, token) in values[start..].chunks_exact_mut(self.dim).enumerate() {
            source.token(first + at).convert_to_f32_slice(token);
            other.token(offset + at).convert_to_f32_slice(&mut blur);
            let before = squared(token);
            token
                .iter_mut()
                .zip(&shift)
                .zip(&blur)
                .for_each(|((value, shift), blur)| *value += shift + BLUR * blur);
            let scale = (before / squared(token).max(f32::MIN_POSITIVE)).sqrt();
            token.iter_mut().for_each(|value| *value *= scale);
        }
    }

    fn any(&self, rng: &mut Pcg64Mcg) -> &Text {
        self.documents.choose(rng).unwrap_or(&self.documents[0])
    }

    /// Each text has its own, so that a stream can start anywhere.
    fn rng(&self, kind: u64, number: u64) -> Pcg64Mcg {
        Pcg64Mcg::seed_from_u64(
            Pcg64Mcg::seed_from_u64(self.seed).random::<u64>() ^ (number << 1 | kind),
        )
    }
}

impl Text {
    fn of(Item { vectors, .. }: Item) -> Self {
        let mut topic = vec![0.0; vectors.dim()];
        for token in vectors.tokens() {
            topic
                .iter_mut()
                .zip(token)
                .for_each(|(topic, value)| *topic += value / vectors.len() as f32);
        }
        Self { values: Vec::from_f32_slice(vectors.values()), topic }
    }

    fn len(&self) -> usize {
        self.values.len() / self.topic.len()
    }

    /// After the last token comes the first again.
    fn token(&self, at: usize) -> &[f16] {
        &self.values[at % self.len() * self.topic.len()..][..self.topic.len()]
    }
}

fn squared(token: &[f32]) -> f32 {
    let (chunks, rest) = token.as_chunks::<8>();
    let sums = chunks
        .iter()
        .fold([0.0; 8], |sums, chunk| std::array::from_fn(|at| sums[at] + chunk[at] * chunk[at]));
    sums.iter().sum::<f32>() + rest.iter().map(|value| value * value).sum::<f32>()
}
