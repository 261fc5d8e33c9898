//! JSON Lines as a table: the members of the first objects are its columns.
//!
//! Values stay as they are written, so no id passes through a float. A member that is absent or
//! `null` is an empty cell. A line that is no object is a row with one column, which has no name.

use std::borrow::Cow;
use std::fmt;

use hashbrown::HashMap;
use memchr::memchr;
use serde::de::{Deserializer, Error as _, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::layout::SAMPLE_ROWS;
use super::rows::{Cells, Lines, Rows};
use super::text::{Text, decode};
use crate::files::{Header, MAX_COLUMNS, quoted, within};
use crate::{Error, Result};

/// A block ends at this many cells, since short lines may stand for wide rows.
const BLOCK_CELLS: usize = 1 << 18;

#[derive(Default)]
pub(super) struct JsonLines {
    /// The position of each member; none if the lines are not objects.
    columns: HashMap<String, usize>,
    cells: Cells,
    lines: Vec<u64>,
}

impl JsonLines {
    /// Learns the columns from the head of the file, and returns their names.
    pub fn learn_names(&mut self, head: &[u8]) -> Vec<String> {
        let mut names = Vec::new();
        for line in head.split(|&byte| byte == b'\n').take(SAMPLE_ROWS) {
            // A fault is reported when its line is read.
            let _ = members(&decode(line), |name, _| {
                if names.len() < MAX_COLUMNS && !self.columns.contains_key(name) {
                    self.columns.insert(name.to_owned(), names.len());
                    names.push(name.to_owned());
                }
            });
        }
        names
    }

    /// The first rows of `head`, whose first line has the number `line`.
    pub fn sample(&mut self, head: &[u8], line: u64) -> Result<Vec<Vec<String>>> {
        self.parse(head, line, SAMPLE_ROWS)?;
        let width = self.columns.len().max(1);
        let cell = |index| decode(self.cells.get(index)).into_owned();
        let row = |row| (row * width..(row + 1) * width).map(cell).collect();
        Ok((0..self.lines.len()).map(row).collect())
    }

    /// The next block of rows, which may be empty.
    pub fn rows<'a>(&'a mut self, text: &mut Text, header: &'a Header) -> Result<Rows<'a>> {
        let (bytes, lines) = self.parse(text.lines(), text.line(), usize::MAX)?;
        text.consume(bytes, lines);
        let (text, starts) = (&self.cells.text, &self.cells.starts);
        Ok(Rows { header, text, starts, lines: Lines::Each(&self.lines), padded: false })
    }

    /// Reads up to `most` rows, and returns how many bytes and lines they were.
    fn parse(&mut self, text: &[u8], first: u64, most: usize) -> Result<(usize, u64)> {
        self.cells.truncate(0);
        self.lines.clear();
        let (mut bytes, mut line) = (0, first);
        while self.lines.len() < most && self.cells.len() < BLOCK_CELLS {
            let Some(length) = memchr(b'\n', &text[bytes..]) else { break };
            let record = text[bytes..bytes + length].trim_ascii();
            if !record.is_empty() {
                self.record(&decode(record)).map_err(|error| {
                    within(format_args!("line {line}"), explain(record, &error))
                })?;
                self.lines.push(line);
            }
            (bytes, line) = (bytes + length + 1, line + 1);
        }
        Ok((bytes, line - first))
    }

    fn record(&mut self, line: &str) -> serde_json::Result<()> {
        let mut values = vec!["null"; self.columns.len().max(1)];
        if self.columns.is_empty() {
            values[0] = serde_json::from_str::<&RawValue>(line)?.get();
        } else {
            members(line, |name, value| {
                if let Some(&column) = self.columns.get(name) {
                    values[column] = value;
                }
            })?;
        }
        for value in values {
            self.cells.push(unquoted(value)?.as_bytes());
        }
        Ok(())
    }
}

fn explain(line: &[u8], error: &serde_json::Error) -> Error {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    Error::Input(format!(
        "{} is not JSON Lines, which has one whole object on each line ({cause})",
        quoted(line)
    ))
}

/// A string's text, nothing for `null`, and any other value as it is written.
fn unquoted(value: &str) -> serde_json::Result<Cow<'_, str>> {
    Ok(match value.as_bytes() {
        b"null" => "".into(),
        [b'"', inner @ .., b'"'] if !inner.contains(&b'\\') => value[1..=inner.len()].into(),
        [b'"', ..] => serde_json::from_str::<String>(value)?.into(),
        _ => value.into(),
    })
}

/// Calls `visit` with the name and the unparsed value of each member of an object.
fn members<'a>(line: &'a str, visit: impl FnMut(&str, &'a str)) -> serde_json::Result<()> {
    struct Members<F>(F);

    impl<'a, F: FnMut(&str, &'a str)> Visitor<'a> for Members<F> {
        type Value = ();

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> std::result::Result<(), M::Error> {
            while let Some((name, value)) = map.next_entry::<&RawValue, &RawValue>()? {
                self.0(&unquoted(name.get()).map_err(M::Error::custom)?, value.get());
            }
            Ok(())
        }
    }

    let mut parser = serde_json::Deserializer::from_str(line);
    parser.deserialize_map(Members(visit))?;
    parser.end()
}
