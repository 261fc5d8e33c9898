//! Reads what files say about items: their vectors, ids, labels and texts.
//!
//! Decimal coordinates are read as float64, the nearest there is to the vectors as given.

use super::keys::KeyColumn;
use super::numbers::{looks_numeric, numeral};
use super::placeholders::is_missing;
use super::table::{Rows, Table, decode};
use super::{
    Faults, Format, MAX_DIMENSIONS, Names, Options, Plan, Role, Source, quoted, reserve, vectors,
    within,
};
use crate::{Control, Result};

/// The rows of a file about items. Ids may repeat, as they do in a log of queries.
///
/// An invalid row keeps its place, with zeros for its vector, and is marked in `faults`.
#[derive(Debug, Default)]
pub struct Items {
    /// The number of rows.
    pub rows: usize,
    /// The vectors, one after another, if the file has them as text.
    pub doubles: Vec<f64>,
    /// The vectors, one after another, if the file has them in single precision.
    pub singles: Vec<f32>,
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
    /// labels, labels or texts with their ids or row numbers, or ids alone.
    pub fn read(
        mut source: Source,
        role: Role,
        options: &Options,
        control: &Control,
    ) -> Result<Self> {
        let format = Format::of(&mut source, options, control)?;
        let path = source.path().to_owned();
        control.begin(source.length().unwrap_or(0));
        let read = || match format {
            Format::Fvecs if matches!(role, Role::Vector | Role::Weight) => {
                read_fvecs(source, control)
            }
            _ if format.is_text() => {
                read_table(Table::open(source, format, options, control)?, role, control)
            }
            _ => refuse!("{} is not a format for the {}s of items", format.name(), role.name()),
        };
        read().map_err(|error| within(path.display(), error))
    }
}

fn read_table(mut table: Table, role: Role, control: &Control) -> Result<Items> {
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
            items.read_vectors(&rows, role, &numbers, |cell, to| match is_list {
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

impl Items {
    /// Appends a vector for each row, of what `push` makes of the cells in `columns`.
    fn read_vectors(
        &mut self,
        rows: &Rows,
        role: Role,
        columns: &[usize],
        push: impl Fn(&[u8], &mut Vec<f64>) -> Result<()>,
    ) -> Result<()> {
        for row in 0..rows.len() {
            let known = self.doubles.len();
            let push =
                |&at: &usize| push(&rows.value(row, at), &mut self.doubles).map_err(|e| (at, e));
            let outcome = columns.iter().try_for_each(push).and_then(|()| {
                let length = (self.doubles.len() - known) as i64;
                self.check_dimensions(length).map_err(|error| (columns[0], error))
            });
            if let Err((column, error)) = outcome {
                self.doubles.truncate(known);
                rows.mark(self.rows, row, role, Some(column), error, &mut self.faults)?;
            }
            // The invalid rows before the first valid one get their zeros once it gives the length.
            let lacking = (self.rows + row + 1) * self.dimensions - self.doubles.len();
            if lacking > 0 {
                reserve(&mut self.doubles, lacking)?;
                self.doubles.splice(known..known, std::iter::repeat_n(0.0, lacking));
            }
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

fn read_fvecs(mut source: Source, control: &Control) -> Result<Items> {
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
        reserve(&mut items.singles, items.dimensions)?;
        items.singles.extend(record.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)));
        source.consume(bytes);
        items.rows += 1;
        control.advance(bytes as u64)?;
    }
    Ok(items)
}
