//! The space in which tokens are clustered.
//!
//! Tokens are centred first, since some encoders put them all in a narrow cone. For an inner
//! product they are then split into a direction, which is clustered, and a length, which the
//! sketch keeps.

use crate::similarity::{Form, kmeans, normalise};

/// Far outliers are pulled in to here, so that every centroid fits an `f16`.
const REACH: f32 = 1e4;

#[derive(Debug, Clone)]
pub(crate) struct Space {
    pub form: Form,
    pub mean: Vec<f32>,
    /// The typical distance from the mean, which becomes 1.
    pub radius: f32,
}

impl Space {
    /// Fits a sample of tokens, given one after another.
    pub fn fit(form: Form, sample: &[f32], dim: usize) -> Self {
        let count = (sample.len() / dim).max(1);
        let mut mean = vec![0.0; dim];
        sample.chunks_exact(dim).for_each(|token| kmeans::add(&mut mean, token));
        kmeans::sum_to_centre(Form::Distance, &mut mean, count);
        let gaps =
            sample.iter().zip(mean.iter().cycle()).map(|(value, mean)| f64::from(value - mean));
        let radius = (gaps.map(|gap| gap * gap).sum::<f64>() / count as f64).sqrt() as f32;
        Self { form, mean, radius: if radius > 1e-30 { radius } else { 1.0 } }
    }

    pub fn dim(&self) -> usize {
        self.mean.len()
    }

    /// Moves tokens into this space, and returns the length that each had to give up.
    pub fn place(&self, tokens: &mut [f32]) -> Vec<f32> {
        let shrink = self.radius.recip();
        let place = |token: &mut [f32]| {
            for (value, mean) in token.iter_mut().zip(&self.mean) {
                *value = ((*value - mean) * shrink).clamp(-REACH, REACH);
            }
            if self.form == Form::Dot { normalise(token) } else { 1.0 }
        };
        tokens.chunks_exact_mut(self.dim()).map(place).collect()
    }
}
