//! Metadata, and the filters that choose documents by it.

mod condition;
mod lexer;
mod metadata;
mod parser;
mod value;

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::Result;
use condition::Condition;
pub(crate) use metadata::Metadata;
pub use value::Value;

/// Chooses documents by their metadata or their ids. It is cheap to clone.
///
/// ```
/// use sheafdb::{Filter, Value};
///
/// let recent = Filter::parse("year >= 2020 AND lang IN ('en', 'de')")?;
/// let theirs = Filter::bind("owner = ? AND shelf IN ?", &["O'Neil".into(), Value::from([1, 2])])?;
/// let all_three = recent.and(theirs).and(Filter::ids(["a", "b"]));
/// # Ok::<(), sheafdb::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Filter {
    /// A document passes if it meets them all.
    parts: Vec<Arc<Condition>>,
}

impl Filter {
    /// Reads a condition as SQL has it: comparisons, `IN`, `BETWEEN`, `IS NULL`, `AND`, `OR` and
    /// `NOT`. A missing field is null, and a comparison with null or with another type passes
    /// nothing, even under `NOT`.
    pub fn parse(text: &str) -> Result<Self> {
        Self::bind(text, &[])
    }

    /// As [`Filter::parse`], where each `?` stands for the next of the values. Use it for any
    /// text that comes from users.
    pub fn bind(text: &str, values: &[Value]) -> Result<Self> {
        Ok(Self { parts: vec![Arc::new(parser::parse(text, values)?)] })
    }

    /// Passes the documents with these ids.
    pub fn ids(ids: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { parts: vec![Arc::new(Condition::Ids(ids.into_iter().map(Into::into).collect()))] }
    }

    /// Passes the documents that both pass.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.parts.extend(other.parts);
        self
    }

    #[inline]
    pub(crate) fn passes(&self, id: &[u8], metadata: Metadata<'_>) -> bool {
        self.parts.iter().all(|part| part.holds(id, metadata) == Some(true))
    }

    /// The shortest list of ids that it keeps to, if it has one.
    pub(crate) fn listed_ids(&self) -> Option<&FxHashSet<String>> {
        let lists = self
            .parts
            .iter()
            .filter_map(|part| if let Condition::Ids(ids) = &**part { Some(ids) } else { None });
        lists.min_by_key(|ids| ids.len())
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        let is_same =
            |(ours, theirs): (&Arc<_>, &Arc<_>)| Arc::ptr_eq(ours, theirs) || ours == theirs;
        self.parts.len() == other.parts.len() && self.parts.iter().zip(&other.parts).all(is_same)
    }
}
