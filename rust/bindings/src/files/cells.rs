//! The engine's readings of dates, verbs and vectors, for the text in tables that Python reads.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use simcache::files::{self, TimeSpelling};

use super::readers::Array;

/// Dates as seconds since 1970, with NaN for any text that is not one, and the reason for the
/// first of those. Also whether the day comes first, if that was given or any date shows it.
#[pyfunction]
#[pyo3(signature = (dates, are_compact = false, day_first = None))]
pub fn seconds(
    py: Python<'_>,
    dates: Vec<PyBackedStr>,
    are_compact: bool,
    day_first: Option<bool>,
) -> (Array<'_, f64>, Option<String>, Option<bool>) {
    let mut spelling = TimeSpelling { are_compact, day_first, ..TimeSpelling::default() };
    loop {
        let (before, mut cause) = (spelling.day_first, None);
        let read = |date: &PyBackedStr| {
            spelling.seconds(date.trim().as_bytes()).unwrap_or_else(|error| {
                cause.get_or_insert_with(|| error.to_string());
                f64::NAN
            })
        };
        let seconds: Vec<_> = dates.iter().map(read).collect();
        if !spelling.met_ambiguity || spelling.day_first == before {
            return (seconds.into_pyarray(py), cause, spelling.day_first);
        }
    }
}

/// The code of each verb, or -1 if it is unknown.
#[pyfunction]
pub fn ops(py: Python<'_>, verbs: Vec<PyBackedStr>, is_asked: bool) -> Array<'_, i8> {
    let code = |verb: &PyBackedStr| files::op(verb.trim().as_bytes(), is_asked);
    PyArray1::from_iter(py, verbs.iter().map(|verb| code(verb).map_or(-1, u8::cast_signed)))
}

/// The coordinates in each text, one after another, and their numbers: 0 where it is no vector.
#[pyfunction]
pub fn vectors(py: Python<'_>, cells: Vec<PyBackedStr>) -> (Array<'_, f64>, Array<'_, i64>) {
    let mut values = Vec::new();
    let push = |cell: &PyBackedStr| {
        let known = values.len();
        if files::push_list(cell.trim().as_bytes(), &mut values).is_err() {
            values.truncate(known);
        }
        (values.len() - known) as i64
    };
    let lengths = PyArray1::from_iter(py, cells.iter().map(push));
    (values.into_pyarray(py), lengths)
}
