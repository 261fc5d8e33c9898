//! Finds the fields of delimited text, in two ways that agree wherever both apply.
//!
//! [`Dialect::split`] takes one record with its quotes. [`Dialect::index`] takes a whole block that
//! has none, 64 bytes at a time, as simdjson does (Langdale and Lemire, 2019).
//!
//! On rows of three integers, `index` takes 22 ns a row and the `csv` crate 82 ns. With one field
//! in quotes, `split` takes 110 ns and the crate 85 ns. `split` is kept all the same, because the
//! crate lets a quote that never closes swallow the rest of the file without an error, and cannot
//! take a run of spaces as one delimiter.

use memchr::memchr;

use super::rows::Cells;
use crate::simd::{byte_positions, vectorized};
use crate::{MAX_COLUMNS, Result};

/// As a delimiter: any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';

/// As a delimiter: none, so that a line is one field.
pub(super) const WHOLE_LINE: u8 = b'\n';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Dialect {
    pub delimiter: u8,
    /// Whether a field may be in double quotes.
    pub quotes: bool,
}

/// The extent of a record.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub bytes: usize,
    pub lines: u64,
}

impl Dialect {
    /// Appends the fields of the first record of `text`, which is one whole line or more.
    /// Returns nothing if the text ends within quotes.
    pub fn split(self, text: &[u8], cells: &mut Cells) -> Result<Option<Span>> {
        let mut span = Span { bytes: 0, lines: 1 };
        for _ in 0..MAX_COLUMNS {
            let start = self.skip_padding(text, span.bytes);
            let mut end = None;
            if self.quotes && text[start] == b'"' {
                let known = cells.len();
                let Some((closed, breaks)) = unquote(text, start, cells) else { return Ok(None) };
                let next = self.skip_padding(text, closed);
                if self.ends_field(text[closed]) || self.ends_field(text[next]) {
                    span.lines += breaks;
                    end = Some(if self.delimiter == SPACES { closed } else { next });
                } else if breaks == 0 {
                    // As in `"Heat" trailer`: the quotes are part of the text.
                    cells.truncate(known);
                } else {
                    refuse!("a quote is not closed");
                }
            }
            let end = end.unwrap_or_else(|| {
                let length = text[start..].iter().take_while(|&&b| !self.ends_field(b)).count();
                cells.push(&text[start..start + length]);
                start + length
            });
            let next = self.skip_padding(text, end);
            if text[next] == b'\n' {
                return Ok(Some(Span { bytes: next + 1, ..span }));
            }
            span.bytes = end + 1;
        }
        refuse!("there are more than {MAX_COLUMNS} fields")
    }

    #[inline]
    fn ends_field(self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == b'\t' && self.delimiter == SPACES
    }

    #[inline]
    fn skip_padding(self, text: &[u8], start: usize) -> usize {
        let is_padding = |&&byte: &&u8| byte == b' ' || byte == b'\t' && self.delimiter != b'\t';
        start + text[start..].iter().take_while(is_padding).count()
    }

    /// Writes where each field of `text` starts, and then where the next would, to the front of
    /// `starts`. Returns the number of rows if the text is plain: no quotes, `width` fields on
    /// every line, and no line for which `is_special` holds.
    pub fn index(
        self,
        text: &[u8],
        width: usize,
        starts: &mut Vec<u32>,
        is_special: impl Fn(&[u8]) -> bool,
    ) -> Option<usize> {
        if self.quotes && memchr(b'"', text).is_some() || self.has_wide_gaps(text) {
            return None;
        }
        starts.resize(starts.len().max(text.len() + 1), 0);
        let (fields, rows) = vectorized(
            #[inline(always)]
            || self.find_ends(text, &mut starts[1..]),
        );
        if fields != rows * width {
            return None;
        }
        let mut start = 0;
        let is_plain = |row: &[u32]| {
            let line = &text[start..row[width - 1] as usize];
            start += line.len();
            line.last() == Some(&b'\n') && !is_special(line)
        };
        starts[1..=fields].chunks_exact(width).all(is_plain).then_some(rows)
    }

    /// Writes the offset after each delimiter and line end, and counts the fields and the lines.
    #[inline(always)]
    fn find_ends(self, text: &[u8], offsets: &mut [u32]) -> (usize, usize) {
        let (blocks, rest) = text.as_chunks::<64>();
        let mut last = [0xff; 64];
        last[..rest.len()].copy_from_slice(rest);
        let (mut fields, mut lines) = (0, 0);
        for index in 0..=blocks.len() {
            let block = blocks.get(index).unwrap_or(&last);
            let line_ends = byte_positions(block, b'\n');
            let mut ends = line_ends | byte_positions(block, self.delimiter);
            let count = ends.count_ones() as usize;
            for offset in &mut offsets[fields..fields + count] {
                *offset = 64 * index as u32 + ends.trailing_zeros() + 1;
                ends &= ends.wrapping_sub(1);
            }
            fields += count;
            lines += line_ends.count_ones() as usize;
        }
        (fields, lines)
    }

    /// Whether spaces delimit and some gap is not exactly one space between two fields.
    fn has_wide_gaps(self, text: &[u8]) -> bool {
        let has = |gap: &[u8]| memchr::memmem::find(text, gap).is_some();
        self.delimiter == SPACES && (has(b"\t") || has(b"  ") || has(b" \n"))
    }
}

/// Appends the field whose opening quote is at `start`. Returns the offset after its closing
/// quote, and the number of line breaks in it.
#[inline]
fn unquote(text: &[u8], start: usize, cells: &mut Cells) -> Option<(usize, u64)> {
    let (mut from, mut breaks) = (start + 1, 0);
    loop {
        // Most fields are too short for memchr to pay.
        let is_quote = |&byte: &u8| {
            breaks += u64::from(byte == b'\n');
            byte == b'"'
        };
        let quote = from + text[from..].iter().position(is_quote)?;
        if text[quote + 1] != b'"' {
            cells.push(&text[from..quote]);
            return Some((quote + 1, breaks));
        }
        cells.text.extend_from_slice(&text[from..=quote]);
        from = quote + 2;
    }
}
