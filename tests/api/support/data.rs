//! Seeded, generated token vectors.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use sheafdb::Vectors;

use super::Tokens;

pub fn rng(seed: u64) -> Pcg64Mcg {
    Pcg64Mcg::seed_from_u64(seed)
}

/// Values from -1 to 1, with no structure.
pub fn noise(rng: &mut impl Rng, tokens: usize, dim: usize) -> Tokens {
    Vectors::new((0..tokens * dim).map(|_| rng.random_range(-1.0..1.0)).collect::<Vec<f32>>(), dim)
}

pub fn noise_documents(seed: u64, count: usize, dim: usize) -> Vec<Tokens> {
    let rng = &mut rng(seed);
    (0..count).map(|at| noise(rng, 1 + at * 7 % 12, dim)).collect()
}

/// Changes each token in place.
pub fn map_tokens(texts: &[Tokens], mut change: impl FnMut(&mut [f32])) -> Vec<Tokens> {
    let map = |text: &Tokens| {
        let mut values = text.values().to_vec();
        values.chunks_mut(text.dim()).for_each(&mut change);
        Vectors::new(values, text.dim())
    };
    texts.iter().map(map).collect()
}

pub fn normalise(token: &mut [f32]) {
    let length = token.iter().map(|value| value * value).sum::<f32>().sqrt();
    token.iter_mut().for_each(|value| *value /= length);
}

/// Texts of words, where a token is its word's vector plus some of its topic's, plus noise.
pub struct Language {
    words: Tokens,
    topics: Tokens,
    rng: Pcg64Mcg,
}

impl Language {
    pub fn new(seed: u64, dim: usize) -> Self {
        let mut rng = rng(seed);
        Self { words: noise(&mut rng, 6000, dim), topics: noise(&mut rng, 100, dim), rng }
    }

    pub fn texts(&mut self, count: usize, tokens: usize) -> Vec<Tokens> {
        (0..count).map(|_| self.text(tokens)).collect()
    }

    fn text(&mut self, tokens: usize) -> Tokens {
        let (dim, topic) = (self.words.dim(), self.rng.random_range(0..self.topics.len()));
        let mut values = noise(&mut self.rng, tokens, dim).values().to_vec();
        for token in values.chunks_mut(dim) {
            // Low ranks are common. Half of the words are ranked in the topic's own order.
            let rank = (self.words.len() as f64).powf(self.rng.random()) as usize;
            let word =
                (rank + if self.rng.random_bool(0.5) { topic * 59 } else { 0 }) % self.words.len();
            for (d, value) in token.iter_mut().enumerate() {
                *value = self.words.values()[word * dim + d]
                    + 0.5 * (self.topics.values()[topic * dim + d] + *value);
            }
            normalise(token);
        }
        Vectors::new(values, dim)
    }
}
