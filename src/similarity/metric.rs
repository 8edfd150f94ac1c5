//! The similarity of two tokens.

use std::borrow::Cow;

use super::kernel::{self, Form};
use crate::named::named;

/// The similarity of two tokens. Higher is always better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Metric {
    /// The inner product.
    #[default]
    Ip,
    /// The inner product of vectors scaled to length 1. The store keeps the scaled vectors, and
    /// a zero vector stays zero.
    Cosine,
    /// Minus the Euclidean distance.
    L2,
}

named!(Metric, "metric", { Ip => "ip", Cosine => "cosine", L2 => "l2" });

impl Metric {
    pub(crate) fn form(self) -> Form {
        match self {
            Self::Ip | Self::Cosine => Form::Dot,
            Self::L2 => Form::Distance,
        }
    }

    /// The tokens as the kernels must see them.
    pub(crate) fn prepare(self, values: &[f32], dim: usize) -> Cow<'_, [f32]> {
        let mut values = Cow::Borrowed(values);
        if self == Self::Cosine {
            for token in values.to_mut().chunks_exact_mut(dim) {
                normalise(token);
            }
        }
        values
    }
}

/// Scales a vector to length 1, unless it is zero, and returns the length that it had.
pub(crate) fn normalise(vector: &mut [f32]) -> f32 {
    let squared = kernel::dot(vector, vector);
    if squared > 1e-30 {
        let (length, shrink) = (squared.sqrt(), squared.sqrt().recip());
        vector.iter_mut().for_each(|value| *value *= shrink);
        return length;
    }
    // The squares of tiny values underflow in f32.
    let length = vector.iter().map(|&value| f64::from(value).powi(2)).sum::<f64>().sqrt();
    if length > 0.0 {
        vector.iter_mut().for_each(|value| *value = (f64::from(*value) / length) as f32);
    }
    length as f32
}
