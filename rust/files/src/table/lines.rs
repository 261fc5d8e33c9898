//! Formats in which a line is a record of its own syntax: JSON Lines and the logs of servers.

use memchr::memchr;

use super::layout::SAMPLE_ROWS;
use super::rows::{BLOCK_CELLS, Block, Cells};
use super::text::decode;
use crate::Result;

/// A block ends after this many bytes, so that the offsets of its cells fit in 32 bits.
const BLOCK_BYTES: usize = 1 << 22;

/// Turns lines into rows.
pub(super) trait LineParser: Send {
    /// The names of the columns; none if there is one column without a name.
    fn names(&self) -> Vec<String>;

    /// Appends the cells of the rows that a line stands for, which may be none or several.
    fn parse(&mut self, line: &[u8], cells: &mut Cells) -> Result<()>;

    /// What has been left out so far, and the reason for each.
    fn unused(&self) -> Vec<(String, String)>;
}

pub(super) struct Lines {
    pub parser: Box<dyn LineParser>,
    pub block: Block,
    width: usize,
}

impl Lines {
    pub fn new(parser: impl LineParser + 'static) -> Self {
        let width = parser.names().len().max(1);
        Self { parser: Box::new(parser), block: Block::default(), width }
    }

    /// The first cells of each column, from the valid rows of `head`.
    pub fn sample(mut self, head: &[u8], first_line: u64) -> Result<Vec<Vec<String>>> {
        self.read(head, first_line, SAMPLE_ROWS);
        let Block { cells, lines, broken } = &self.block;
        if let Some((row, cause)) = broken.first().filter(|_| broken.len() == lines.len()) {
            refuse!("line {}: {cause}", lines[*row]);
        }
        let is_valid = |row: &usize| broken.iter().all(|(other, _)| other != row);
        let rows: Vec<_> = (0..lines.len()).filter(is_valid).collect();
        let cell = |row: usize, column| decode(cells.get(row * self.width + column)).into_owned();
        Ok((0..self.width).map(|at| rows.iter().map(|&row| cell(row, at)).collect()).collect())
    }

    /// Fills the block with about `most` rows, and returns how many bytes and lines they were.
    pub fn read(&mut self, text: &[u8], first: u64, most: usize) -> (usize, u64) {
        let block = &mut self.block;
        block.clear();
        let (mut bytes, mut line) = (0, first);
        while block.lines.len() < most && block.cells.len() < BLOCK_CELLS && bytes < BLOCK_BYTES {
            let Some(length) = memchr(b'\n', &text[bytes..]) else { break };
            let record = text[bytes..bytes + length].trim_ascii();
            // Each of several joined files may have begun with a byte-order mark.
            match record.strip_prefix(b"\xef\xbb\xbf").unwrap_or(record) {
                [] => {}
                record => match self.parser.parse(record, &mut block.cells) {
                    Ok(()) => block.lines.resize(block.cells.len() / self.width, line),
                    Err(error) => block.push_broken(self.width, line, &error),
                },
            }
            (bytes, line) = (bytes + length + 1, line + 1);
        }
        (bytes, line - first)
    }
}
