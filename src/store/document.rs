//! Documents on their way in and out.

use std::borrow::Cow;

use crate::index::Description;
use crate::index::rows::Record;
use crate::limits::MAX_ID_BYTES;
use crate::{Error, Result, Vectors};

/// A stored document.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Document {
    /// Its id.
    pub id: String,
    /// Its tokens as the store keeps them: rounded by the codec, and under
    /// [`Metric::Cosine`](crate::Metric::Cosine) scaled to length 1.
    pub vectors: Vectors<'static>,
}

impl Document {
    pub(super) fn of(id: &str, record: Record<'_>) -> Self {
        Self {
            id: id.to_owned(),
            vectors: Vectors::new(record.tokens.to_given(), record.tokens.dim()),
        }
    }
}

/// Checks a new document, and returns the values to store. `position` is its place in the input.
pub(super) fn accept<'a>(
    description: &Description,
    position: usize,
    id: &str,
    vectors: &'a Vectors<'_>,
) -> Result<Cow<'a, [f32]>> {
    let &Description { dim, metric, codec, .. } = description;
    if id.len() > MAX_ID_BYTES {
        let start: String = id.chars().take(40).chain(['…']).collect();
        let reason = format!("its id has {} bytes, and the limit is {MAX_ID_BYTES}", id.len());
        return Err(Error::document(&start, reason));
    }
    if id.is_empty() {
        return Err(Error::document(id, format!("the id at position {position} is empty")));
    }
    vectors.check(dim).map_err(|reason| Error::document(id, reason))?;
    let values = metric.prepare(vectors.values(), dim);
    codec.check(&values, dim).map_err(|reason| Error::document(id, reason))?;
    Ok(values)
}
