//! The rows of CSV and its relatives, once the layout is known.
//!
//! A block of plain rows is indexed in place. One with anything else in it (quotes, blank lines,
//! comments, a repeated header, a fault) is copied record by record.

use super::layout::{Layout, is_value};
use super::rows::{BLOCK_CELLS, Block, Cells, LineNumbers, Rows};
use super::split::{Dialect, Span};
use super::text::{Text, decode};
use crate::placeholders::is_spreadsheet_error;
use crate::{Control, Error, Format, Header, MAX_LINE, Result, quoted};

/// The mark that each of several joined files may have begun with.
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// The number of leading columns that are examined to tell a row from a line of a quoted field.
const JUDGED_COLUMNS: usize = 16;

pub(super) struct Delimited {
    dialect: Dialect,
    /// Whether rows start with a number, so that a line starting with `#` or `*` is not one.
    starts_with_value: bool,
    /// The header, if it can be told from data: it comes again where files were joined.
    repeated: Option<Vec<String>>,
    /// The first bytes of the lines that may need more than splitting.
    special: [bool; 256],
    /// The columns of numbers or dates.
    value_columns: Vec<usize>,
    /// Whether a line may be a comment. Among word vectors, `#` is a word.
    has_comments: bool,
    starts: Vec<u32>,
    block: Block,
}

impl Delimited {
    pub fn new(layout: &Layout, format: Format) -> Self {
        let has_values = |&column: &usize| {
            2 * layout.sample.iter().filter(|row| is_value(&row[column])).count()
                > layout.sample.len()
        };
        let value_columns: Vec<_> =
            (0..layout.width.min(JUDGED_COLUMNS)).filter(has_values).collect();
        let starts_with_value = value_columns.first() == Some(&0);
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
            value_columns,
            has_comments: format != Format::WordVectors,
            block: Block::default(),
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
            let (lines, starts) = (LineNumbers::From(text.line()), &self.starts[..=count * width]);
            let text = text.consume(text.lines().len(), count as u64);
            return Ok(Rows {
                header,
                text,
                starts,
                lines,
                broken: &[],
                padded: true,
                noun: "line",
            });
        }
        self.block.clear();
        while !text.lines().is_empty() && self.block.cells.len() < BLOCK_CELLS {
            let line = text.line();
            let cause = match self.record(text.lines(), line, width) {
                Ok(Some(span)) => {
                    text.consume(span.bytes, span.lines);
                    continue;
                }
                Ok(None) if !self.block.lines.is_empty() => break,
                Ok(None) if text.lines().len() > MAX_LINE => {
                    refuse!("line {line}: a quote is not closed")
                }
                Ok(None) if text.read_more(control)? => continue,
                Ok(None) => Error::Input("a quote is not closed".to_owned()),
                Err(error) => error,
            };
            self.block.push_broken(width, line, &cause);
            text.skip(1, control)?;
        }
        Ok(self.block.rows(header, true))
    }

    /// Whether these lines, which quotes have joined into one record, are each a valid row if the
    /// quotes are taken literally. The quotes are then stray ones. Real text over several lines may
    /// have the commas of a row, but is unlikely to have its tabs or its numbers.
    fn are_rows(&self, lines: &[u8], width: usize) -> bool {
        let is_row = |line: &[u8]| {
            let mut cells = Cells::default();
            let has_value =
                |cells: &Cells, column| is_value(&decode(cells.get(column).trim_ascii()));
            Dialect { quotes: false, ..self.dialect }.split(line, &mut cells).is_ok()
                && cells.len() == width
                && self.value_columns.iter().all(|&column| has_value(&cells, column))
        };
        width > 1
            && (self.dialect.delimiter == b'\t' || !self.value_columns.is_empty())
            && lines.split_inclusive(|&byte| byte == b'\n').all(is_row)
    }

    /// Splits the first record of `text` into the block. Returns nothing if it is not whole.
    fn split(&mut self, text: &[u8], width: usize) -> Result<Option<Span>> {
        let known = self.block.cells.len();
        let outcome = self.dialect.split(text, &mut self.block.cells);
        let is_stray = match outcome {
            Ok(Some(span)) => span.lines > 1 && self.are_rows(&text[..span.bytes], width),
            // Programs that write tabs seldom quote, so there a quote need never be closed.
            _ => {
                let lines = text.split_inclusive(|&byte| byte == b'\n').take(2);
                let (count, bytes) = (lines.clone().count(), lines.map(<[u8]>::len).sum());
                self.dialect.delimiter == b'\t'
                    && count == 2
                    && self.are_rows(&text[..bytes], width)
            }
        };
        if !is_stray {
            return outcome;
        }
        self.block.cells.truncate(known);
        Dialect { quotes: false, ..self.dialect }.split(text, &mut self.block.cells)
    }

    /// Keeps the first record of `text` if it is a row. Returns nothing if it is not whole.
    fn record(&mut self, text: &[u8], line: u64, width: usize) -> Result<Option<Span>> {
        let mark = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        let (text, known) = (&text[mark..], self.block.cells.len());
        let Some(span) = self.split(text, width)? else {
            self.block.cells.truncate(known);
            return Ok(None);
        };
        let count = self.block.cells.len() - known;
        let cell = |column: usize| self.block.cells.get(known + column).trim_ascii();
        let filled = (0..count).rposition(|column| !cell(column).is_empty()).map_or(0, |at| at + 1);
        let fits = (filled..=count).contains(&width);
        let is_comment = match text[0] {
            _ if !self.has_comments => false,
            // A spreadsheet's error, such as `#N/A`, is a faulty cell.
            b'#' => !fits || self.starts_with_value && !is_spreadsheet_error(cell(0)),
            b'*' => self.starts_with_value && filled == 1 && cell(0) == b"*",
            _ => false,
        };
        let is_header = |names: &Vec<String>| {
            fits && names.iter().enumerate().all(|(column, name)| name.as_bytes() == cell(column))
        };
        if filled == 0 || is_comment || self.repeated.as_ref().is_some_and(is_header) {
            self.block.cells.truncate(known);
        } else if fits {
            self.block.cells.truncate(known + width);
            self.block.lines.push(line);
        } else {
            let cause = Error::Input(format!(
                "{} has {count} field{} where the table has {width}",
                quoted(text[..span.bytes].trim_ascii()),
                if count == 1 { "" } else { "s" },
            ));
            self.block.push_broken(width, line, &cause);
        }
        Ok(Some(Span { bytes: mark + span.bytes, ..span }))
    }
}
