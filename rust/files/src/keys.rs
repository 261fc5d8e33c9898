//! Reads a column of keys or ids from a table.
//!
//! The head of the table decides whether the keys are integers. If so, `17.0` is 17, and a word
//! that stands for a missing value or a total is an error rather than one more item.

use super::names::PLAIN_KEYS;
use super::numbers::{integer_as_float, numeral};
use super::placeholders::is_placeholder;
use super::table::{Field, decode};
use super::{Dictionary, Header, Names, quoted};
use crate::Result;

pub(crate) struct KeyColumn {
    dictionary: Dictionary,
}

impl KeyColumn {
    /// Keys that are numbered in order of appearance, whatever they are.
    pub fn of_names() -> Self {
        Self { dictionary: Dictionary::default() }
    }

    /// Keys that are integers if they are in one column and its sample is.
    pub fn new(header: &Header, columns: &[usize]) -> Result<Self> {
        let &[column] = columns else { return Ok(Self::of_names()) };
        let is_integer =
            |cell: &str| numeral(cell).is_some() || !matches!(integer_as_float(cell), Ok(None));
        let cells = || header.sample(column);
        let integers =
            cells().all(|cell| is_integer(cell) || is_placeholder(cell)) && cells().any(is_integer);
        if integers { Self::of_integers() } else { Ok(Self::of_names()) }
    }

    /// Keys that stand for themselves, but for any that is no integer.
    pub fn of_integers() -> Result<Self> {
        Ok(Self { dictionary: Dictionary::continuing(&Names::integers(false))? })
    }

    pub fn names(&self) -> &Names {
        self.dictionary.names()
    }

    /// Appends the key of each row.
    pub fn read(&mut self, field: Field, keys: &mut Vec<u64>) -> Result<()> {
        match self.names().among_integers() {
            true => field.read_numbers(keys, PLAIN_KEYS, |key| key, |cell| self.key(cell)),
            false => {
                field.read(keys, |cell| self.dictionary.find(cell).or_else(|_| self.key(cell)))
            }
        }
    }

    pub fn key(&mut self, cell: &[u8]) -> Result<u64> {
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
