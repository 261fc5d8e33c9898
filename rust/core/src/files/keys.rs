//! Reads a column of keys or ids from a table.
//!
//! The head of the table decides whether the keys are integers. If so, `17.0` is 17, and a word
//! that stands for a missing value or a total is an error rather than one more item.

use super::names::PLAIN_KEYS;
use super::numbers::{integer_as_float, numeral};
use super::placeholders::is_placeholder;
use super::table::{Rows, Table, decode};
use super::{Dictionary, Names, quoted};
use crate::Result;

pub(super) struct KeyColumn {
    column: usize,
    dictionary: Dictionary,
}

impl KeyColumn {
    pub fn new(table: &Table, column: usize) -> Result<Self> {
        let is_integer =
            |cell: &str| numeral(cell).is_some() || !matches!(integer_as_float(cell), Ok(None));
        let cells = || table.sample(column);
        let integers =
            cells().all(|cell| is_integer(cell) || is_placeholder(cell)) && cells().any(is_integer);
        let names = if integers { Names::integers(false) } else { Names::default() };
        Ok(Self { column, dictionary: Dictionary::continuing(&names)? })
    }

    pub fn names(&self) -> &Names {
        self.dictionary.names()
    }

    /// Appends the key of each row.
    pub fn read(&mut self, rows: &Rows, keys: &mut Vec<u64>) -> Result<()> {
        match self.names().among_integers() {
            true => {
                rows.read_numbers(self.column, keys, PLAIN_KEYS, |key| key, |cell| self.key(cell))
            }
            false => rows.read(self.column, keys, |cell| match self.dictionary.find(cell) {
                Ok(known) => Ok(known),
                Err(_) => self.key(cell),
            }),
        }
    }

    fn key(&mut self, cell: &[u8]) -> Result<u64> {
        if cell.is_empty() {
            refuse!("the key is missing");
        }
        if cell[0] == 0 || cell[cell.len() - 1] == 0 {
            refuse!("{} has NUL bytes, as a damaged file does", quoted(cell));
        }
        let text = decode(cell);
        if self.names().among_integers() && numeral(&text).is_none() {
            if let Some(integer) = integer_as_float(&text)? {
                return self.dictionary.key(&integer.to_string());
            }
            if is_placeholder(&text) {
                refuse!("{} is no key, where the other keys are integers", quoted(cell));
            }
        }
        self.dictionary.key(&text)
    }
}
