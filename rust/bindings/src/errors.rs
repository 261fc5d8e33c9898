//! The engine's errors as Python exceptions.

use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use simcache::Error;

pyo3::create_exception!(
    simcache,
    InputError,
    PyValueError,
    "A file is malformed or ambiguous. The message names the file, the place and the cause."
);

/// Turns an engine result into a Python one.
pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for simcache::Result<T> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| match error {
            Error::Input(message) => InputError::new_err(message),
            Error::EmptyColumn(message) => marked(InputError::new_err(message), "_is_empty_column"),
            Error::Io { path, source } => match source.raw_os_error() {
                // Given a number, `OSError` becomes `FileNotFoundError` and its like.
                Some(number) => {
                    let reason = source.to_string().replace(&format!(" (os error {number})"), "");
                    PyOSError::new_err((number, reason, path.into_os_string()))
                }
                None => InputError::new_err(format!("{}: {source}", path.display())),
            },
            Error::Callback(cause) => match cause.downcast::<PyErr>() {
                Ok(raised) => *raised,
                Err(cause) => PyRuntimeError::new_err(cause.to_string()),
            },
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
            other => refusal(&other.to_string()),
        })
    }
}

/// A `ValueError` for a bad argument. Its mark tells it from one that a library raises over a bug.
pub fn refusal(message: &str) -> PyErr {
    marked(PyValueError::new_err(message.to_owned()), "_is_refusal")
}

/// Sets an attribute by which the Python package can tell this error from others of its class.
fn marked(error: PyErr, attribute: &str) -> PyErr {
    Python::attach(|py| error.value(py).setattr(attribute, true)).map_or_else(|e| e, |()| error)
}

/// A caught panic, as an ordinary exception.
pub fn internal(panic: &(dyn std::any::Any + Send)) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
    PyRuntimeError::new_err(format!("internal error in simcache: {}", text.unwrap_or("unknown")))
}
