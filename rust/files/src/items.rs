//! Reads what files say about items: their vectors, ids, labels and texts.
//!
//! Decimal coordinates are read as float64, the nearest there is to the vectors as given. Vectors
//! are handed to the caller in batches, and so may be larger than memory.

use super::keys::KeyColumn;
use super::numbers::{looks_numeric, numeral};
use super::placeholders::is_missing;
use super::table::{Rows, Table, decode};
use super::{
    Faults, Format, MAX_DIMENSIONS, Names, Options, Plan, Role, Source, quoted, reserve, vectors,
    within,
};
use crate::{Control, Result};

/// A batch is handed over once it has this many coordinates.
const BATCH: usize = 1 << 19;

/// The vectors of consecutive rows. No batch has the invalid rows before the first valid one.
#[derive(Debug)]
pub struct Batch {
    /// The number of the first of the rows, from zero.
    pub first_row: usize,
    /// The length of each vector.
    pub dimensions: usize,
    /// The vectors, one after another.
    pub values: Values,
}

/// Coordinates, in the precision of their file.
#[derive(Debug)]
pub enum Values {
    /// From a binary file.
    Singles(Vec<f32>),
    /// From text.
    Doubles(Vec<f64>),
}

/// Takes a file's batches, in order.
pub type Sink<'a> = dyn FnMut(Batch) -> Result<()> + 'a;

/// The rows of a file about items. Ids may repeat, as they do in a log of queries.
///
/// An invalid row keeps its place, with zeros for its vector, and is marked in `faults`.
#[derive(Debug, Default)]
pub struct Items {
    /// The number of rows.
    pub rows: usize,
    /// The length of each vector; 0 if there is no valid one.
    pub dimensions: usize,
    /// Each row's id as a key, and what the keys stand for.
    pub ids: Option<(Vec<u64>, Names)>,
    /// Each row's label or text.
    pub texts: Option<Vec<String>>,
    /// The columns that may be row numbers, with -1 for a cell that is none.
    pub orders: Vec<Vec<i64>>,
    /// The invalid rows.
    pub faults: Faults,
    /// Which column played which role.
    pub plan: Plan,
}

impl Items {
    /// Reads what a table or an fvecs file has for `role`: vectors or weights with their ids and
    /// labels, labels or texts with their ids or row numbers, or ids alone. The vectors or weights
    /// go to `sink`.
    pub fn read(
        mut source: Source,
        role: Role,
        options: &Options,
        sink: &mut Sink<'_>,
        control: &Control,
    ) -> Result<Self> {
        let format = Format::of(&mut source, options, control)?;
        let path = source.path().to_owned();
        control.begin(source.length().unwrap_or(0));
        let read = || match format {
            Format::Fvecs if matches!(role, Role::Vector | Role::Weight) => {
                read_fvecs(source, sink, control)
            }
            _ if format.is_text() => {
                read_table(Table::open(source, format, options, control)?, role, sink, control)
            }
            _ => refuse!("{} is not a format for the {}s of items", format.name(), role.name()),
        };
        read().map_err(|error| within(path.display(), error))
    }
}

fn read_table(
    mut table: Table,
    role: Role,
    sink: &mut Sink<'_>,
    control: &Control,
) -> Result<Items> {
    let plan = table.plan(|header| match role {
        Role::Vector | Role::Weight => Plan::items(header, role),
        _ => Plan::annotations(header, role),
    })?;
    let numbers = [plan.indices(Role::Vector), plan.indices(Role::Weight)].concat();
    let text_role = if role == Role::Text { role } else { Role::Label };
    let (id, text, orders) =
        (plan.indices(Role::Id), plan.indices(text_role), plan.indices(Role::Order));
    let is_list = matches!(numbers[..], [column] if !table.header.is_mostly(column, looks_numeric));
    let (mut key, mut ids, mut texts) =
        (KeyColumn::new(&table.header, &id)?, Vec::new(), Vec::new());
    let mut items = Items { orders: vec![Vec::new(); orders.len()], ..Items::default() };
    let (decimal, mut reported) = (table.decimal, 0);
    let mut pending = Pending { values: Vec::new(), wrap: Values::Doubles, sink };
    while let Some(rows) = table.rows(control)? {
        rows.mark_broken(items.rows, &mut items.faults)?;
        key.read(rows.field(Role::Id, &id, &mut items.faults), &mut ids)?;
        rows.field(text_role, &text, &mut items.faults).read(&mut texts, |cell| {
            match decode(cell).trim() {
                "" if text_role == Role::Label => refuse!("the label is missing"),
                text if text_role == Role::Label && is_missing(text) => {
                    refuse!("the label is missing, as {} says", quoted(text))
                }
                // Text that was copied from a web page has no-break spaces.
                text => Ok(text.replace('\u{a0}', " ")),
            }
        })?;
        for (column, values) in orders.chunks(1).zip(&mut items.orders) {
            let number = |cell: &[u8]| numeral(&decode(cell)).and_then(|n| n.try_into().ok());
            rows.field(Role::Order, column, &mut items.faults)
                .read(values, |cell| Ok(number(cell).unwrap_or(-1)))?;
        }
        if !numbers.is_empty() {
            items.read_vectors(&rows, role, &numbers, &mut pending, |cell, to| match is_list {
                true => vectors::push_list(cell, to),
                false => {
                    reserve(to, 1).and_then(|()| decimal.real(cell)).map(|value| to.push(value))
                }
            })?;
        }
        items.rows += rows.len();
        let consumed = table.source().consumed();
        control.advance(consumed - std::mem::replace(&mut reported, consumed))?;
    }
    pending.hand_over(1, items.rows, items.dimensions)?;
    items.faults.cover(items.rows);
    let late = table.unused().into_iter().filter(|(_, why)| why.contains(&Role::Label.option()));
    let warning = |(name, why)| format!("the field {} is not used: {why}", quoted(name));
    Ok(Items {
        ids: (!id.is_empty()).then(|| (ids, key.names().clone())),
        texts: (!text.is_empty()).then_some(texts),
        plan: Plan {
            warnings: plan.warnings.into_iter().chain(late.map(warning)).collect(),
            ..plan
        },
        ..items
    })
}

/// The coordinates that are yet to go to the sink.
struct Pending<'a, 'b, T> {
    values: Vec<T>,
    wrap: fn(Vec<T>) -> Values,
    sink: &'a mut Sink<'b>,
}

impl<T> Pending<'_, '_, T> {
    /// Hands them over if there are at least `least`. The file has had that many `rows` so far.
    fn hand_over(&mut self, least: usize, rows: usize, dimensions: usize) -> Result<()> {
        if self.values.len() < least {
            return Ok(());
        }
        let first_row = rows - self.values.len() / dimensions;
        let values = (self.wrap)(std::mem::take(&mut self.values));
        (self.sink)(Batch { first_row, dimensions, values })
    }
}

impl Items {
    /// Appends a vector for each row, of what `push` makes of the cells in `columns`.
    fn read_vectors(
        &mut self,
        rows: &Rows,
        role: Role,
        columns: &[usize],
        pending: &mut Pending<'_, '_, f64>,
        push: impl Fn(&[u8], &mut Vec<f64>) -> Result<()>,
    ) -> Result<()> {
        for row in 0..rows.len() {
            let values = &mut pending.values;
            let known = values.len();
            let push = |&at: &usize| push(&rows.value(row, at), values).map_err(|e| (at, e));
            let outcome = columns.iter().try_for_each(push).and_then(|()| {
                let length = (values.len() - known) as i64;
                self.check_dimensions(length).map_err(|error| (columns[0], error))
            });
            if let Err((column, error)) = outcome {
                values.truncate(known);
                values.resize(known + self.dimensions, 0.0);
                rows.mark(self.rows, row, role, Some(column), error, &mut self.faults)?;
            }
            pending.hand_over(BATCH, self.rows + row + 1, self.dimensions)?;
        }
        Ok(())
    }

    /// Fails unless a vector's length is within the limit and that of the vectors before.
    fn check_dimensions(&mut self, length: i64) -> Result<()> {
        if length == 0 {
            refuse!("the vector is missing");
        }
        if !(1..=MAX_DIMENSIONS as i64).contains(&length) {
            refuse!("the vector has {length} coordinates, not 1 to {MAX_DIMENSIONS}");
        }
        if self.dimensions != 0 && self.dimensions as i64 != length {
            refuse!("the vector has {length} coordinates, the first has {}", self.dimensions);
        }
        self.dimensions = length as usize;
        Ok(())
    }
}

fn read_fvecs(mut source: Source, sink: &mut Sink<'_>, control: &Control) -> Result<Items> {
    let mut pending = Pending { values: Vec::new(), wrap: Values::Singles, sink };
    let mut items = Items { plan: Plan::fixed(Format::Fvecs, &[]), ..Items::default() };
    for row in 0u64.. {
        let length = match source.peek(4, control)? {
            [] => break,
            &[a, b, c, d, ..] => i32::from_le_bytes([a, b, c, d]),
            _ => refuse!("it is cut off in row {row}"),
        };
        (items.check_dimensions(length.into()))
            .map_err(|error| within(format_args!("row {row}"), error))?;
        let bytes = 4 + 4 * items.dimensions;
        let Some(record) = source.peek(bytes, control)?.get(4..bytes) else {
            refuse!("it is cut off in row {row}");
        };
        reserve(&mut pending.values, items.dimensions)?;
        pending.values.extend(record.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
        source.consume(bytes);
        items.rows += 1;
        pending.hand_over(BATCH, items.rows, items.dimensions)?;
        control.advance(bytes as u64)?;
    }
    pending.hand_over(1, items.rows, items.dimensions)?;
    Ok(items)
}
