//! The token vectors of one document or query.

use std::borrow::Cow;

use crate::limits::{MAX_DIM, MAX_MAGNITUDE, MAX_TOKENS, MAX_VALUES};

/// The token vectors of one document or query, borrowed or owned, one token after another.
///
/// ```
/// use sheafdb::Vectors;
///
/// let flat = Vectors::new(vec![1.0, 0.0, 0.0, 1.0], 2);
/// assert_eq!(flat, Vectors::from(&[[1.0, 0.0], [0.0, 1.0]]));
/// assert_eq!((flat.len(), flat.dim()), (2, 2));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Vectors<'a> {
    values: Cow<'a, [f32]>,
    dim: usize,
}

impl<'a> Vectors<'a> {
    /// Takes a slice or a `Vec` in which each run of `dim` values is a token. The values are
    /// checked where they are used, so that the error can name the document.
    pub fn new(values: impl Into<Cow<'a, [f32]>>, dim: usize) -> Self {
        Self { values: values.into(), dim }
    }

    /// The number of tokens.
    pub fn len(&self) -> usize {
        self.values.len().checked_div(self.dim).unwrap_or(0)
    }

    /// Whether there are no tokens.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of values in each token.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// All values, one token after another.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// The same, without a copy if they are owned.
    pub fn into_values(self) -> Vec<f32> {
        self.values.into_owned()
    }

    /// Each token in turn.
    pub fn tokens(&self) -> impl ExactSizeIterator<Item = &[f32]> {
        self.values.chunks_exact(self.dim.max(1))
    }

    /// Says why these vectors cannot be stored or searched with in `dim` dimensions.
    pub(crate) fn check(&self, dim: usize) -> Result<(), String> {
        let (count, tokens) = (self.values.len(), self.len());
        if count == 0 {
            return Err("it has no tokens".into());
        }
        if self.dim != dim {
            return Err(format!("its vectors have {} dimensions, not {dim}", self.dim));
        }
        check_dim(dim)?;
        if !count.is_multiple_of(dim) {
            return Err(format!("its {count} values do not make whole tokens of {dim} dimensions"));
        }
        if tokens > MAX_TOKENS {
            return Err(format!("it has {tokens} tokens, and the limit is {MAX_TOKENS}"));
        }
        if count > MAX_VALUES {
            return Err(format!("it has {count} values, and the limit is {MAX_VALUES}"));
        }
        let Some((at, value)) = first_beyond(&self.values, MAX_MAGNITUDE) else {
            return Ok(());
        };
        let token = at / dim;
        Err(match value {
            _ if value.is_nan() => format!("token {token} holds NaN"),
            _ if value.is_infinite() => format!("token {token} holds infinity"),
            _ => format!("token {token} holds {value:e}, and the limit is {MAX_MAGNITUDE:e}"),
        })
    }
}

pub(crate) fn check_dim(dim: usize) -> Result<(), String> {
    if (1..=MAX_DIM).contains(&dim) {
        return Ok(());
    }
    Err(format!("vectors must have 1 to {MAX_DIM} dimensions, not {dim}"))
}

/// The largest absolute value, or NaN if there is one.
#[inline(always)]
pub(crate) fn magnitude(values: &[f32]) -> f32 {
    // Without their sign, floats order as integers do, with NaN on top. This form vectorises.
    let bits = values.iter().fold(0, |top: i32, value| top.max(value.abs().to_bits() as i32));
    f32::from_bits(bits as u32)
}

/// The first value that is NaN or larger in size than `limit`, with its position.
pub(crate) fn first_beyond(values: &[f32], limit: f32) -> Option<(usize, f32)> {
    if magnitude(values) <= limit {
        return None;
    }
    values.iter().copied().enumerate().find(|(_, value)| value.is_nan() || value.abs() > limit)
}

impl<'a> From<&'a Vectors<'_>> for Vectors<'a> {
    fn from(vectors: &'a Vectors<'_>) -> Self {
        Self::new(vectors.values(), vectors.dim)
    }
}

impl<'a, const DIM: usize> From<&'a [[f32; DIM]]> for Vectors<'a> {
    fn from(tokens: &'a [[f32; DIM]]) -> Self {
        Self::new(tokens.as_flattened(), DIM)
    }
}

impl<'a, const DIM: usize> From<&'a Vec<[f32; DIM]>> for Vectors<'a> {
    fn from(tokens: &'a Vec<[f32; DIM]>) -> Self {
        tokens.as_slice().into()
    }
}

impl<'a, const DIM: usize, const LEN: usize> From<&'a [[f32; DIM]; LEN]> for Vectors<'a> {
    fn from(tokens: &'a [[f32; DIM]; LEN]) -> Self {
        tokens.as_slice().into()
    }
}
