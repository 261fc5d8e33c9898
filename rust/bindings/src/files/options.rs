//! What the user says about a file, and the choice of columns in tables that Python reads.

use pyo3::prelude::*;
use simcache::files::{self, Pick};

use crate::errors::OrRaise;

#[derive(FromPyObject)]
enum Column {
    Position(usize),
    Name(String),
}

#[pyclass(frozen, module = "simcache._native.files")]
pub struct Options(pub files::Options);

#[pymethods]
impl Options {
    /// A column of `None` is to be ignored.
    #[new]
    fn new(
        format: Option<&str>,
        columns: Vec<(String, Option<Column>)>,
        header: Option<bool>,
        skip_lines: u64,
        delimiter: Option<u8>,
        decimal: Option<u8>,
        encoding: Option<String>,
    ) -> PyResult<Self> {
        let pick = |column| match column {
            None => Pick::Ignore,
            Some(Column::Position(position)) => Pick::Position(position),
            Some(Column::Name(name)) => Pick::Name(name),
        };
        let columns = columns.into_iter().map(|(role, column)| Ok((role.parse()?, pick(column))));
        let columns = columns.collect::<simcache::Result<_>>().or_raise()?;
        let format = format.map(str::parse).transpose().or_raise()?;
        Ok(Self(files::Options {
            format,
            columns,
            header,
            skip_lines,
            delimiter,
            decimal,
            encoding,
        }))
    }
}

#[pyclass(frozen, module = "simcache._native.files")]
pub struct Header(files::Header);

#[pymethods]
impl Header {
    #[new]
    fn new(names: Vec<String>, options: &Options) -> Self {
        Self(files::Header::new(names, &options.0))
    }

    fn find(&self, role: &str) -> PyResult<Option<usize>> {
        role.parse().and_then(|role| self.0.find(role)).or_raise()
    }

    fn require(&self, role: &str) -> PyResult<usize> {
        role.parse().and_then(|role| self.0.require(role)).or_raise()
    }

    fn is_chosen(&self, role: &str) -> PyResult<bool> {
        role.parse().map(|role| self.0.is_chosen(role)).or_raise()
    }

    fn vectors(&self) -> PyResult<Vec<usize>> {
        self.0.vectors().or_raise()
    }

    fn spare(&self) -> Vec<usize> {
        self.0.spare()
    }
}
