//! Made-up token vectors that behave roughly like encoded text.
//!
//! A token is a word's vector, bent towards its document's topic, plus noise. Words are drawn
//! partly from a common, skewed vocabulary and partly from the topic's own.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use sheafdb::Vectors;

pub const DIM: usize = 128;

const WORDS: usize = 8000;
const TOPICS: usize = 400;
const WORDS_PER_TOPIC: usize = 200;
const TOPIC_PULL: f32 = 0.5;
const NOISE: f32 = 0.45;

pub struct Generator {
    words: Vec<[f32; DIM]>,
    topics: Vec<[f32; DIM]>,
    rng: Pcg64Mcg,
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let mut vectors = |count| (0..count).map(|_| gaussian(&mut rng)).collect();
        Self { words: vectors(WORDS), topics: vectors(TOPICS), rng }
    }

    pub fn document(&mut self) -> Vectors<'static> {
        let tokens = self.rng.random_range(24..=72);
        self.text(tokens)
    }

    pub fn query(&mut self) -> Vectors<'static> {
        let tokens = self.rng.random_range(8..=24);
        self.text(tokens)
    }

    fn text(&mut self, tokens: usize) -> Vectors<'static> {
        let topic = self.rng.random_range(0..TOPICS);
        let mut values = Vec::with_capacity(tokens * DIM);
        for _ in 0..tokens {
            let word = match self.rng.random_bool(0.5) {
                true => self.skewed(WORDS),
                false => (topic * 7919 + self.skewed(WORDS_PER_TOPIC) * 104_729) % WORDS,
            };
            let mut token = gaussian(&mut self.rng);
            for ((value, word), topic) in
                token.iter_mut().zip(self.words[word]).zip(self.topics[topic])
            {
                *value = word + TOPIC_PULL * topic + NOISE * *value;
            }
            let length = token.iter().map(|value| value * value).sum::<f32>().sqrt();
            values.extend(token.map(|value| value / length));
        }
        Vectors::new(values, DIM)
    }

    /// A number below `count`, with chances that fall as Zipf's law has them.
    fn skewed(&mut self, count: usize) -> usize {
        (count as f64).powf(self.rng.random()) as usize - 1
    }
}

fn gaussian(rng: &mut impl Rng) -> [f32; DIM] {
    std::array::from_fn(|_| rng.sample(StandardNormal))
}
