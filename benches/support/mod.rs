//! Generated texts: each token is a word's vector plus noise, and low word numbers are common.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use sheafdb::Vectors;

pub const DIM: usize = 128;
const WORDS: f64 = 5000.0;

pub fn text(seed: u64, tokens: usize) -> Vectors<'static> {
    let mut rng = Pcg64Mcg::seed_from_u64(!seed);
    let mut values = Vec::new();
    for _ in 0..tokens {
        let mut word = Pcg64Mcg::seed_from_u64(WORDS.powf(rng.random()) as u64);
        let value = |_| word.random_range(-0.14..0.14) + rng.random_range(-0.07..0.07);
        values.extend((0..DIM).map::<f32, _>(value));
    }
    Vectors::new(values, DIM)
}
