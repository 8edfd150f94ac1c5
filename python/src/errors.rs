//! Errors as the exceptions of `sheafdb.errors`.

use std::io::ErrorKind::{IsADirectory, NotADirectory, NotFound};

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use sheafdb::Error;

/// Turns a failure into its exception.
pub trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T> Raise<T> for sheafdb::Result<T> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| {
            Python::attach(|py| of_library(py, &error).unwrap_or_else(|failure| failure))
        })
    }
}

/// Errors of the file readers, among which may be the library's.
impl<T> Raise<T> for anyhow::Result<T> {
    fn raise(self) -> PyResult<T> {
        self.or_else(|error| match error.downcast::<Error>() {
            Ok(error) => Err::<T, _>(error).raise(),
            Err(error) if error.chain().any(may_pass) => {
                Err(exception("DiskError", format!("{error:#}")))
            }
            Err(error) => Err(exception("InvalidInput", format!("{error:#}"))),
        })
    }
}

/// Whether the same input may be read on another try. A load then keeps its work.
fn may_pass(cause: &(dyn std::error::Error + 'static)) -> bool {
    cause.downcast_ref::<std::io::Error>().is_some_and(|cause| {
        let is_wrong_path = matches!(cause.kind(), NotFound | NotADirectory | IsADirectory);
        cause.raw_os_error().is_some() && !is_wrong_path
    })
}

pub fn exception(class: &str, message: String) -> PyErr {
    Python::attach(|py| {
        instance(py, class, message).map_or_else(|failure| failure, PyErr::from_value)
    })
}

fn instance<'py>(py: Python<'py>, class: &str, message: String) -> PyResult<Bound<'py, PyAny>> {
    py.import("sheafdb.errors")?.getattr(class)?.call1((message,))
}

fn of_library(py: Python<'_>, error: &Error) -> PyResult<PyErr> {
    let (class, detail) = match error {
        Error::Disk { cause, .. } => {
            ("DiskError", Some(("errno", cause.raw_os_error().into_py_any(py)?)))
        }
        Error::Damaged { path, .. } => ("Damaged", Some(("path", path.into_py_any(py)?))),
        Error::NewerFormat { .. } => ("NewerFormat", None),
        Error::NotAStore { .. } => ("NotAStore", None),
        Error::Occupied { .. } => ("Occupied", None),
        Error::Locked { .. } => ("Locked", None),
        Error::Poisoned { .. } => ("Poisoned", None),
        Error::ReadOnly { .. } => ("ReadOnly", None),
        Error::InvalidDocument { id, .. } => ("InvalidDocument", Some(("id", id.into_py_any(py)?))),
        Error::InvalidQuery { .. } => ("InvalidQuery", None),
        Error::InvalidFilter { position, .. } => {
            ("InvalidFilter", Some(("position", position.into_py_any(py)?)))
        }
        Error::InvalidOption { .. } => ("InvalidOption", None),
        Error::TooLittleMemory { needed, .. } => {
            ("TooLittleMemory", Some(("needed", needed.into_py_any(py)?)))
        }
        Error::TooLittleSpace { needed, .. } => {
            ("TooLittleSpace", Some(("needed", needed.into_py_any(py)?)))
        }
        _ => ("Error", None),
    };
    let exception = instance(py, class, error.to_string())?;
    detail.into_iter().try_for_each(|(name, value)| exception.setattr(name, value))?;
    Ok(PyErr::from_value(exception))
}
