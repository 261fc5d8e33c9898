//! Open files, and what is read from them.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use numpy::{Element, IntoPyArray, PyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use simcache::files::{self, Annotations, Chunk, Format, Items, ReadAhead, TraceReader};

use super::names::Names;
use super::options::Options;
use crate::errors::OrRaise;
use crate::work::Work;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// An open file. A forked child must leave it alone: it would move the parent's position in the
/// file, or wait for a thread that it does not have.
struct Open<T> {
    /// Never locked; it lets a value that is only `Send` live in a Python object.
    value: Mutex<Option<T>>,
    process: u32,
}

impl<T> Open<T> {
    fn new(value: T) -> Self {
        Self { value: Mutex::new(Some(value)), process: std::process::id() }
    }

    fn slot(&mut self) -> &mut Option<T> {
        let slot = self.value.get_mut().unwrap_or_else(PoisonError::into_inner);
        if self.process != std::process::id() {
            std::mem::forget(slot.take());
        }
        slot
    }

    fn get(&mut self) -> PyResult<&mut T> {
        self.slot().as_mut().ok_or_else(not_open)
    }

    fn take(&mut self) -> PyResult<T> {
        self.slot().take().ok_or_else(not_open)
    }
}

impl<T> Drop for Open<T> {
    fn drop(&mut self) {
        self.slot();
    }
}

fn not_open() -> PyErr {
    PyValueError::new_err("this stream was opened before a fork; open it again in this process")
}

#[pyclass(module = "simcache._native.files")]
pub struct Source {
    source: Open<files::Source>,
    /// As messages show it.
    #[pyo3(get)]
    name: String,
    #[pyo3(get)]
    length: Option<u64>,
    #[pyo3(get)]
    format: &'static str,
}

#[pymethods]
impl Source {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, options: &Options, work: &Work) -> PyResult<Self> {
        work.run(py, |control| {
            let mut source = files::Source::open(&path)?;
            let format = Format::of(&mut source, &options.0, control)?.name();
            let (name, length) = (source.path().display().to_string(), source.length());
            Ok(Self { source: Open::new(source), name, length, format })
        })
    }

    /// Fills `space`, but for what is missing at the end, and returns the number of bytes.
    fn read_into(&mut self, mut space: PyReadwriteArray1<'_, u8>, work: &Work) -> PyResult<usize> {
        let (py, source, space) = (space.py(), self.source.get()?, space.as_slice_mut()?);
        work.run(py, |control| source.read_into(space, control))
    }
}

enum Reading {
    InTurn(Box<TraceReader>, usize),
    Ahead(ReadAhead),
}

#[pyclass(module = "simcache._native.files")]
pub struct Reader {
    reading: Open<Reading>,
    /// What the keys so far stand for.
    #[pyo3(get)]
    names: Py<Names>,
    #[pyo3(get)]
    counts_rows: bool,
}

type Columns<'py> = (
    Array<'py, u64>,
    Option<Array<'py, f64>>,
    Option<Array<'py, u64>>,
    Option<Array<'py, u32>>,
    Option<Array<'py, u32>>,
);

#[pymethods]
impl Reader {
    /// Reads ahead if the work has a second thread.
    #[new]
    fn new(
        py: Python<'_>,
        source: &mut Source,
        options: &Options,
        chunk_size: usize,
        work: &Work,
    ) -> PyResult<Self> {
        let source = source.source.take()?;
        let (reading, counts_rows) = work.run(py, |control| {
            let reader = TraceReader::new(source, &options.0, control)?;
            let counts_rows = reader.counts_rows();
            Ok(match rayon::current_num_threads() {
                1 => (Reading::InTurn(Box::new(reader), chunk_size), counts_rows),
                _ => (Reading::Ahead(ReadAhead::new(reader, chunk_size)?), counts_rows),
            })
        })?;
        let names = Py::new(py, Names::from(files::Names::default()))?;
        Ok(Self { reading: Open::new(reading), names, counts_rows })
    }

    fn read<'py>(&mut self, py: Python<'py>, work: &Work) -> PyResult<Option<Columns<'py>>> {
        let chunk = match self.reading.get()? {
            Reading::InTurn(reader, count) => work.run(py, |control| reader.read(*count, control)),
            Reading::Ahead(reader) => work.run(py, |control| reader.read(control)),
        };
        let Some(chunk) = chunk? else { return Ok(None) };
        self.names.get().extend(&chunk.names).or_raise()?;
        Ok(Some(columns(py, chunk)))
    }
}

/// All the requests, what their keys stand for, and whether those are the rows of the file.
#[pyfunction]
pub fn read_requests<'py>(
    py: Python<'py>,
    source: &mut Source,
    options: &Options,
    work: &Work,
) -> PyResult<(Columns<'py>, Names, bool)> {
    let source = source.source.take()?;
    let (counts_rows, mut all) = work.run(py, |control| {
        let reader = TraceReader::new(source, &options.0, control)?;
        Ok((reader.counts_rows(), reader.read_all(control)?))
    })?;
    let names = std::mem::take(&mut all.names).into();
    Ok((columns(py, all), names, counts_rows))
}

fn columns(
    py: Python<'_>,
    Chunk { keys, times, sizes, versions, nodes, .. }: Chunk,
) -> Columns<'_> {
    (
        keys.into_pyarray(py),
        present(py, times),
        present(py, sizes),
        present(py, versions),
        present(py, nodes),
    )
}

fn present<T: Element>(py: Python<'_>, column: Vec<T>) -> Option<Array<'_, T>> {
    (!column.is_empty()).then(|| column.into_pyarray(py))
}

/// Each row's id, with what the ids stand for, and each row's text.
type Notes<'py> = (Option<(Array<'py, u64>, Names)>, Option<Vec<String>>);

fn notes(py: Python<'_>, Annotations { ids, texts }: Annotations) -> Notes<'_> {
    (ids.map(|(keys, names)| (keys.into_pyarray(py), names.into())), texts)
}

/// The coordinates, the number of them in a vector, and the ids and labels.
#[pyfunction]
pub fn read_items<'py>(
    py: Python<'py>,
    source: &mut Source,
    options: &Options,
    work: &Work,
) -> PyResult<(Bound<'py, PyAny>, usize, Notes<'py>)> {
    let source = source.source.take()?;
    let items = work.run(py, |control| Items::read(source, &options.0, control))?;
    let coordinates = match items.singles.is_empty() {
        true => items.doubles.into_pyarray(py).into_any(),
        false => items.singles.into_pyarray(py).into_any(),
    };
    Ok((coordinates, items.dimensions, notes(py, items.annotations)))
}

#[pyfunction]
pub fn read_annotations<'py>(
    py: Python<'py>,
    source: &mut Source,
    role: &str,
    options: &Options,
    work: &Work,
) -> PyResult<Notes<'py>> {
    let (source, role) = (source.source.take()?, role.parse().or_raise()?);
    Ok(notes(py, work.run(py, |control| Annotations::read(source, role, &options.0, control))?))
}

/// ISO dates as seconds since 1970, with NaN for any text that is not one.
#[pyfunction]
pub fn seconds(py: Python<'_>, dates: Vec<PyBackedStr>) -> Array<'_, f64> {
    let seconds = |date: &PyBackedStr| files::seconds(date.trim().as_bytes()).unwrap_or(f64::NAN);
    PyArray1::from_iter(py, dates.iter().map(seconds))
}
