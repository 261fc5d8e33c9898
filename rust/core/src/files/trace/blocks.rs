//! The traces of Megiddo and Modha's ARC paper (FAST 2003), where a line is a run of blocks.
//!
//! Runs are expanded a part at a time, so a block of lines never stands for more than a few
//! megabytes of requests.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Chunk, Decoder};
use crate::files::table::Table;
use crate::files::{Names, Source, reserve};
use crate::{Control, Result};

/// The most blocks that a line may stand for.
const MAX_RUN: u64 = 1 << 20;

/// The number of requests after which expansion pauses.
const PART: usize = 1 << 14;

pub(super) struct BlockRanges {
    table: Table,
    runs: VecDeque<Range<u64>>,
}

impl BlockRanges {
    pub fn new(table: Table) -> Result<Self> {
        if table.header.width() < 2 {
            refuse!("line {}: an ARC trace has a first block and a count", table.top_line);
        }
        Ok(Self { table, runs: VecDeque::new() })
    }
}

impl Decoder for BlockRanges {
    fn decode(&mut self, chunk: &mut Chunk, control: &Control) -> Result<bool> {
        control.check()?;
        if self.runs.is_empty() {
            let decimal = self.table.decimal;
            let Some(rows) = self.table.rows(control)? else { return Ok(false) };
            let (mut firsts, mut counts) = (Vec::new(), Vec::new());
            for (column, values, most) in
                [(0, &mut firsts, u64::MAX - MAX_RUN), (1, &mut counts, MAX_RUN)]
            {
                rows.read_numbers(
                    column,
                    values,
                    most,
                    |value| value,
                    |cell| decimal.whole(cell, most),
                )?;
            }
            self.runs.extend(firsts.iter().zip(counts).map(|(&first, count)| first..first + count));
        }
        let enough = chunk.keys.len() + PART;
        while chunk.keys.len() < enough
            && let Some(run) = self.runs.pop_front()
        {
            reserve(&mut chunk.keys, (run.end - run.start) as usize)?;
            chunk.keys.extend(run);
        }
        Ok(true)
    }

    fn source(&self) -> &Source {
        self.table.source()
    }

    fn names(&self, _: usize) -> Result<Names> {
        Ok(Names::integers(false))
    }
}
