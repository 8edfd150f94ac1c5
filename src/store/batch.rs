//! Changes that are committed together.

use std::borrow::Cow;
use std::collections::HashMap;

use super::document::accept;
use crate::index::rows::Label;
use crate::index::{Change, Effect, Sealed};
use crate::limits::{MAX_BATCH_BYTES, MAX_DIM, MAX_ID_BYTES};
use crate::{Error, Result, Vectors};

/// A record's header and padding take less than this.
const OVERHEAD: usize = 96;

/// Adds, replacements and deletes that take effect all together or not at all.
///
/// ```
/// use sheafdb::{Batch, Store};
/// # let scratch = tempfile::tempdir().unwrap();
///
/// let store = Store::open_or_create(scratch.path(), 2)?;
/// store.add("old", &[[1.0, 0.0]])?;
///
/// let mut batch = Batch::new();
/// batch.delete("old").add("new", &[[0.0, 1.0]]);
/// let done = store.commit(&batch)?;
/// assert_eq!((done.added, done.deleted, store.len()), (1, 1, 1));
/// # Ok::<(), sheafdb::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Batch<'a> {
    /// In order. An id without vectors and metadata is deleted.
    operations: Vec<(String, Option<Content<'a>>)>,
}

/// A document's vectors and metadata.
type Content<'a> = (Vectors<'a>, Cow<'a, str>);

/// What a commit did.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Committed {
    /// Documents whose ids were new.
    pub added: usize,
    /// Documents that took the place of others with their ids.
    pub replaced: usize,
    /// Documents that were there, and are now deleted.
    pub deleted: usize,
}

impl<'a> Batch<'a> {
    /// An empty batch.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a document, or replaces the one that has this id. It is checked at the commit, and
    /// so is that the batch adds no id twice.
    pub fn add(&mut self, id: impl Into<String>, vectors: impl Into<Vectors<'a>>) -> &mut Self {
        self.add_with_metadata(id, vectors, "{}")
    }

    /// As [`Batch::add`], with the text of a JSON object.
    pub fn add_with_metadata(
        &mut self,
        id: impl Into<String>,
        vectors: impl Into<Vectors<'a>>,
        metadata: impl Into<Cow<'a, str>>,
    ) -> &mut Self {
        self.operations.push((id.into(), Some((vectors.into(), metadata.into()))));
        self
    }

    /// Deletes the document with this id, if there is one, even one that this batch has added.
    pub fn delete(&mut self, id: impl Into<String>) -> &mut Self {
        self.operations.push((id.into(), None));
        self
    }

    /// The number of adds and deletes.
    pub fn len(&self) -> usize {
        self.operations.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.operations.is_empty()
    }

    /// Checks all of it, and keeps the last operation on each id.
    pub(super) fn encode(&self, sealed: &Sealed) -> Result<Change> {
        let description = &sealed.summary.description;
        let (mut last, mut added, mut bytes) = (HashMap::new(), HashMap::new(), 0);
        for (position, (id, vectors)) in self.operations.iter().enumerate() {
            last.insert(id, position);
            if let Some(first) = vectors.as_ref().and_then(|_| added.insert(id, position)) {
                return Err(Error::repeated(id, first, position));
            }
            let values = vectors.as_ref().map(|(vectors, _)| {
                OVERHEAD + description.codec.plain_bytes(vectors.len(), vectors.dim().min(MAX_DIM))
            });
            bytes += id.len().min(MAX_ID_BYTES) + values.unwrap_or(8);
            check_size(id, bytes)?;
        }
        let operations = self.operations.iter().enumerate();
        let deletes = operations.clone().filter(|(position, (id, vectors))| {
            vectors.is_none() && last[id] == *position && id.len() <= MAX_ID_BYTES
        });
        let mut change = Change::deleting(deletes.map(|(_, (id, _))| id.as_str()));
        for (position, (id, vectors)) in operations {
            let Some((vectors, metadata)) = vectors else { continue };
            let (values, metadata) = accept(description, position, id, vectors, metadata)?;
            bytes += metadata.len();
            check_size(id, bytes)?;
            if last[id] == position {
                change.add(&sealed.coder, Label::new(id, vectors.len(), &metadata), &values);
            }
        }
        Ok(change)
    }
}

fn check_size(id: &str, bytes: usize) -> Result<()> {
    if bytes > MAX_BATCH_BYTES {
        Err(Error::document(id, "it takes the batch past the limit of 2 GiB"))
    } else {
        Ok(())
    }
}

impl Committed {
    pub(super) fn of(effect: Effect) -> Self {
        let replaced = effect.removed.len() - effect.deleted;
        Self { added: effect.added - replaced, replaced, deleted: effect.deleted }
    }
}
