//! A block of a table's rows, as text and the offsets of its cells.
//!
//! The cells are located first. A column can then be read in one tight loop, in which the processor
//! works on several cells at once.

use std::borrow::Cow;

use super::digits::{BATCH, NOT_DIGITS, read_digits};
use crate::placeholders::is_total;
use crate::simd::vectorized;
use crate::{Error, Faults, Header, Result, Role, json, reserve, within};

/// A block ends at this many cells, since short lines may stand for wide rows.
pub(super) const BLOCK_CELLS: usize = 1 << 18;

/// Cells that were copied out of their lines, each followed by one byte that is not part of it.
pub(super) struct Cells {
    pub text: Vec<u8>,
    /// Where each cell starts, and then where the next would.
    pub starts: Vec<u32>,
}

impl Default for Cells {
    fn default() -> Self {
        Self { text: Vec::new(), starts: vec![0] }
    }
}

impl Cells {
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        &self.text[self.starts[index] as usize..self.starts[index + 1] as usize - 1]
    }

    /// Ends the cell that is being written with these bytes.
    #[inline]
    pub fn push(&mut self, end: &[u8]) {
        self.text.extend_from_slice(end);
        self.text.push(b'\n');
        self.starts.push(self.text.len() as u32);
    }

    pub fn truncate(&mut self, count: usize) {
        self.starts.truncate(count + 1);
        self.text.truncate(self.starts[count] as usize);
    }
}

/// Rows that were copied out of their lines.
#[derive(Default)]
pub(super) struct Block {
    pub cells: Cells,
    /// The line on which each row starts.
    pub lines: Vec<u64>,
    /// The rows that could not be split, with the cause. They keep their place, with empty cells.
    pub broken: Vec<(usize, String)>,
}

impl Block {
    pub fn clear(&mut self) {
        self.cells.truncate(0);
        self.lines.clear();
        self.broken.clear();
    }

    pub fn push_broken(&mut self, width: usize, line: u64, cause: &Error) {
        self.cells.truncate(self.lines.len() * width);
        (0..width).for_each(|_| self.cells.push(b""));
        self.broken.push((self.lines.len(), cause.to_string()));
        self.lines.push(line);
    }

    pub fn rows<'a>(&'a self, header: &'a Header, padded: bool) -> Rows<'a> {
        let (text, starts, lines) =
            (&self.cells.text, &self.cells.starts, LineNumbers::Each(&self.lines));
        Rows { header, text, starts, lines, broken: &self.broken, padded, noun: "line" }
    }
}

/// The line on which each row starts.
#[derive(Clone, Copy)]
pub(super) enum LineNumbers<'a> {
    From(u64),
    Each(&'a [u64]),
}

pub(crate) struct Rows<'a> {
    pub(super) header: &'a Header,
    pub(super) text: &'a [u8],
    /// As in [`Cells`], row after row.
    pub(super) starts: &'a [u32],
    pub(super) lines: LineNumbers<'a>,
    /// As in [`Block`].
    pub(super) broken: &'a [(usize, String)],
    /// Whether spaces around a cell are padding.
    pub(super) padded: bool,
    /// What messages call a line.
    pub(super) noun: &'a str,
}

/// Reads the columns of one role, and marks the rows in which they are invalid.
pub(crate) struct Field<'a> {
    rows: &'a Rows<'a>,
    role: Role,
    columns: &'a [usize],
    faults: &'a mut Faults,
}

impl<'a> Rows<'a> {
    pub fn len(&self) -> usize {
        (self.starts.len() - 1) / self.header.width()
    }

    #[inline]
    fn cell(&self, row: usize, column: usize) -> &[u8] {
        let index = row * self.header.width() + column;
        let cell = &self.text[self.starts[index] as usize..self.starts[index + 1] as usize - 1];
        if self.padded { cell.trim_ascii() } else { cell }
    }

    /// A cell, or a field that is nested in one.
    #[inline]
    pub fn value(&self, row: usize, column: usize) -> Cow<'_, [u8]> {
        match self.header.path(column) {
            (column, []) => self.cell(row, column).into(),
            (column, path) => json::field(self.cell(row, column), path),
        }
    }

    /// One or more columns, whose faults are marked as those of `role`.
    pub fn field(&'a self, role: Role, columns: &'a [usize], faults: &'a mut Faults) -> Field<'a> {
        Field { rows: self, role, columns, faults }
    }

    /// Marks the rows that could not be split. `first` is the position of this block in `faults`.
    pub fn mark_broken(&self, first: usize, faults: &mut Faults) -> Result<()> {
        self.broken.iter().try_for_each(|(row, cause)| {
            self.mark(first, *row, Role::Item, None, Error::Input(cause.clone()), faults)
        })
    }

    /// Marks a faulty cell, and says where it is if it is the first.
    #[cold]
    pub fn mark(
        &self,
        first: usize,
        row: usize,
        role: Role,
        column: Option<usize>,
        error: Error,
        faults: &mut Faults,
    ) -> Result<()> {
        let (noun, line) = match self.lines {
            LineNumbers::From(first) => (self.noun, first + row as u64),
            LineNumbers::Each(lines) => (self.noun, lines[row]),
        };
        let locate = |error| match column.filter(|_| self.header.width() > 1) {
            Some(at) => {
                within(format!("{noun} {line}, column {}", self.header.describe(at)), error)
            }
            None => within(format_args!("{noun} {line}"), error),
        };
        faults.mark(first + row, role, line, error, locate)
    }
}

impl Field<'_> {
    /// The column, if there is only one and it is not nested.
    fn plain(&self) -> Option<usize> {
        let &[column] = self.columns else { return None };
        (column < self.rows.header.width()).then_some(column)
    }

    /// Appends a number for each row. A plain integer up to `most` may go through `convert`, and
    /// any other cell goes through `parse`.
    pub fn read_numbers<T: Default>(
        mut self,
        values: &mut Vec<T>,
        most: u64,
        convert: impl Fn(u64) -> T,
        mut parse: impl FnMut(&[u8]) -> Result<T>,
    ) -> Result<()> {
        let Some(column) = self.plain() else { return self.read(values, parse) };
        let (rows, known) = (self.rows, values.len());
        reserve(values, rows.len())?;
        let (most, width) = (most.min(NOT_DIGITS - 1), rows.header.width());
        let mut integers = [0; BATCH];
        for first in (0..rows.len()).step_by(BATCH) {
            let integers = &mut integers[..BATCH.min(rows.len() - first)];
            let largest = vectorized(
                #[inline(always)]
                || {
                    read_digits(rows.text, &rows.starts[first * width + column..], width, integers);
                    values.extend(integers.iter().map(|&integer| convert(integer)));
                    integers.iter().fold(0, |largest, &integer| integer.max(largest))
                },
            );
            if largest > most {
                for (row, _) in (first..).zip(&*integers).filter(|(_, integer)| **integer > most) {
                    let parsed = parse(rows.cell(row, column));
                    values[known + row] = parsed.or_else(|error| self.fail(known, row, error))?;
                }
            }
        }
        Ok(())
    }

    /// Appends what `parse` makes of each row, unless there are no columns.
    pub fn read<T: Default>(
        mut self,
        values: &mut Vec<T>,
        mut parse: impl FnMut(&[u8]) -> Result<T>,
    ) -> Result<()> {
        if self.columns.is_empty() {
            return Ok(());
        }
        let (rows, known, plain) = (self.rows, values.len(), self.plain());
        reserve(values, rows.len())?;
        for row in 0..rows.len() {
            let parsed = match plain {
                Some(column) => parse(rows.cell(row, column)),
                None => parse(&self.joined(row)),
            };
            values.push(parsed.or_else(|error| self.fail(known, row, error))?);
        }
        Ok(())
    }

    /// The cells of a row as one: a date and a time with a space between them, and the parts of a
    /// key with commas, of which any within a part is escaped. It is empty if every part is.
    fn joined(&self, row: usize) -> Cow<'_, [u8]> {
        if let &[column] = self.columns {
            return self.rows.value(row, column);
        }
        let mut joined = Vec::new();
        for &column in self.columns {
            for &byte in &*self.rows.value(row, column) {
                let is_escaped = self.role != Role::Time && matches!(byte, b',' | b'\\');
                joined.extend(is_escaped.then_some(b'\\').into_iter().chain([byte]));
            }
            joined.push(if self.role == Role::Time { b' ' } else { b',' });
        }
        joined.truncate(if joined.len() > self.columns.len() { joined.len() - 1 } else { 0 });
        joined.into()
    }

    #[cold]
    fn fail<T: Default>(&mut self, first: usize, row: usize, error: Error) -> Result<T> {
        let column = self.columns.first().copied();
        // A row of totals is no request, even where its sum of keys would pass for one.
        let is_sum = column.is_some_and(|at| is_total(&self.rows.value(row, at)));
        let role = if is_sum { Role::Item } else { self.role };
        self.rows.mark(first, row, role, column, error, self.faults).map(|()| T::default())
    }
}
