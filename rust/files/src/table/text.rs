//! Whole lines of text, each ending in a line feed, whatever the file's encoding and line ends.
//!
//! A file with no byte-order mark and no named encoding is UTF-8 if its head nearly is, and
//! Windows-1252 otherwise. That gives every byte a character of its own, so keys in any other code
//! page look wrong but are counted right.

use std::borrow::Cow;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use memchr::{memchr, memchr_iter, memrchr};

use super::json_documents::Reflow;
use crate::{Control, Error, HEAD, MAX_LINE, Result, Source, option, reserve};

/// A cell as text. A stray byte that is not UTF-8 is taken for Windows-1252.
#[inline]
pub(crate) fn decode(cell: &[u8]) -> Cow<'_, str> {
    str::from_utf8(cell).map(Cow::Borrowed).unwrap_or_else(|_| {
        let stray = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        let parts =
            cell.utf8_chunks().flat_map(|part| [part.valid().into(), stray(part.invalid())]);
        Cow::Owned(parts.collect())
    })
}

/// Whether over a fifth of the text beyond ASCII is invalid as UTF-8. Much of a two-byte code page
/// is valid by accident.
fn is_code_page(head: &[u8]) -> bool {
    let invalid: usize = head.utf8_chunks().map(|part| part.invalid().len()).sum();
    // The head may end in the first three bytes of a character.
    let invalid = invalid.saturating_sub(if head.len() < HEAD { 0 } else { 3 });
    5 * invalid > head.iter().filter(|byte| !byte.is_ascii()).count()
}

/// The encoding that the first bytes mark, and the length of the mark.
pub(crate) fn byte_order(head: &[u8]) -> Option<(&'static Encoding, usize)> {
    // UTF-16 without a mark shows in a start that is all ASCII, with every other byte zero.
    let units = &head.as_chunks::<2>().0[..(head.len() / 2).min(16)];
    let is_ascii = |unit: u16| matches!(unit, 0x20..0x7f | 9 | 10 | 13);
    match Encoding::for_bom(head) {
        Some(marked) => Some(marked),
        None if units.len() < 4 => None,
        None if units.iter().all(|&unit| is_ascii(u16::from_le_bytes(unit))) => Some((UTF_16LE, 0)),
        None if units.iter().all(|&unit| is_ascii(u16::from_be_bytes(unit))) => Some((UTF_16BE, 0)),
        None => None,
    }
}

/// Whether more of the bytes are control characters than a stray one would explain.
pub(crate) fn looks_binary(head: &[u8]) -> bool {
    let is_control = |byte: &&u8| matches!(byte, 0..=8 | 14..=26 | 28..=31);
    head.iter().filter(is_control).count() * 50 > head.len()
}

fn encoding_named(name: &str) -> Result<&'static Encoding> {
    let lower = name.to_lowercase().replace('_', "-");
    // Python's names, where the web's differ.
    let label = match lower.as_str() {
        "utf-8-sig" => "utf-8",
        "utf16" | "utf-16-le" => "utf-16le",
        "utf-16-be" => "utf-16be",
        "latin-1" => "latin1",
        "mac-roman" => "macintosh",
        "cp874" => "windows-874",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        other => other,
    };
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        Error::Invalid(format!("encoding must be a name such as cp1251 or gbk, not {name:?}"))
    })
}

pub(super) struct Text {
    source: Source,
    decoder: Option<Decoder>,
    decoded: Vec<u8>,
    buffer: Vec<u8>,
    /// The part of `buffer` that is whole lines and not yet consumed.
    start: usize,
    end: usize,
    /// The number, from 1, of the line at `start`.
    line: u64,
    /// Whether the last byte was a carriage return, whose line feed may be in the next block.
    after_return: bool,
    /// What rewrites the text as it is read, if anything does.
    reflow: Option<Reflow>,
    ended: bool,
}

impl Text {
    pub fn new(mut source: Source, encoding: Option<&str>, control: &Control) -> Result<Self> {
        let named = encoding.map(encoding_named).transpose()?;
        let head = source.peek(HEAD, control)?;
        let head = &head[..head.len().min(HEAD)];
        if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
            refuse!("it is UTF-32; save it as UTF-8");
        }
        let encoding = match byte_order(head) {
            Some((marked, length)) => {
                source.consume(length);
                Some(marked).filter(|&marked| marked != UTF_8)
            }
            None if named.is_none() && looks_binary(head) => {
                refuse!("it is binary, not text; check {}", option("format"))
            }
            None => named.or(is_code_page(head).then_some(WINDOWS_1252)),
        };
        Ok(Self {
            source,
            decoder: encoding.map(Encoding::new_decoder_without_bom_handling),
            decoded: Vec::new(),
            buffer: Vec::new(),
            start: 0,
            end: 0,
            line: 1,
            after_return: false,
            reflow: None,
            ended: false,
        })
    }

    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The lines that are read and not yet consumed.
    pub fn lines(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The number of the first of them.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Consumes and returns `bytes` bytes, which are `lines` lines.
    pub fn consume(&mut self, bytes: usize, lines: u64) -> &[u8] {
        self.start += bytes;
        self.line += lines;
        &self.buffer[self.start - bytes..self.start]
    }

    /// Makes sure that there is a line, unless the text has ended.
    pub fn has_lines(&mut self, control: &Control) -> Result<bool> {
        Ok(self.start < self.end || self.read_more(control)?)
    }

    /// Passes over `count` lines, or all that there are.
    pub fn skip(&mut self, count: u64, control: &Control) -> Result<()> {
        for _ in 0..count {
            if !self.has_lines(control)? {
                break;
            }
            self.consume(memchr(b'\n', self.lines()).map_or(0, |end| end + 1), 1);
        }
        Ok(())
    }

    /// The first lines: [`HEAD`] bytes of them, or more if they are long, however they arrive.
    pub fn head(&mut self, control: &Control) -> Result<&[u8]> {
        const LINES: usize = 32;
        let enough = |lines: &[u8]| {
            let mut ends = memchr_iter(b'\n', lines).enumerate();
            ends.find(|&(count, end)| end >= HEAD && count >= LINES || end >= MAX_LINE / 4)
        };
        while enough(self.lines()).is_none() && self.read_more(control)? {}
        let lines = self.lines();
        Ok(enough(lines).map_or(lines, |(_, end)| &lines[..=end]))
    }

    /// The unconsumed text, in whole lines or not: `count` bytes of it, or all if there are fewer.
    pub fn ahead(&mut self, count: usize, control: &Control) -> Result<&[u8]> {
        while self.buffer.len() - self.start < count && !self.ended {
            self.read_block(control)?;
        }
        self.find_end();
        Ok(&self.buffer[self.start..self.buffer.len().min(self.start + count)])
    }

    /// Rewrites the unconsumed text, and all that follows it.
    pub fn reflow(&mut self, reflow: Reflow) -> Result<()> {
        (self.reflow, self.line) = (Some(reflow), 1);
        self.rewrite(self.start)?;
        self.find_end();
        Ok(())
    }

    /// Puts other lines in place of a text that has been read to its end.
    pub fn replace(&mut self, lines: Vec<u8>) {
        (self.start, self.end, self.line, self.buffer) = (0, lines.len(), 1, lines);
    }

    fn rewrite(&mut self, from: usize) -> Result<()> {
        if let Some(reflow) = &mut self.reflow {
            reflow.apply(&mut self.buffer[from..]);
            if self.ended && !reflow.is_closed() {
                refuse!("it is cut off, or a bracket in it is not closed");
            }
        }
        Ok(())
    }

    fn find_end(&mut self) {
        if self.ended && self.buffer.last().is_some_and(|&last| last != b'\n') {
            self.buffer.push(b'\n');
        }
        self.end = memrchr(b'\n', &self.buffer).map_or(0, |last| last + 1).max(self.start);
    }

    /// Adds at least one line to those not yet consumed, unless the text has ended.
    pub fn read_more(&mut self, control: &Control) -> Result<bool> {
        self.buffer.drain(..self.start);
        (self.start, self.end) = (0, self.end - self.start);
        while !self.ended {
            let known = self.buffer.len();
            if known - self.end > MAX_LINE {
                refuse!("line {} is longer than {} MiB", self.last_line(), MAX_LINE >> 20);
            }
            self.read_block(control)?;
            if self.ended && self.buffer.last().is_some_and(|&last| last != b'\n') {
                self.buffer.push(b'\n');
            }
            if let Some(last) = memrchr(b'\n', &self.buffer[known..]) {
                self.end = known + last + 1;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn last_line(&self) -> u64 {
        self.line + memchr_iter(b'\n', &self.buffer[self.start..]).count() as u64
    }

    fn read_block(&mut self, control: &Control) -> Result<()> {
        let block = self.source.peek(1, control)?;
        let length = block.len();
        self.ended = length == 0;
        let (text, failed) = match &mut self.decoder {
            None => (block, None),
            Some(decoder) => {
                // No encoding takes more than three bytes of UTF-8 for one of its own.
                self.decoded.resize(3 * length + 16, 0);
                let (outcome, _, written) = decoder.decode_to_utf8_without_replacement(
                    block,
                    &mut self.decoded,
                    self.ended,
                );
                let failed = (outcome != DecoderResult::InputEmpty).then(|| decoder.encoding());
                (&self.decoded[..written], failed)
            }
        };
        let known = self.buffer.len();
        reserve(&mut self.buffer, text.len())?;
        append_lines(text, &mut self.buffer, &mut self.after_return);
        self.source.consume(length);
        self.rewrite(known)?;
        match failed.map(Encoding::name) {
            Some(name) if self.ended => refuse!("it is cut off within a character of {name}"),
            Some(name) => {
                refuse!("line {} is not {name}; check {}", self.last_line(), option("encoding"))
            }
            None => Ok(()),
        }
    }
}

/// Appends text with each CR LF and each lone CR made a line feed.
fn append_lines(text: &[u8], buffer: &mut Vec<u8>, after_return: &mut bool) {
    let Some(&last) = text.last() else { return };
    let mut start = usize::from(*after_return && text[0] == b'\n');
    for position in memchr_iter(b'\r', text) {
        buffer.extend_from_slice(&text[start..position]);
        buffer.push(b'\n');
        start = position + 1 + usize::from(text.get(position + 1) == Some(&b'\n'));
    }
    buffer.extend_from_slice(&text[start..]);
    *after_return = last == b'\r';
}
