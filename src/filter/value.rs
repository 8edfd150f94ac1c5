//! The values that filters compare.

use std::borrow::Cow;
use std::cmp::Ordering;

/// A value for a `?` in a filter.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// SQL's `NULL`.
    Null,
    /// `TRUE` or `FALSE`.
    Bool(bool),
    /// A whole number, compared exactly.
    Integer(i128),
    /// Any other number. It must be finite.
    Float(f64),
    /// Text, compared by its code points.
    Text(String),
    /// For `IN ?`.
    List(Vec<Value>),
}

macro_rules! from {
    ($($type:ty => $variant:ident),+) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

from!(bool => Bool, i32 => Integer, i64 => Integer, u32 => Integer, u64 => Integer, f64 => Float, &str => Text, String => Text);

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(values: Vec<T>) -> Self {
        Self::List(values.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(values: [T; N]) -> Self {
        Vec::from(values).into()
    }
}

/// A value as a comparison sees it.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Scalar<'a> {
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(Cow<'a, [u8]>),
    /// A list or an object, as JSON. It compares with nothing.
    Compound(&'a [u8]),
}

impl<'a> Scalar<'a> {
    /// From the text of one JSON value.
    pub fn of_json(json: &'a [u8]) -> Self {
        match json {
            [b'"', inner @ .., b'"'] if !inner.contains(&b'\\') => Self::Text(inner.into()),
            [b'"', ..] => serde_json::from_slice(json)
                .map_or(Self::Compound(json), |text: String| Self::Text(text.into_bytes().into())),
            [b'[' | b'{', ..] => Self::Compound(json),
            b"true" => Self::Bool(true),
            b"false" => Self::Bool(false),
            _ => Scalar::of_number(json).unwrap_or(Self::Null),
        }
    }

    pub fn of_number(text: &[u8]) -> Option<Scalar<'static>> {
        let text = std::str::from_utf8(text).ok()?;
        let float = || {
            text.parse()
                .ok()
                .filter(|_| text.ends_with(|last: char| last.is_ascii_digit() || last == '.'))
        };
        text.parse().ok().map(Scalar::Integer).or_else(|| float().map(Scalar::Float))
    }

    /// Values of one kind compare with each other.
    #[inline]
    pub fn kind(&self) -> Option<u8> {
        match self {
            Self::Bool(_) => Some(0),
            Self::Integer(_) | Self::Float(_) => Some(1),
            Self::Text(_) => Some(2),
            Self::Null | Self::Compound(_) => None,
        }
    }

    #[inline]
    pub fn compare(&self, other: &Scalar<'_>) -> Option<Ordering> {
        // The conversion rounds, so only where it gives a tie can it be wrong.
        let mixed = |whole: i128, float: f64| {
            Some((whole as f64).partial_cmp(&float)?.then(whole.cmp(&(float as i128))))
        };
        match (self, other) {
            (Self::Integer(a), Scalar::Integer(b)) => Some(a.cmp(b)),
            (Self::Text(a), Scalar::Text(b)) => Some(a.cmp(b)),
            (Self::Float(a), Scalar::Float(b)) => a.partial_cmp(b),
            (Self::Integer(a), Scalar::Float(b)) => mixed(*a, *b),
            (Self::Float(a), Scalar::Integer(b)) => mixed(*b, *a).map(Ordering::reverse),
            (Self::Bool(a), Scalar::Bool(b)) => Some(a.cmp(b)),
            _ => None,
        }
    }

    /// An order over all kinds, for sorted lists.
    #[inline]
    pub fn rank(&self, other: &Scalar<'_>) -> Ordering {
        self.compare(other).unwrap_or_else(|| self.kind().cmp(&other.kind()))
    }
}
