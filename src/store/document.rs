//! Documents on their way in and out.

use std::borrow::Cow;

use crate::filter::Metadata;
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
    /// The text of its JSON object, on one line. Without metadata it is `{}`.
    pub metadata: String,
}

impl Document {
    pub(super) fn of(Record { label, tokens, .. }: Record<'_>) -> Option<Self> {
        let (id, metadata) = (label.id()?.to_owned(), label.metadata.json()?.to_owned());
        Some(Self { id, vectors: Vectors::new(tokens.to_given(), tokens.dim()), metadata })
    }
}

/// Checks a new document, and returns the values and metadata to store.
/// `position` is its place in the input.
pub(super) fn accept<'a>(
    description: &Description,
    position: usize,
    id: &str,
    vectors: &'a Vectors<'_>,
    metadata: &str,
) -> Result<(Cow<'a, [f32]>, Vec<u8>)> {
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
    Ok((values, Metadata::encode(metadata).map_err(|reason| Error::document(id, reason))?))
}
