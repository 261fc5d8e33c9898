//! Open files, and what is read from them.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use numpy::{Element, IntoPyArray, PyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use simcache::Error;
use simcache::files::{self, Batch, Chunk, Faults, Format, Items, ReadAhead, TraceReader, Values};

use super::names::Names;
use super::options::{Options, Plan};
use crate::errors::{OrRaise, refusal};
use crate::work::Work;

pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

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
    refusal("this stream was opened before a fork; open it again in this process")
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
    InTurn(Box<TraceReader>),
    Ahead(ReadAhead),
}

#[pyclass(module = "simcache._native.files")]
pub struct Reader {
    reading: Open<Reading>,
    /// What the items so far stand for.
    #[pyo3(get)]
    names: Py<Names>,
    /// What the scopes so far stand for.
    #[pyo3(get)]
    scope_names: Py<Names>,
    #[pyo3(get)]
    plan: Py<Plan>,
}

#[pymethods]
impl Reader {
    #[new]
    fn new(py: Python<'_>, source: &mut Source, options: &Options, work: &Work) -> PyResult<Self> {
        let source = source.source.take()?;
        let reader = work.run(py, |control| TraceReader::new(source, &options.0, control))?;
        let no_names = || Py::new(py, Names::from(files::Names::default()));
        Ok(Self {
            plan: Py::new(py, Plan::from(reader.plan().clone()))?,
            reading: Open::new(Reading::InTurn(Box::new(reader))),
            names: no_names()?,
            scope_names: no_names()?,
        })
    }

    /// The next `count` rows, which must be the same number in every call. If the work has a
    /// second thread, the following rows are read ahead.
    fn read<'py>(
        &mut self,
        py: Python<'py>,
        count: usize,
        work: &Work,
    ) -> PyResult<Option<Bound<'py, PyDict>>> {
        self.reading.get()?;
        let slot = self.reading.slot();
        let chunk = work.run(py, |control| {
            if rayon_core::current_num_threads() > 1
                && let Some(Reading::InTurn(reader)) =
                    slot.take_if(|now| matches!(now, Reading::InTurn(_)))
            {
                *slot = Some(Reading::Ahead(ReadAhead::new(*reader, count)?));
            }
            match slot {
                Some(Reading::InTurn(reader)) => reader.read(count, control),
                Some(Reading::Ahead(reader)) => reader.read(control),
                None => Ok(None),
            }
        })?;
        let Some(chunk) = chunk else { return Ok(None) };
        self.names.get().extend(&chunk.names).or_raise()?;
        self.scope_names.get().extend(&chunk.scope_names).or_raise()?;
        rows(py, chunk).map(Some)
    }

    /// All the rows, in place of any call of `read`.
    fn read_all<'py>(&mut self, py: Python<'py>, work: &Work) -> PyResult<Bound<'py, PyDict>> {
        let Reading::InTurn(reader) = self.reading.take()? else { return Err(not_open()) };
        let mut all = work.run(py, |control| reader.read_all(control))?;
        self.names = Py::new(py, Names::from(std::mem::take(&mut all.names)))?;
        self.scope_names = Py::new(py, Names::from(std::mem::take(&mut all.scope_names)))?;
        rows(py, all)
    }
}

/// A chunk, with each of its columns under the name of its role.
fn rows(py: Python<'_>, chunk: Chunk) -> PyResult<Bound<'_, PyDict>> {
    let (rows, columns) = (PyDict::new(py), PyDict::new(py));
    columns.set_item("item", chunk.keys.into_pyarray(py))?;
    put(&columns, "time", chunk.times)?;
    put(&columns, "size", chunk.sizes)?;
    put(&columns, "version", chunk.versions)?;
    put(&columns, "node", chunk.nodes)?;
    put(&columns, "op", chunk.ops)?;
    put(&columns, "count", chunk.counts)?;
    put(&columns, "scope", chunk.scopes)?;
    put(&columns, "cost", chunk.costs)?;
    put(&columns, "offset", chunk.offsets)?;
    rows.set_item("columns", columns)?;
    rows.set_item("runs_back", chunk.runs_back)?;
    rows.set_item("had_huge_key", chunk.had_huge_key)?;
    rows.set_item("met_ambiguity", chunk.spelling.met_ambiguity)?;
    rows.set_item("day_first", chunk.spelling.day_first)?;
    rows.set_item("unused", chunk.unused)?;
    put_faults(&rows, chunk.faults).map(|()| rows)
}

fn put<T: Element>(to: &Bound<'_, PyDict>, name: &str, column: Vec<T>) -> PyResult<()> {
    if column.is_empty() { Ok(()) } else { to.set_item(name, column.into_pyarray(to.py())) }
}

fn put_faults(to: &Bound<'_, PyDict>, Faults { marks, first }: Faults) -> PyResult<()> {
    to.set_item("marks", (!marks.is_empty()).then(|| marks.into_pyarray(to.py())))?;
    to.set_item(
        "faults",
        Vec::from_iter(first.into_iter().map(|f| (f.role.name(), f.line, f.message))),
    )
}

/// What a file says of each item for `role`. `sink` is called with the first row, the dimensions
/// and the coordinates of each batch of vectors.
#[pyfunction]
pub fn read_items<'py>(
    py: Python<'py>,
    source: &mut Source,
    role: &str,
    options: &Options,
    sink: Py<PyAny>,
    work: &Work,
) -> PyResult<Bound<'py, PyDict>> {
    let (source, role) = (source.source.take()?, role.parse().or_raise()?);
    let mut sink = |Batch { first_row, dimensions, values }| {
        let call = |py: Python<'_>| {
            let values = match values {
                Values::Singles(values) => values.into_pyarray(py).into_any(),
                Values::Doubles(values) => values.into_pyarray(py).into_any(),
            };
            sink.call1(py, (first_row, dimensions, values)).map(drop)
        };
        Python::attach(call).map_err(|raised| Error::Callback(Box::new(raised)))
    };
    let items =
        work.run(py, |control| Items::read(source, role, &options.0, &mut sink, control))?;
    let read = PyDict::new(py);
    read.set_item("rows", items.rows)?;
    read.set_item(
        "ids",
        items.ids.map(|(keys, names)| (keys.into_pyarray(py), Names::from(names))),
    )?;
    read.set_item("texts", items.texts)?;
    read.set_item(
        "orders",
        Vec::from_iter(items.orders.into_iter().map(|rows| rows.into_pyarray(py))),
    )?;
    read.set_item("plan", Plan::from(items.plan))?;
    put_faults(&read, items.faults).map(|()| read)
}
