//! The traces of Megiddo and Modha's ARC paper (FAST 2003), where a line is a run of blocks.
//!
//! Runs are expanded a part at a time, so a block of lines never stands for more than a few
//! megabytes of requests.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Chunk, Decoder};
use crate::table::Table;
use crate::{Control, Faults, Format, Names, Plan, Result, Role, Source, reserve};

/// The most blocks that a line may stand for.
const MAX_RUN: u64 = 1 << 20;

/// The number of requests after which expansion pauses.
const PART: usize = 1 << 14;

pub(super) struct BlockRanges {
    table: Table,
    /// The runs that are not yet expanded; nothing for an invalid line.
    runs: VecDeque<Option<Range<u64>>>,
}

impl BlockRanges {
    pub fn new(table: Table) -> Result<(Self, Plan)> {
        if table.header.width() < 2 {
            refuse!("line {}: an ARC trace has a first block and a count", table.top_line);
        }
        let plan = Plan::fixed(Format::Arc, &[(Role::Item, "first block and count")]);
        Ok((Self { table, runs: VecDeque::new() }, plan))
    }
}

impl Decoder for BlockRanges {
    fn decode(&mut self, chunk: &mut Chunk, control: &Control) -> Result<bool> {
        control.check()?;
        if self.runs.is_empty() {
            let decimal = self.table.decimal;
            let Some(rows) = self.table.rows(control)? else { return Ok(false) };
            let (mut firsts, mut counts) = (Vec::new(), Vec::new());
            let mut faults =
                Faults { marks: Vec::new(), first: std::mem::take(&mut chunk.faults.first) };
            rows.mark_broken(0, &mut faults)?;
            for (column, values, most) in
                [(0, &mut firsts, u64::MAX - MAX_RUN), (1, &mut counts, MAX_RUN)]
            {
                let whole = |cell: &[u8]| decimal.whole(cell, most);
                rows.field(Role::Item, &[column], &mut faults).read_numbers(
                    values,
                    most,
                    |value| value,
                    whole,
                )?;
            }
            let is_valid = |row| faults.marks.get(row).is_none_or(|&mark| mark == 0);
            self.runs.extend(
                (0..rows.len())
                    .map(|row| is_valid(row).then(|| firsts[row]..firsts[row] + counts[row])),
            );
            chunk.faults.first = faults.first;
        }
        let enough = chunk.keys.len() + PART;
        while chunk.keys.len() < enough
            && let Some(run) = self.runs.pop_front()
        {
            let Some(run) = run else {
                chunk.faults.marks.resize(chunk.keys.len(), 0);
                chunk.faults.marks.push(1 << Role::Item as u32);
                chunk.keys.push(0);
                continue;
            };
            reserve(&mut chunk.keys, (run.end - run.start) as usize)?;
            chunk.keys.extend(run);
        }
        Ok(true)
    }

    fn source(&self) -> &Source {
        self.table.source()
    }

    fn describe(&mut self, chunk: &mut Chunk) -> Result<()> {
        chunk.names = Names::integers(false);
        Ok(())
    }
}
