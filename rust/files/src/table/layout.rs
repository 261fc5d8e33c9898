//! Detects the delimiter of a table, where it starts and whether it has a header.
//!
//! The head of the file is split under each delimiter in turn. A row of known column names is the
//! best evidence, and settles all three. Failing that, the delimiter is the first to give rows of
//! one width, and a header is text above numbers. A first row that could as well be data is an
//! error, since either guess could shift every count by one.

use std::cmp::Reverse;

use super::rows::Cells;
use super::split::{Dialect, SPACES, Span, WHOLE_LINE};
use super::text::decode;
use crate::columns::{is_column_name, simplified};
use crate::dates::looks_like_date;
use crate::numbers::{looks_numeric, numeral};
use crate::placeholders::is_placeholder;
use crate::{Format, MAX_COLUMNS, Options, Result, option, quoted};

/// The most rows that detection looks at.
pub(super) const SAMPLE_ROWS: usize = 200;

/// The most rows of titles and notes above a header.
const MAX_TITLES: usize = 30;

/// A comma comes after a semicolon, since it may be a decimal mark.
const DELIMITERS: [u8; 6] = [b'\t', b';', b',', b'|', SPACES, WHOLE_LINE];

pub(super) struct Layout {
    pub dialect: Dialect,
    pub names: Option<Vec<String>>,
    pub width: usize,
    /// All that comes before the first row of data.
    pub preamble: Span,
    /// The first rows of data that have the right width.
    pub sample: Vec<Vec<String>>,
}

/// A record that is not blank.
struct Record {
    cells: Vec<String>,
    /// The text before this record, and the text up to its end.
    before: Span,
    through: Span,
    /// Whether it is among the lines at the top that start with `# `, which is not in `cells`.
    is_comment: bool,
}

impl Record {
    /// The number of cells up to the last that is not empty.
    fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    fn fits(&self, width: usize) -> bool {
        (self.filled()..=self.cells.len()).contains(&width)
    }

    fn shape(&self) -> impl Iterator<Item = bool> {
        self.cells[..self.filled()].iter().map(|cell| is_value(cell))
    }
}

/// Whether a cell is a number, a date, a list of numbers or JSON, and so hardly a column's name.
pub(super) fn is_value(cell: &str) -> bool {
    let is_list = || {
        cell.strip_prefix('[')
            .is_some_and(|list| list.split([',', ' ', ']']).next().is_some_and(looks_numeric))
    };
    looks_numeric(cell)
        || looks_like_date(cell)
        || is_list()
        || cell.starts_with("{\"")
        || cell.starts_with("[{")
}

/// The head of the file under one dialect.
struct Reading {
    dialect: Dialect,
    records: Vec<Record>,
    /// The number of comments at the top.
    comments: usize,
}

impl Layout {
    /// `first_line` is the number of the first line of `head`.
    pub fn detect(head: &[u8], first_line: u64, format: Format, options: &Options) -> Result<Self> {
        let (start, declared) = match head {
            [b's', b'e', b'p', b'=', mark, b'\n', ..] if mark.is_ascii() => {
                (Span { bytes: 6, lines: 1 }, Some(*mark))
            }
            _ => (Span { bytes: 0, lines: 0 }, None),
        };
        let delimiters = match (options.delimiter.or(declared), format) {
            (_, Format::Keys | Format::Lirs) => &[WHOLE_LINE][..],
            (_, Format::WordVectors) => return Ok(Self::word_vectors(head)),
            (Some(delimiter), _) => &[delimiter],
            (None, Format::Twemcache) => b",",
            (None, Format::Webcachesim | Format::Arc) => &[SPACES],
            (None, _) => &DELIMITERS,
        };
        let is_table = matches!(format, Format::Csv | Format::Tsv);
        let read = |&delimiter: &u8| {
            // In a plain list a quote is a character like any other, unless the list starts with
            // one.
            let quotes = delimiter != WHOLE_LINE || is_table || starts_quoted(head, format);
            Reading::new(head, start, Dialect { delimiter, quotes })
        };
        let first = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let count = |mark: &u8| memchr::memchr_iter(*mark, first).count();
        let marks = delimiters.iter().filter(|&&mark| mark != SPACES && !first.contains(&b'"'));
        if marks.map(count).any(|marks| marks >= MAX_COLUMNS) {
            refuse!("line {first_line}: there are more than {MAX_COLUMNS} fields");
        }
        let readings: Vec<_> = delimiters.iter().map(read).collect();

        let named = readings.iter().filter_map(|reading| {
            reading.named_header(options).map(|(row, known)| (reading, row, known))
        });
        let (reading, top, has_header) = match named.min_by_key(|&(_, _, known)| Reverse(known)) {
            Some((reading, row, _)) if options.header != Some(false) => (reading, row, true),
            _ => {
                let mut regular = readings.iter().filter_map(|r| Some((r, r.regular_from()?)));
                let last = &readings[readings.len() - 1];
                let (reading, top) = regular.next().unwrap_or((last, last.comments));
                let has_header = match options.header {
                    Some(given) => given,
                    None if format == Format::Twemcache => false,
                    None => reading.starts_with_header(top, first_line)?,
                };
                // Only a header shows that the rows above it are titles.
                (reading, if has_header { top } else { reading.comments }, has_header)
            }
        };
        Ok(reading.layout(start, top, has_header))
    }

    /// A word and its coordinates on each line, where a word may be any mark. word2vec starts with
    /// a line of two numbers, those of the words and of the coordinates.
    fn word_vectors(head: &[u8]) -> Self {
        let dialect = Dialect { delimiter: SPACES, quotes: false };
        let lines = head.split_inclusive(|&byte| byte == b'\n').take(SAMPLE_ROWS);
        let words = |line| decode(line).split_ascii_whitespace().map(str::to_owned).collect();
        let mut sample: Vec<Vec<String>> = lines.clone().map(words).collect();
        let has_counts = matches!(&sample[..], [first, second, ..]
            if first.len() == 2 && first[1] == second.len().saturating_sub(1).to_string());
        let skipped = usize::from(has_counts);
        let preamble =
            Span { bytes: lines.take(skipped).map(<[u8]>::len).sum(), lines: skipped as u64 };
        sample.drain(..skipped);
        let width = sample.first().map_or(1, Vec::len).max(1);
        sample.retain(|row| row.len() == width);
        Self { dialect, names: None, width, preamble, sample }
    }
}

fn starts_quoted(head: &[u8], format: Format) -> bool {
    let first = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
    format == Format::Text && matches!(first.trim_ascii(), [b'"', .., b'"'])
}

impl Reading {
    fn new(head: &[u8], start: Span, dialect: Dialect) -> Self {
        let (mut records, mut comments, mut before) = (Vec::new(), 0, start);
        let mut cells = Cells::default();
        while before.bytes < head.len() && records.len() < SAMPLE_ROWS + comments {
            let rest = &head[before.bytes..];
            let is_comment = records.len() == comments
                && matches!(rest, [b'#', b' ' | b'\t' | b'#' | b'\n', ..]);
            let (mark, quotes) = (usize::from(is_comment), dialect.quotes && !is_comment);
            cells.truncate(0);
            // A fault is for the reader to report, if this is the dialect that it gets.
            let Ok(Some(span)) = Dialect { quotes, ..dialect }.split(&rest[mark..], &mut cells)
            else {
                break;
            };
            let through =
                Span { bytes: before.bytes + mark + span.bytes, lines: before.lines + span.lines };
            let text = |index| decode(cells.get(index).trim_ascii()).into_owned();
            let cells = (0..cells.len()).map(text).collect();
            let record = Record { cells, before, through, is_comment };
            if record.filled() > 0 || is_comment {
                comments += mark;
                records.push(record);
            }
            before = through;
        }
        Self { dialect, records, comments }
    }

    /// The first record that is a header by its names, and how many of them are known.
    fn named_header(&self, options: &Options) -> Option<(usize, usize)> {
        let known = |row: usize| {
            let cells = &self.records.get(row)?.cells;
            let known = cells.iter().filter(|cell| is_column_name(cell, options)).count();
            (known > 0 && self.could_be_header(row, known)).then_some((row, known))
        };
        // NumPy and libCacheSim write the header as the last comment.
        let rows = (self.comments..self.records.len()).take(MAX_TITLES);
        let (row, count) = rows.chain(self.comments.checked_sub(1)).find_map(known)?;
        // Names of groups of columns may stand above the names of the columns.
        let is_better = |&(next, more): &(usize, usize)| {
            let has_values = |record: &Record| record.shape().any(|is_value| is_value);
            !has_values(&self.records[next])
                && (more > count || self.records.get(next + 1).is_some_and(has_values))
                && self.records[next].filled() > 1
        };
        known(row + 1).filter(is_better).or(Some((row, count)))
    }

    fn could_be_header(&self, row: usize, known: usize) -> bool {
        let (record, below) = (&self.records[row], &self.records[row + 1..]);
        let above = &self.records[self.comments.min(row)..row];
        let width = record.filled();
        let is_like_data =
            |other: &Record| below.first().is_none_or(|data| other.shape().eq(data.shape()));
        let numbers: Vec<_> = record.cells.iter().filter(|cell| is_value(cell)).collect();
        let is_plausible = (numbers.is_empty() || numbers.len() > 1 && counts_up(&numbers))
            && !above.iter().any(is_like_data);
        let next_fits =
            below.first().is_none_or(|next| next.fits(record.cells.len()) || next.fits(width));
        match self.dialect.delimiter {
            WHOLE_LINE => {
                let after_gap = above.last().is_some_and(|title| {
                    above.len() <= 3 && title.through.lines < record.before.lines
                });
                let has_space = |other: &Record| other.cells[0].contains(' ');
                let after_title =
                    matches!(above, [title] if has_space(title)) && !below.iter().any(has_space);
                // Among words, a name that comes again may be just one of them.
                let recurs = below.iter().any(|other| other.cells == record.cells);
                (is_plausible || after_gap || after_title) && (!recurs || is_value_column(below, 0))
            }
            SPACES => {
                width > 1 && 2 * known >= width && is_plausible && mostly(below, |r| r.fits(width))
            }
            _ if record.is_comment => width > 1 && next_fits,
            _ if width == 1 => {
                record.cells.len() > 1 && is_plausible && below.iter().all(|r| r.filled() == 1)
            }
            _ => known > 1 && (row == self.comments || next_fits) || is_plausible && next_fits,
        }
    }

    /// The record from which on nearly all have one width of two fields or more.
    fn regular_from(&self) -> Option<usize> {
        let records = &self.records[self.comments..];
        let first = records.first()?;
        let usual = records[records.len() / 2].cells.len();
        let top = records.iter().position(|record| record.cells.len() == usual)?;
        let body = &records[top..];
        // Words have spaces between them too, so a table needs a column of numbers to show.
        let has_values = || (0..usual).any(|column| is_value_column(body, column));
        let is_regular = usual > 1
            && top <= MAX_TITLES
            && (top == 0 || body.len() > 1)
            && mostly(body, |record| record.cells.len() == usual)
            && (self.dialect.delimiter != SPACES || has_values());
        // Ragged rows of numbers are a faulty table, not a list of keys.
        let is_numbers = first.filled() > 1 && first.shape().all(|is_value| is_value);
        is_regular.then_some(self.comments + top).or(is_numbers.then_some(self.comments))
    }

    /// Whether a record with no known name in it is a header, going by the rows below it.
    fn starts_with_header(&self, top: usize, first_line: u64) -> Result<bool> {
        let [first, below @ ..] = &self.records[top..] else { return Ok(false) };
        let cells = &first.cells[..first.filled()];
        let is_name = |cell: &String| !is_value(cell) && !is_placeholder(cell);
        let of_values: Vec<_> = (cells.iter().enumerate())
            .filter_map(|(column, cell)| is_value_column(below, column).then_some(cell))
            .collect();
        let verdict = match cells {
            // pandas leaves its index without a name, and numbers the columns that have none.
            [index, names @ ..] if index.is_empty() => {
                Some(counts_up(names) || names.iter().any(is_name))
            }
            [_, _, ..] if cells[0] == "0" && counts_up(cells) => {
                let has_fractions = |r: &Record| r.cells.iter().any(|cell| cell.contains('.'));
                match below.iter().any(has_fractions) {
                    true => (cells.len() > 2).then_some(true),
                    false => (cells.len() <= 3).then_some(false),
                }
            }
            [only] if is_name(only) => lone_header(only, below),
            _ if !of_values.is_empty() => Some(of_values.into_iter().all(is_name)),
            _ => (!cells.iter().all(is_name)).then_some(false),
        };
        match verdict {
            Some(verdict) => Ok(verdict),
            None => refuse!(
                "line {}: {} may be a header or data; set {} to true or false{}",
                first_line + first.before.lines,
                quoted(cells.join(&char::from(self.dialect.delimiter).to_string())),
                option("header"),
                match cells.len() {
                    1 => String::new(),
                    _ => format!(", or {} to keys if each line is one key", option("format")),
                }
            ),
        }
    }

    fn layout(&self, start: Span, top: usize, has_header: bool) -> Layout {
        let header = self.records.get(top).filter(|_| has_header);
        let data = &self.records[(top + usize::from(has_header)).min(self.records.len())..];
        let comments = self.records[..self.comments].last();
        let width = match (header, data.first()) {
            (Some(header), Some(first)) if header.fits(first.filled()) => first.filled(),
            (Some(header), _) => header.filled(),
            (None, first) => {
                let widest = data.iter().map(Record::filled).max().unwrap_or(1);
                first.map_or(1, |first| widest.min(first.cells.len()))
            }
        };
        let rows = data.iter().filter(|record| record.fits(width));
        let sample: Vec<_> = rows.map(|record| record.cells[..width].to_vec()).collect();
        let mut dialect = self.dialect;
        // Under a list of integers, `12,13` is a faulty row and not a key.
        if dialect.delimiter == WHOLE_LINE && mostly(data, |r| numeral(&r.cells[0]).is_some()) {
            dialect.delimiter = b',';
        }
        Layout {
            dialect,
            names: header.map(|header| header.cells[..width].to_vec()),
            width,
            preamble: header.or(comments).map_or(start, |last| last.through),
            sample,
        }
    }
}

/// Whether the word above a single column is its name; nothing if that cannot be told.
fn lone_header(word: &str, below: &[Record]) -> Option<bool> {
    const ENDINGS: [&str; 8] = ["id", "key", "name", "number", "url", "item", "address", "label"];
    const GENERIC: [&str; 7] =
        ["request", "requests", "trace", "page", "file", "resource", "value"];
    let (name, cells) = (simplified(word), || below.iter().map(|record| record.cells[0].as_str()));
    let is_compound = |cell: &str| {
        cell.rsplit_once('_').is_some_and(|(_, last)| ENDINGS.contains(&&*last.to_lowercase()))
    };
    let is_wordlike = word.chars().all(|c| c.is_alphabetic() || "_- ".contains(c));
    let is_coded = |cell: &str| cell.contains(|c: char| c.is_ascii_digit() || c == '/');
    if !below.is_empty() && cells().all(|cell| is_value(cell) && cell.starts_with(['{', '['])) {
        return Some(true);
    }
    if is_wordlike && is_compound(word) && !cells().any(is_compound) {
        return Some(true);
    }
    if is_wordlike && !below.is_empty() && cells().all(is_coded) {
        return ENDINGS.iter().any(|ending| name.ends_with(ending)).then_some(true);
    }
    let is_doubtful = is_column_name(word, &Options::default())
        || is_wordlike && GENERIC.contains(&&*name)
        || below.len() > 2 && cells().all(|cell| numeral(cell).is_some());
    (!is_doubtful).then_some(false)
}

/// Whether nine in ten of the records pass the test, or all but one of a few.
fn mostly(records: &[Record], test: impl Fn(&Record) -> bool) -> bool {
    let failures = records.iter().filter(|record| !test(record)).count();
    failures <= (records.len() / 10).max(usize::from(records.len() > 3))
}

fn is_value_column(records: &[Record], column: usize) -> bool {
    let has_value = |record: &&Record| record.cells.get(column).is_some_and(|cell| is_value(cell));
    2 * records.iter().filter(has_value).count() > records.len()
}

/// Whether the cells are consecutive integers from 0 or from 1.
fn counts_up(cells: &[impl AsRef<str>]) -> bool {
    let from = |first| (first..).zip(cells).all(|(n, cell)| numeral(cell.as_ref()) == Some(n));
    from(0) || from(1)
}
