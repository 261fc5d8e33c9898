//! Every text format as a table: a header, a sample of rows to judge columns by, and blocks of rows.

mod delimited;
mod digits;
mod json;
mod layout;
mod rows;
mod split;
mod text;

pub(super) use rows::Rows;
pub(super) use text::{byte_order, decode, looks_binary};

use self::delimited::Delimited;
use self::json::JsonLines;
use self::layout::Layout;
use self::text::Text;
use super::numbers::{Decimal, looks_numeric};
use super::{Format, Header, Options, Role, Source};
use crate::{Control, Result};

enum Syntax {
    Delimited(Box<Delimited>),
    Json(JsonLines),
}

pub(super) struct Table {
    pub header: Header,
    pub decimal: Decimal,
    delimiter: Option<u8>,
    /// The number of the line that has the header, or else the first row.
    pub top_line: u64,
    sample: Vec<Vec<String>>,
    text: Text,
    syntax: Syntax,
}

impl Table {
    pub fn open(
        source: Source,
        format: Format,
        options: &Options,
        control: &Control,
    ) -> Result<Self> {
        ensure!(
            options.delimiter.is_none_or(|mark| mark.is_ascii() && !b"\"\r\n".contains(&mark)),
            "delimiter must be an ASCII character other than a quote or a line end"
        );
        ensure!(
            matches!(options.decimal, None | Some(b'.' | b',')),
            "decimal must be \".\" or \",\""
        );
        let mut text = Text::new(source, options.encoding.as_deref(), control)?;
        text.skip(options.skip_lines, control)?;
        // Blank lines must not fill the head, or a header below them would pass for data.
        while text.has_lines(control)? {
            match text.lines().iter().take_while(|&&byte| byte == b'\n').count() {
                0 => break,
                blank => drop(text.consume(blank, blank as u64)),
            }
        }
        let mut table = match format {
            Format::JsonLines => Self::json(text, options, control)?,
            _ => Self::delimited(text, format, options, control)?,
        };
        table.decimal = match options.decimal {
            Some(mark) => Decimal::Given(mark),
            None => Decimal::detect(
                table.sample.iter().flatten().map(String::as_str),
                table.delimiter == Some(b';'),
            ),
        };
        Ok(table)
    }

    fn json(mut text: Text, options: &Options, control: &Control) -> Result<Self> {
        let (mut json, top_line) = (JsonLines::default(), text.line());
        let head = text.head(control)?;
        let header = match json.learn_names(head) {
            names if names.is_empty() => Header::unnamed(1, options),
            names => Header::new(names, options),
        };
        let sample = json.sample(head, top_line)?;
        if !header.is_named() && sample.iter().any(|row| row[0].contains('{')) {
            refuse!("line {top_line}: it is not JSON Lines, which has one object on each line");
        }
        let (syntax, decimal) = (Syntax::Json(json), Decimal::Unknown);
        Ok(Self { header, decimal, delimiter: None, top_line, sample, text, syntax })
    }

    fn delimited(
        mut text: Text,
        format: Format,
        options: &Options,
        control: &Control,
    ) -> Result<Self> {
        let first_line = text.line();
        let layout = Layout::detect(text.head(control)?, first_line, format, options)?;
        text.consume(layout.preamble.bytes, layout.preamble.lines);
        Ok(Self {
            syntax: Syntax::Delimited(Box::new(Delimited::new(&layout))),
            delimiter: Some(layout.dialect.delimiter),
            top_line: text.line() - u64::from(layout.names.is_some()),
            header: match layout.names {
                Some(names) => Header::new(names, options),
                None => Header::unnamed(layout.width, options),
            },
            decimal: Decimal::Unknown,
            sample: layout.sample,
            text,
        })
    }

    pub fn source(&self) -> &Source {
        self.text.source()
    }

    /// Whether fields are separated by spaces, as in the formats of other simulators.
    pub fn is_spaced(&self) -> bool {
        self.delimiter == Some(split::SPACES)
    }

    /// The first cells of a column.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &str> {
        self.sample.iter().map(move |row| row[column].as_str())
    }

    /// Whether most of the first cells of a column pass a test.
    pub fn is_mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        2 * self.sample(column).filter(|cell| test(cell)).count() >= self.sample.len().max(1)
    }

    /// The columns that are known to hold vectors, by their names or their brackets.
    pub fn vector_columns(&self) -> Result<Vec<usize>> {
        let named = self.header.vectors()?;
        if self.header.is_chosen(Role::Vector) {
            return Ok(named);
        }
        let is_list = |cell: &str| {
            let inner = cell.strip_prefix('[').map(str::trim_start);
            inner.and_then(|inner| inner.split([',', ' ', ']']).next()).is_some_and(looks_numeric)
        };
        let is_numbers = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
        if !named.is_empty() && self.is_mostly(named[0], is_numbers) {
            return Ok(named);
        }
        let lists: Vec<_> =
            self.header.spare().into_iter().filter(|&at| self.is_mostly(at, is_list)).collect();
        Ok(if lists.len() == 1 { lists } else { Vec::new() })
    }

    /// The next block of rows, which may be empty; nothing at the end.
    pub fn rows(&mut self, control: &Control) -> Result<Option<Rows<'_>>> {
        control.check()?;
        if !self.text.has_lines(control)? {
            return Ok(None);
        }
        match &mut self.syntax {
            Syntax::Delimited(syntax) => syntax.rows(&mut self.text, &self.header, control),
            Syntax::Json(syntax) => syntax.rows(&mut self.text, &self.header),
        }
        .map(Some)
    }
}
