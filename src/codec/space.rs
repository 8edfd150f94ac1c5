//! The space in which tokens are clustered.
//!
//! Tokens are rotated, and centred since some encoders put them all in a narrow cone. For an
//! inner product they are then split into a direction, which is clustered, and a length, which
//! the sketch keeps.

use super::rotation::rotate;
use crate::similarity::{Form, Rough, kernel, normalise};

/// Far outliers are pulled in to here, so that no square overflows.
const REACH: f32 = 1e4;

#[derive(Debug, Clone)]
pub(crate) struct Space {
    pub form: Form,
    /// Whether tokens come rotated already, as a lossy codec keeps them.
    pub is_rotated: bool,
    /// Of the rotated tokens.
    pub mean: Vec<f32>,
    /// The typical distance from the mean, which becomes 1.
    pub radius: f32,
}

impl Space {
    /// Fits a sample of tokens, given one after another.
    pub fn fit(form: Form, is_rotated: bool, sample: &[f32], dim: usize) -> Self {
        let (count, mut sums) = ((sample.len() / dim).max(1) as f64, vec![0.0; dim]);
        for token in sample.chunks_exact(dim) {
            sums.iter_mut().zip(token).for_each(|(sum, &value)| *sum += f64::from(value));
        }
        let mut mean: Vec<f32> = sums.iter().map(|sum| (sum / count) as f32).collect();
        let gaps =
            sample.iter().zip(mean.iter().cycle()).map(|(value, mean)| f64::from(value - mean));
        let radius = (gaps.map(|gap| gap * gap).sum::<f64>() / count).sqrt() as f32;
        let mut space = Self {
            form,
            is_rotated,
            mean: mean.clone(),
            radius: if radius > 1e-30 { radius } else { 1.0 },
        };
        space.turn(&mut mean);
        space.mean = mean;
        space
    }

    pub fn dim(&self) -> usize {
        self.mean.len()
    }

    /// Gives vectors this space's axes, and nothing else.
    pub fn turn(&self, vectors: &mut [f32]) {
        if !self.is_rotated {
            rotate(vectors, self.dim());
        }
    }

    /// Moves tokens into this space. Returns their points, and the length that each gave up.
    pub fn place(&self, tokens: &mut [f32]) -> (Rough, Vec<f32>) {
        self.turn(tokens);
        let shrink = self.radius.recip();
        let place = |token: &mut [f32]| {
            kernel::vectorised(
                #[inline(always)]
                || {
                    for (value, mean) in token.iter_mut().zip(&self.mean) {
                        *value = ((*value - mean) * shrink).clamp(-REACH, REACH);
                    }
                },
            );
            if self.form == Form::Dot { normalise(token) } else { 1.0 }
        };
        let lengths = tokens.chunks_exact_mut(self.dim()).map(place).collect();
        (Rough::of(self.form, tokens, self.dim()), lengths)
    }
}
