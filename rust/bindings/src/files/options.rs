//! What the user says about a file, and the choice of columns that follows from it.

use pyo3::prelude::*;
use simcache::files::{self, Header, Pick, Role};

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
    #[pyo3(signature = (
        format, columns, header, skip_lines, delimiter, decimal, encoding, day_first, has_ranges, is_log
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are the fields of the options")]
    fn new(
        format: Option<&str>,
        columns: Vec<(String, Option<Column>)>,
        header: Option<bool>,
        skip_lines: u64,
        delimiter: Option<u8>,
        decimal: Option<u8>,
        encoding: Option<String>,
        day_first: Option<bool>,
        has_ranges: bool,
        is_log: bool,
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
            day_first,
            has_ranges,
            is_log,
        }))
    }
}

#[pyclass(frozen, get_all, module = "simcache._native.files")]
pub struct Plan {
    format: Option<&'static str>,
    /// Each column's role and name, the position of the column that holds it, and the path there.
    columns: Vec<(&'static str, String, usize, Vec<String>)>,
    unused: Vec<(String, String)>,
    unsettled: Vec<(&'static str, String)>,
    warnings: Vec<String>,
    are_dates: bool,
    are_compact: bool,
    day_first: Option<bool>,
}

impl From<files::Plan> for Plan {
    fn from(plan: files::Plan) -> Self {
        let column = |c: files::Column| (c.role.name(), c.name, c.base, c.path);
        Self {
            format: plan.format.map(files::Format::name),
            columns: plan.columns.into_iter().map(column).collect(),
            unused: plan.unused,
            unsettled: plan.unsettled.into_iter().map(|(role, why)| (role.name(), why)).collect(),
            warnings: plan.warnings,
            are_dates: plan.times.are_dates,
            are_compact: plan.times.are_compact,
            day_first: plan.times.day_first,
        }
    }
}

#[pymethods]
impl Plan {
    /// The plan for reading `role` from columns whose first cells are `sample`. For "item" that
    /// is the plan of a trace.
    #[new]
    fn new(
        role: &str,
        names: Vec<String>,
        mut sample: Vec<Vec<String>>,
        options: &Options,
    ) -> PyResult<Self> {
        let rows = sample.iter().map(Vec::len).max().unwrap_or(0);
        sample.resize(names.len(), Vec::new());
        sample.iter_mut().for_each(|column| column.resize(rows, String::new()));
        let header = Header::new(names, sample, &options.0);
        let plan = match role.parse().or_raise()? {
            Role::Item => files::Plan::requests(&header),
            role @ (Role::Vector | Role::Weight) => files::Plan::items(&header, role),
            role => files::Plan::annotations(&header, role),
        };
        plan.map(Self::from).or_raise()
    }
}
