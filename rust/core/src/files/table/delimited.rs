//! The rows of CSV and its relatives, once the layout is known.
//!
//! A block of plain rows is indexed in place. One with anything else in it (quotes, blank lines,
//! comments, a repeated header, a fault) is copied record by record.

use super::layout::{Layout, is_value};
use super::rows::{Cells, Lines, Rows};
use super::split::{Dialect, Span};
use super::text::Text;
use crate::files::placeholders::is_spreadsheet_error;
use crate::files::{Header, MAX_LINE, option, quoted, within};
use crate::{Control, Result};

/// The mark that each of several joined files may have begun with.
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub(super) struct Delimited {
    dialect: Dialect,
    /// Whether rows start with a number, so that a line starting with `#` or `*` is not one.
    starts_with_value: bool,
    /// The header, if it can be told from data: it comes again where files were joined.
    repeated: Option<Vec<String>>,
    /// The first bytes of the lines that may need more than splitting.
    special: [bool; 256],
    starts: Vec<u32>,
    cells: Cells,
    lines: Vec<u64>,
}

impl Delimited {
    pub fn new(layout: &Layout) -> Self {
        let values = layout.sample.iter().filter(|row| is_value(&row[0])).count();
        let starts_with_value = 2 * values > layout.sample.len();
        let repeated = layout.names.clone().filter(|names| names.len() > 1 || starts_with_value);
        let initial = repeated.as_ref().and_then(|names| names[0].bytes().next());
        let special = std::array::from_fn(|byte| {
            let byte = byte as u8;
            byte <= b' '
                || [b'#', b'*', BYTE_ORDER_MARK[0], layout.dialect.delimiter].contains(&byte)
                || Some(byte) == initial
        });
        Self {
            dialect: layout.dialect,
            starts_with_value,
            repeated,
            special,
            starts: Vec::new(),
            cells: Cells::default(),
            lines: Vec::new(),
        }
    }

    /// The next block of rows, which may be empty. The text must have a line.
    pub fn rows<'a>(
        &'a mut self,
        text: &'a mut Text,
        header: &'a Header,
        control: &Control,
    ) -> Result<Rows<'a>> {
        let first_name = self.repeated.as_ref().map_or(&b""[..], |names| names[0].as_bytes());
        let is_special = |line: &[u8]| {
            // Keys such as `key17` start like the name `key`, and must not leave the quick way.
            let is_longer = || {
                let rest = line.strip_prefix(first_name);
                rest.is_none_or(|rest| rest[0] > b' ' && rest[0] != self.dialect.delimiter)
            };
            self.special[usize::from(line[0])] && !(line[0].is_ascii_alphanumeric() && is_longer())
        };
        let width = header.width();
        if let Some(count) = self.dialect.index(text.lines(), width, &mut self.starts, is_special) {
            let (lines, starts) = (Lines::From(text.line()), &self.starts[..=count * width]);
            let text = text.consume(text.lines().len(), count as u64);
            return Ok(Rows { header, text, starts, lines, padded: true });
        }
        self.cells.truncate(0);
        self.lines.clear();
        while !text.lines().is_empty() {
            let line = text.line();
            match self.record(text.lines(), line, width) {
                Ok(Some(span)) => drop(text.consume(span.bytes, span.lines)),
                Ok(None) if !self.lines.is_empty() => break,
                Ok(None) if text.lines().len() <= MAX_LINE && text.read_more(control)? => {}
                Ok(None) => refuse!("line {line}: a quote is not closed"),
                Err(error) => return Err(within(format_args!("line {line}"), error)),
            }
        }
        let (text, starts) = (&self.cells.text, &self.cells.starts);
        Ok(Rows { header, text, starts, lines: Lines::Each(&self.lines), padded: true })
    }

    /// Keeps the first record of `text` if it is a row. Returns nothing if it is not whole.
    fn record(&mut self, text: &[u8], line: u64, width: usize) -> Result<Option<Span>> {
        let mark = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let (text, known) = (&text[mark..], self.cells.len());
        let Some(span) = self.dialect.split(text, &mut self.cells)? else {
            self.cells.truncate(known);
            return Ok(None);
        };
        let count = self.cells.len() - known;
        let cell = |column: usize| self.cells.get(known + column).trim_ascii();
        let filled = (0..count).rposition(|column| !cell(column).is_empty()).map_or(0, |at| at + 1);
        let fits = (filled..=count).contains(&width);
        let is_comment = match text[0] {
            // A spreadsheet's error, such as `#N/A`, is a faulty cell.
            b'#' => !fits || self.starts_with_value && !is_spreadsheet_error(cell(0)),
            b'*' => self.starts_with_value && filled == 1 && cell(0) == b"*",
            _ => false,
        };
        let is_header = |names: &Vec<String>| {
            fits && names.iter().enumerate().all(|(column, name)| name.as_bytes() == cell(column))
        };
        if filled == 0 || is_comment || self.repeated.as_ref().is_some_and(is_header) {
            self.cells.truncate(known);
        } else if fits {
            self.cells.truncate(known + width);
            self.lines.push(line);
        } else {
            refuse!(
                "{} has {count} field{} where the table has {width}; mend the line, or check {} \
                 and {}",
                quoted(text[..span.bytes].trim_ascii()),
                if count == 1 { "" } else { "s" },
                option("delimiter"),
                option("skip_lines")
            );
        }
        Ok(Some(Span { bytes: mark + span.bytes, ..span }))
    }
}
