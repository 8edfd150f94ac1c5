//! Vectors, hits and documents on their way across.

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use sheafdb::{Document, Hit, Vectors};

/// Contiguous and in C order, which the Python side sees to.
pub type Tokens<'py> = PyReadonlyArray2<'py, f32>;
pub type Array<'py> = Bound<'py, PyArray2<f32>>;

/// The id, the score and the metadata as JSON.
pub type HitParts = (String, f32, Option<String>);
/// The id, the vectors and the metadata as JSON.
pub type DocumentParts<'py> = (String, Array<'py>, String);

pub fn borrowed<'a>(tokens: &'a Tokens<'_>) -> PyResult<Vectors<'a>> {
    Ok(Vectors::new(tokens.as_slice()?, tokens.shape()[1]))
}

pub fn owned(tokens: &Tokens<'_>) -> PyResult<Vectors<'static>> {
    Ok(Vectors::new(tokens.as_slice()?.to_vec(), tokens.shape()[1]))
}

pub fn array<'py>(py: Python<'py>, vectors: Vectors<'_>) -> PyResult<Array<'py>> {
    let shape = [vectors.len(), vectors.dim()];
    PyArray1::from_vec(py, vectors.into_values()).reshape(shape)
}

pub fn hits(hits: Vec<Hit>) -> Vec<HitParts> {
    hits.into_iter().map(|hit| (hit.id, hit.score, hit.metadata)).collect()
}

pub fn document(py: Python<'_>, document: Document) -> PyResult<DocumentParts<'_>> {
    Ok((document.id, array(py, document.vectors)?, document.metadata))
}
