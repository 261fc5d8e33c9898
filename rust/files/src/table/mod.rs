//! Every text format as a table: a header with a sample to judge columns by, and blocks of rows.

mod delimited;
mod digits;
mod json_documents;
mod json_lines;
mod known_layouts;
mod layout;
mod lines;
mod rows;
mod server_logs;
mod split;
mod text;

pub(super) use rows::{Field, Rows};
pub(super) use server_logs::server_format;
pub(super) use text::{byte_order, decode, looks_binary};

use self::delimited::Delimited;
use self::json_lines::JsonLines;
use self::layout::{Layout, SAMPLE_ROWS};
use self::lines::Lines;
use self::server_logs::ServerLog;
use self::text::Text;
use super::numbers::Decimal;
use super::{Format, HEAD, Header, Options, Plan, Source, within};
use crate::{Control, Error, Result};

enum Syntax {
    Delimited(Box<Delimited>),
    Lines(Lines),
}

pub(super) struct Table {
    pub header: Header,
    pub decimal: Decimal,
    /// The format, as exactly as it is now known.
    format: Format,
    /// The number of the line that has the header, or else the first row.
    pub top_line: u64,
    /// What messages call a line: a "record" if the lines are not those of the file.
    noun: &'static str,
    /// The columns in use that have had no value so far, as a misspelt field never has.
    still_empty: Vec<usize>,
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
        let is_json = matches!(format, Format::Json | Format::JsonLines);
        let is_document = is_json && json_documents::to_lines(&mut text, format, control)?;
        // Blank lines must not fill the head, or a header below them would pass for data.
        while text.has_lines(control)? {
            match text.lines().iter().take_while(|&&byte| byte == b'\n').count() {
                0 => break,
                blank => drop(text.consume(blank, blank as u64)),
            }
        }
        let mut table = match format {
            _ if is_document => {
                Self { noun: "record", ..Self::json(text, Format::Json, options, control)? }
            }
            _ if is_json => Self::json(text, Format::JsonLines, options, control)?,
            Format::AccessLog | Format::RedisMonitor => Self::of_lines(
                text,
                format,
                || Lines::new(ServerLog::new(format)),
                options,
                control,
            )?,
            _ => Self::delimited(text, format, options, control)?,
        };
        table.decimal = options.decimal.map_or(table.decimal, Decimal::Given);
        Ok(table)
    }

    fn json(mut text: Text, format: Format, options: &Options, control: &Control) -> Result<Self> {
        let head = text.head(control)?;
        let mut parser = JsonLines::new(head);
        let has_more = head.len() >= HEAD || memchr::memchr_iter(b'\n', head).count() > SAMPLE_ROWS;
        let table = Self::of_lines(text, format, || Lines::new(parser.clone()), options, control)?;
        // A member that the user has named may first appear below the sample.
        let late = table.header.unknown_names();
        if late.is_empty() || !has_more || !table.header.is_named() {
            return Ok(table);
        }
        late.iter().for_each(|path| parser.add(path.split('.').next().unwrap_or(path)));
        Self::of_lines(table.text, format, || Lines::new(parser.clone()), options, control)
    }

    fn of_lines(
        mut text: Text,
        format: Format,
        start: impl Fn() -> Lines,
        options: &Options,
        control: &Control,
    ) -> Result<Self> {
        let (top_line, lines) = (text.line(), start());
        let sample = start().sample(text.head(control)?, top_line)?;
        let mut header = Header::new(lines.parser.names(), sample, options);
        header.is_published = matches!(format, Format::AccessLog | Format::RedisMonitor);
        Ok(Self::new(header, format, top_line, text, Syntax::Lines(lines)))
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
        let top_line = text.line() - u64::from(layout.names.is_some());
        let syntax = Syntax::Delimited(Box::new(Delimited::new(&layout, format)));
        let (delimiter, cells) = (layout.dialect.delimiter, layout.sample.iter().flatten());
        let decimal = Decimal::detect(cells.map(String::as_str), delimiter == b';');

        let mut sample = vec![Vec::new(); layout.width];
        for row in layout.sample {
            sample.iter_mut().zip(row).for_each(|(column, cell)| column.push(cell));
        }
        let header = Header::new(layout.names.unwrap_or_default(), sample, options);
        let published = known_layouts::recognise(&header, format, delimiter);
        let (format, header) = match published.map_err(|e| within(format!("line {top_line}"), e))? {
            Some((format, names)) => (format, header.renamed(names)),
            None if !matches!(format, Format::Text | Format::Csv | Format::Tsv) => (format, header),
            None if layout.width == 1 && !header.is_named() => (Format::Keys, header),
            None if delimiter == split::SPACES => (Format::Text, header),
            None => (if delimiter == b'\t' { Format::Tsv } else { Format::Csv }, header),
        };
        Ok(Self { decimal, ..Self::new(header, format, top_line, text, syntax) })
    }

    fn new(header: Header, format: Format, top_line: u64, text: Text, syntax: Syntax) -> Self {
        let (decimal, still_empty) = (Decimal::Unknown, Vec::new());
        Self { header, decimal, format, top_line, noun: "line", still_empty, text, syntax }
    }

    /// Chooses the columns to read.
    pub fn plan(&mut self, choose: impl FnOnce(&Header) -> Result<Plan>) -> Result<Plan> {
        let place = format!("{} {}", self.noun, self.top_line);
        let plan = choose(&self.header).map_err(|error| within(place, error))?;
        let is_empty = |&column: &usize| self.header.sample(column).all(str::is_empty);
        let asked = plan.columns.iter().filter(|column| self.header.is_chosen(column.role));
        if self.header.rows() > 0 {
            self.still_empty = asked.map(|column| column.index).filter(is_empty).collect();
        }
        Ok(Plan { format: Some(self.format), ..plan })
    }

    pub fn source(&self) -> &Source {
        self.text.source()
    }

    /// The fields and lines that have been left out so far, and the reason for each.
    pub fn unused(&self) -> Vec<(String, String)> {
        match &self.syntax {
            Syntax::Lines(lines) => lines.parser.unused(),
            Syntax::Delimited(_) => Vec::new(),
        }
    }

    /// The next block of rows, which may be empty; nothing at the end.
    pub fn rows(&mut self, control: &Control) -> Result<Option<Rows<'_>>> {
        control.check()?;
        let Self { header, text, still_empty, noun, .. } = self;
        if !text.has_lines(control)? {
            return match still_empty.first() {
                Some(&column) => Err(Error::EmptyColumn(format!(
                    "no row has a value for {}",
                    header.describe(column)
                ))),
                None => Ok(None),
            };
        }
        let rows = match &mut self.syntax {
            Syntax::Delimited(syntax) => syntax.rows(text, header, control)?,
            Syntax::Lines(syntax) => {
                let (bytes, lines) = syntax.read(text.lines(), text.line(), usize::MAX);
                text.consume(bytes, lines);
                Rows { noun, ..syntax.block.rows(header, false) }
            }
        };
        still_empty.retain(|&column| (0..rows.len()).all(|row| rows.value(row, column).is_empty()));
        Ok(Some(rows))
    }
}
