//! Traces that are tables.

use super::{Chunk, Decoder, MAX_COUNT};
use crate::keys::KeyColumn;
use crate::numbers::Decimal;
use crate::placeholders::is_missing;
use crate::table::{Field, Table, decode};
use crate::{
    Control, Dictionary, MISSING, Plan, Result, Role, Source, TimeSpelling, json, quoted, reserve,
    verbs,
};

pub(super) struct RequestRows {
    table: Table,
    /// The columns of each role, by the role's number.
    columns: Vec<Vec<usize>>,
    keys: KeyColumn,
    scopes: Dictionary,
    spelling: TimeSpelling,
    /// The numbers of names of items and of scopes that chunks have been given.
    given: (usize, usize),
}

impl RequestRows {
    pub fn new(mut table: Table) -> Result<(Self, Plan)> {
        let plan = table.plan(Plan::requests)?;
        let columns: Vec<_> = Role::all().map(|role| plan.indices(role)).collect();
        let keys = if !plan.indices(Role::Blocks).is_empty() {
            KeyColumn::of_integers()?
        } else if table.header.options.has_ranges || plan.indices(Role::Item).is_empty() {
            KeyColumn::of_names()
        } else {
            KeyColumn::new(&table.header, &plan.indices(Role::Item))?
        };
        let (scopes, spelling) = (Dictionary::default(), plan.times);
        Ok((Self { table, columns, keys, scopes, spelling, given: (0, 0) }, plan))
    }
}

impl Decoder for RequestRows {
    fn decode(&mut self, chunk: &mut Chunk, control: &Control) -> Result<bool> {
        let (decimal, is_op_asked) = (self.table.decimal, self.table.header.is_chosen(Role::Op));
        let Some(rows) = self.table.rows(control)? else { return Ok(false) };
        let (first, faults, all) = (chunk.keys.len(), &mut chunk.faults, &self.columns);
        macro_rules! field {
            ($role:ident) => {
                rows.field(Role::$role, &all[Role::$role as usize], faults)
            };
        }
        rows.mark_broken(first, faults)?;
        self.keys.read(field!(Item), &mut chunk.keys)?;
        self.keys.read(field!(Prompt), &mut chunk.keys)?;
        let (lists, mut blocks) = (&all[Role::Blocks as usize], Vec::new());
        let mut lengths = Vec::new();
        for (row, &column) in (0..rows.len()).zip(lists.iter().cycle()) {
            let known = blocks.len();
            if let Err(error) = push_blocks(&rows.value(row, column), &mut self.keys, &mut blocks) {
                // An invalid list stands for one request, which carries the mark.
                blocks.resize(known + 1, 0);
                rows.mark(first, row, Role::Item, Some(column), error, faults)?;
            }
            lengths.push(blocks.len() - known);
        }
        let unkeyed = first + rows.len() - chunk.keys.len();
        reserve(&mut chunk.keys, unkeyed)?;
        chunk.keys.resize(first + rows.len(), 0);

        read_times(field!(Time), &mut self.spelling, decimal, &mut chunk.times)?;
        read_whole(field!(Size), decimal, u64::MAX, None, &mut chunk.sizes)?;
        read_whole(field!(Offset), decimal, u64::MAX / 2, None, &mut chunk.offsets)?;
        read_whole(field!(Version), decimal, u32::MAX, None, &mut chunk.versions)?;
        read_whole(field!(Node), decimal, u32::MAX, None, &mut chunk.nodes)?;
        read_whole(field!(Count), decimal, MAX_COUNT as u32, Some(1), &mut chunk.counts)?;
        field!(Op).read(&mut chunk.ops, |cell| match verbs::op(cell, is_op_asked) {
            Some(op) => Ok(op),
            None if cell.is_empty() => Ok(simcache_base::op::GET),
            None => refuse!("{} is no known operation", quoted(cell)),
        })?;
        field!(Scope).read(&mut chunk.scopes, |cell| self.scopes.key(&decode(cell)))?;
        field!(Cost).read(&mut chunk.costs, |cell| cost(cell, decimal))?;
        for (row, &column) in (0..rows.len()).zip(all[Role::Vector as usize].iter().cycle()) {
            let vector = rows.value(row, column);
            if MISSING.iter().any(|word| *vector == *word.as_bytes()) {
                let error = crate::Error::Input("the vector is missing".to_owned());
                rows.mark(first, row, Role::Vector, Some(column), error, faults)?;
            }
        }
        if !lists.is_empty() {
            chunk.repeat(first, &lengths);
            chunk.keys[first..].copy_from_slice(&blocks);
        }
        Ok(true)
    }

    fn source(&self) -> &Source {
        self.table.source()
    }

    fn describe(&mut self, chunk: &mut Chunk) -> Result<()> {
        let (items, scopes) = (self.keys.names(), self.scopes.names());
        (chunk.names, chunk.scope_names) =
            (items.after(self.given.0)?, scopes.after(self.given.1)?);
        (chunk.spelling, chunk.unused) = (self.spelling, self.table.unused());
        self.given = (items.len(), scopes.len());
        Ok(())
    }
}

/// Appends the key of each element of a list.
fn push_blocks(list: &[u8], keys: &mut KeyColumn, blocks: &mut Vec<u64>) -> Result<()> {
    let mut elements = Vec::new();
    if !list.starts_with(b"[") || json::visit(list, |_, element| elements.push(element)).is_none() {
        refuse!("{} is not a list of blocks", quoted(list));
    }
    reserve(blocks, elements.len())?;
    elements
        .iter()
        .try_for_each(|block| keys.key(&json::unquoted(block)).map(|key| blocks.push(key)))
}

fn read_times(
    field: Field,
    spelling: &mut TimeSpelling,
    decimal: Decimal,
    times: &mut Vec<f64>,
) -> Result<()> {
    let (are_dates, mut last) = (spelling.are_dates, (Vec::new(), 0.0));
    // Consecutive rows often have the same date, and comparing it with the last one is far quicker
    // than parsing it again.
    let time = |cell: &[u8]| {
        if !spelling.takes(cell) {
            return decimal.real(cell);
        }
        if cell.is_empty() || cell != last.0 {
            last.1 = spelling.seconds(cell)?;
            cell.clone_into(&mut last.0);
        }
        Ok(last.1)
    };
    match are_dates {
        true => field.read(times, time),
        false => field.read_numbers(times, u64::MAX, |time| time as f64, time),
    }
}

/// Reads whole numbers up to `most`. `usual` stands in for an empty cell, if anything may.
fn read_whole<T: Copy + Default + Into<u64> + TryFrom<u64>>(
    field: Field,
    decimal: Decimal,
    most: T,
    usual: Option<T>,
    values: &mut Vec<T>,
) -> Result<()> {
    let narrow = |value| T::try_from(value).unwrap_or(most);
    field.read_numbers(values, most.into(), narrow, |cell| match usual {
        Some(usual) if cell.is_empty() => Ok(usual),
        _ => decimal.whole(cell, most.into()).map(narrow),
    })
}

/// A call that failed has no cost, which is a cost of 0.
fn cost(cell: &[u8], decimal: Decimal) -> Result<f64> {
    match decimal.real(cell.strip_prefix(b"$").unwrap_or(cell)) {
        Ok(cost) if cost < 0.0 => refuse!("{} is a negative cost", quoted(cell)),
        Err(_) if is_missing(&decode(cell)) => Ok(0.0),
        outcome => outcome,
    }
}
