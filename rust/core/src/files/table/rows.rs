//! A block of a table's rows, as text and the offsets of its cells.
//!
//! With the cells located first, a column is read in one tight loop in which no cell waits for the
//! one before it.

use super::digits::{BATCH, NOT_DIGITS, read_digits};
use crate::files::{Header, reserve, within};
use crate::simd::vectorized;
use crate::{Error, Result};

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

/// The line on which each row starts.
#[derive(Clone, Copy)]
pub(super) enum Lines<'a> {
    From(u64),
    Each(&'a [u64]),
}

pub(in crate::files) struct Rows<'a> {
    pub(super) header: &'a Header,
    pub(super) text: &'a [u8],
    /// As in [`Cells`], row after row.
    pub(super) starts: &'a [u32],
    pub(super) lines: Lines<'a>,
    /// Whether spaces around a cell are padding.
    pub(super) padded: bool,
}

impl Rows<'_> {
    pub fn len(&self) -> usize {
        (self.starts.len() - 1) / self.header.width()
    }

    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> &[u8] {
        let index = row * self.header.width() + column;
        let cell = &self.text[self.starts[index] as usize..self.starts[index + 1] as usize - 1];
        if self.padded { cell.trim_ascii() } else { cell }
    }

    /// Appends the numbers in a column. A plain integer up to `most` goes through `convert`,
    /// and any other cell through `parse`.
    pub fn read_numbers<T>(
        &self,
        column: usize,
        values: &mut Vec<T>,
        most: u64,
        convert: impl Fn(u64) -> T,
        mut parse: impl FnMut(&[u8]) -> Result<T>,
    ) -> Result<()> {
        reserve(values, self.len())?;
        let (most, width) = (most.min(NOT_DIGITS - 1), self.header.width());
        let mut integers = [0; BATCH];
        for first in (0..self.len()).step_by(BATCH) {
            let integers = &mut integers[..BATCH.min(self.len() - first)];
            let largest = vectorized(
                #[inline(always)]
                || {
                    read_digits(self.text, &self.starts[first * width + column..], width, integers);
                    values.extend(integers.iter().map(|&integer| convert(integer)));
                    integers.iter().fold(0, |largest, &integer| integer.max(largest))
                },
            );
            if largest > most {
                let batch = values.len() - integers.len();
                for (at, _) in integers.iter().enumerate().filter(|(_, integer)| **integer > most) {
                    values[batch + at] = self.parse(first + at, column, &mut parse)?;
                }
            }
        }
        Ok(())
    }

    /// Appends what `parse` makes of each cell of a column.
    pub fn read<T>(
        &self,
        column: usize,
        values: &mut Vec<T>,
        mut parse: impl FnMut(&[u8]) -> Result<T>,
    ) -> Result<()> {
        reserve(values, self.len())?;
        for row in 0..self.len() {
            values.push(self.parse(row, column, &mut parse)?);
        }
        Ok(())
    }

    #[inline]
    fn parse<T>(
        &self,
        row: usize,
        column: usize,
        parse: impl FnOnce(&[u8]) -> Result<T>,
    ) -> Result<T> {
        parse(self.cell(row, column)).map_err(|error| self.locate(row, column, error))
    }

    /// Says where a faulty cell is.
    #[cold]
    pub fn locate(&self, row: usize, column: usize, error: Error) -> Error {
        let line = match self.lines {
            Lines::From(first) => first + row as u64,
            Lines::Each(lines) => lines[row],
        };
        match self.header.width() {
            1 => within(format_args!("line {line}"), error),
            _ => {
                within(format_args!("line {line}, column {}", self.header.describe(column)), error)
            }
        }
    }
}
