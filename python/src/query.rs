//! Queries and filters.

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString};
use sheafdb::Value;

use crate::convert::{Tokens, owned};
use crate::errors::{Raise, exception};

#[pyclass(frozen)]
pub struct Filter(pub sheafdb::Filter);

#[pymethods]
impl Filter {
    #[staticmethod]
    fn bind(text: &str, values: Vec<Bound<'_, PyAny>>) -> PyResult<Self> {
        let values = values.iter().map(|value| match value.cast::<PyList>() {
            Ok(list) => {
                list.iter().map(|item| scalar(&item)).collect::<PyResult<_>>().map(Value::List)
            }
            Err(_) => scalar(value),
        });
        sheafdb::Filter::bind(text, &values.collect::<PyResult<Vec<_>>>()?).map(Self).raise()
    }

    #[staticmethod]
    fn ids(ids: Vec<String>) -> Self {
        Self(sheafdb::Filter::ids(ids))
    }

    fn both(&self, other: &Self) -> Self {
        Self(self.0.clone().and(other.0.clone()))
    }
}

fn scalar(value: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(match value {
        _ if value.is_none() => Value::Null,
        _ if value.is_instance_of::<PyBool>() => Value::Bool(value.extract()?),
        _ if value.is_instance_of::<PyInt>() => Value::Integer(value.extract()?),
        _ if value.is_instance_of::<PyFloat>() => Value::Float(value.extract()?),
        _ if value.is_instance_of::<PyString>() => Value::Text(value.extract()?),
        _ => {
            let kind = value.get_type().name()?;
            return Err(exception(
                "InvalidFilter",
                format!("a filter takes text, numbers, booleans and None, not {kind}"),
            ));
        }
    })
}

#[pyclass(frozen)]
pub struct Query(pub sheafdb::Query<'static>);

#[pymethods]
impl Query {
    #[new]
    fn new(
        vectors: Tokens<'_>,
        k: usize,
        gamma: usize,
        weights: Option<Vec<f32>>,
    ) -> PyResult<Self> {
        let query = sheafdb::Query::new(owned(&vectors)?).k(k).gamma(gamma);
        Ok(Self(weights.into_iter().fold(query, sheafdb::Query::weights)))
    }
}
