//! Traces that are tables with one request in each row.

use super::{Chunk, Decoder};
use crate::files::dates::{self, looks_like_date};
use crate::files::keys::KeyColumn;
use crate::files::numbers::{Decimal, looks_numeric, numeral};
use crate::files::table::{Rows, Table};
use crate::files::{
    Format, Header, MAX_FIELDS, Names, Options, Role, Source, option, quoted, reserve, within,
};
use crate::{Control, Error, Result};

pub(super) struct RequestRows {
    table: Table,
    /// None if each row is an item of its own, as in a log of embeddings.
    keys: Option<KeyColumn>,
    time: Option<usize>,
    size: Option<usize>,
    version: Option<usize>,
    node: Option<usize>,
    rows_read: u64,
}

impl RequestRows {
    pub fn new(mut table: Table, format: Format, options: &Options) -> Result<Self> {
        let is_webcachesim = match format {
            Format::Text => options.columns.is_empty() && looks_like_webcachesim(&table),
            _ => format == Format::Webcachesim,
        };
        let line = table.top_line;
        if is_webcachesim && !table.header.is_named() && table.sample(0).next().is_some() {
            if table.header.width() < 3 {
                refuse!("line {line}: a webcachesim trace has a time, an id and a size");
            }
            let mut names = ["time", "id", "size"].map(str::to_owned).to_vec();
            names.resize(table.header.width(), String::new());
            table.header = Header::new(names, options);
        }
        Self::with_columns(table).map_err(|error| within(format_args!("line {line}"), error))
    }

    fn with_columns(table: Table) -> Result<Self> {
        let header = &table.header;
        // `version` may as well hold `HTTP/1.1`, and `node` a host's name.
        let counter = |role| -> Result<_> {
            let is_counter = |cell: &str| numeral(cell).is_some_and(|n| u32::try_from(n).is_ok());
            let is_meant = |&at: &usize| header.is_chosen(role) || table.is_mostly(at, is_counter);
            Ok(header.find(role)?.filter(is_meant))
        };
        Ok(Self {
            keys: item_column(&table)?.map(|column| KeyColumn::new(&table, column)).transpose()?,
            time: header.find(Role::Time)?,
            size: header.find(Role::Size)?,
            version: counter(Role::Version)?,
            node: counter(Role::Node)?,
            rows_read: 0,
            table,
        })
    }
}

fn item_column(table: &Table) -> Result<Option<usize>> {
    let header = &table.header;
    if header.is_chosen(Role::Item) {
        return header.find(Role::Item);
    }
    if header.is_chosen(Role::Vector) || has_vectors(table) {
        return header.find(Role::Id);
    }
    if header.width() > 1 && !header.is_named() {
        refuse!(
            "there are {} columns and no header; set {} to a position, from 0, or set {}{}",
            header.width(),
            Role::Item.option(),
            option("format"),
            if table.is_spaced() { " to webcachesim, arc or keys" } else { " to keys" }
        );
    }
    header.require(Role::Item).map(Some)
}

/// Whether the table is a log of embeddings, in which other columns only describe the query.
fn has_vectors(table: &Table) -> bool {
    let has_fraction = |&at: &usize| table.sample(at).any(|cell| cell.contains(['.', ',']));
    match &table.vector_columns().unwrap_or_default()[..] {
        [column] => !table.is_mostly(*column, looks_numeric),
        // A few columns such as `p50, p99` are numbered too, and must not displace a key.
        few if few.len() <= MAX_FIELDS && !matches!(table.header.find(Role::Item), Ok(None)) => {
            false
        }
        columns => columns.iter().any(has_fraction),
    }
}

/// Whether there are three columns between spaces: times in order, anything, and integers.
fn looks_like_webcachesim(table: &Table) -> bool {
    let times = || table.sample(0).map(|cell| cell.parse().unwrap_or(f64::NAN));
    table.is_spaced()
        && table.header.width() == 3
        && times().is_sorted()
        && table.is_mostly(0, looks_numeric)
        && table.is_mostly(2, |cell| numeral(cell).is_some())
}

impl Decoder for RequestRows {
    fn decode(&mut self, chunk: &mut Chunk, control: &Control) -> Result<bool> {
        let decimal = self.table.decimal;
        let Some(rows) = self.table.rows(control)? else { return Ok(false) };
        if let Some(column) = self.time {
            let general = |cell: &[u8]| time(cell, decimal).map_err(|e| optional(Role::Time, e));
            rows.read_numbers(column, &mut chunk.times, u64::MAX, |time| time as f64, general)?;
        }
        read_whole(&rows, self.size, Role::Size, decimal, u64::MAX, &mut chunk.sizes)?;
        read_whole(&rows, self.version, Role::Version, decimal, u32::MAX, &mut chunk.versions)?;
        read_whole(&rows, self.node, Role::Node, decimal, u32::MAX, &mut chunk.nodes)?;
        let numbers = self.rows_read..self.rows_read + rows.len() as u64;
        self.rows_read = numbers.end;
        match &mut self.keys {
            Some(keys) => keys.read(&rows, &mut chunk.keys)?,
            None => {
                reserve(&mut chunk.keys, rows.len())?;
                chunk.keys.extend(numbers);
            }
        }
        Ok(true)
    }

    fn source(&self) -> &Source {
        self.table.source()
    }

    fn names(&self, known: usize) -> Result<Names> {
        self.keys.as_ref().map_or(Ok(Names::integers(false)), |keys| keys.names().after(known))
    }

    fn counts_rows(&self) -> bool {
        self.keys.is_none()
    }
}

fn time(cell: &[u8], decimal: Decimal) -> Result<f64> {
    let is_number = || cell.iter().all(|byte| !b":/".contains(byte));
    match looks_like_date(cell).then(|| dates::seconds(cell)) {
        Some(Some(seconds)) => Ok(seconds),
        None if is_number() => decimal.real(cell),
        _ => refuse!("{} is no number, nor a date such as 2024-03-01T10:00:00Z", quoted(cell)),
    }
}

fn read_whole<T: Copy + Into<u64> + TryFrom<u64>>(
    rows: &Rows,
    column: Option<usize>,
    role: Role,
    decimal: Decimal,
    most: T,
    values: &mut Vec<T>,
) -> Result<()> {
    let Some(column) = column else { return Ok(()) };
    let narrow = |value| T::try_from(value).unwrap_or(most);
    let parse = |cell: &[u8]| decimal.whole(cell, most.into()).map_err(|e| optional(role, e));
    rows.read_numbers(column, values, most.into(), narrow, |cell| parse(cell).map(narrow))
}

/// Adds that a faulty column can be done without.
fn optional(role: Role, error: Error) -> Error {
    Error::Input(format!("{error}; to leave the column out, set {} to false", role.option()))
}
