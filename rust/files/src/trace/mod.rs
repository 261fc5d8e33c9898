//! Reads a trace chunk by chunk, in memory that follows the number of distinct names only.

mod binary;
mod block_ranges;
mod chunk;
mod read_ahead;
mod rows;

pub(super) use binary::{has_narrow_keys, looks_like_oracle_general};
pub use chunk::{Chunk, MAX_COUNT};
pub use read_ahead::ReadAhead;

use std::path::PathBuf;

use self::binary::Records;
use self::block_ranges::BlockRanges;
use self::rows::RequestRows;
use super::table::Table;
use super::{Format, Options, Plan, Source, within};
use crate::simd::vectorized;
use crate::{Control, Result};

/// Turns the bytes of one format into requests.
trait Decoder: Send {
    /// Appends the requests of the next block, if any. Returns false at the end.
    fn decode(&mut self, chunk: &mut Chunk, control: &Control) -> Result<bool>;

    fn source(&self) -> &Source;

    /// Gives a chunk the names that are new since the last call, and what else is known so far.
    fn describe(&mut self, chunk: &mut Chunk) -> Result<()>;
}

/// The requests of a file, in the file's order.
pub struct TraceReader {
    path: PathBuf,
    decoder: Box<dyn Decoder>,
    plan: Plan,
    pending: Chunk,
    last_time: f64,
    ended: bool,
}

impl TraceReader {
    /// Detects what the options leave open, from the head of the source.
    pub fn new(mut source: Source, options: &Options, control: &Control) -> Result<Self> {
        let format = Format::of(&mut source, options, control)?;
        let path = source.path().to_owned();
        let (decoder, plan) = decoder(source, format, options, control)
            .map_err(|error| within(path.display(), error))?;
        let (pending, last_time) = (Chunk::default(), f64::NEG_INFINITY);
        Ok(Self { path, decoder, plan, pending, last_time, ended: false })
    }

    /// Which column plays which role.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The next `count` rows, or all that are left; nothing at the end. Only a file without rows
    /// gives an empty chunk.
    pub fn read(&mut self, count: usize, control: &Control) -> Result<Option<Chunk>> {
        ensure!(count > 0, "chunk_size must be at least 1");
        self.try_read(count, control).map_err(|error| within(self.path.display(), error))
    }

    /// All the rows that are left, decoded straight into their columns. Progress is in bytes.
    pub fn read_all(mut self, control: &Control) -> Result<Chunk> {
        self.try_read_all(control).map_err(|error| within(self.path.display(), error))
    }

    fn try_read_all(&mut self, control: &Control) -> Result<Chunk> {
        let mut reported = 0;
        control.begin(self.decoder.source().length().unwrap_or(0));
        while self.decode(control)? {
            let consumed = self.decoder.source().consumed();
            control.advance(consumed - std::mem::replace(&mut reported, consumed))?;
        }
        let mut all = std::mem::take(&mut self.pending);
        self.decoder.describe(&mut all).map(|()| all)
    }

    fn try_read(&mut self, count: usize, control: &Control) -> Result<Option<Chunk>> {
        if self.ended {
            return Ok(None);
        }
        // A row is always held back, so that the last chunk describes the file to its end.
        while self.pending.keys.len() <= count && !self.ended {
            self.ended = !self.decode(control)?;
        }
        let mut chunk = self.pending.take(count);
        self.decoder.describe(&mut chunk).map(|()| Some(chunk))
    }

    /// Decodes a block, and looks over its keys and times while they are in the processor's cache.
    fn decode(&mut self, control: &Control) -> Result<bool> {
        let chunk = &mut self.pending;
        let (known_keys, known_times) = (chunk.keys.len(), chunk.times.len());
        let has_more = self.decoder.decode(chunk, control)?;
        chunk.faults.cover(chunk.keys.len());
        let bits = chunk.keys[known_keys..].iter().fold(0, |bits, key| bits | key);
        chunk.had_huge_key |= bits >= 1 << 63;
        if let times @ [first, ..] = chunk.times.get(known_times..).unwrap_or_default() {
            let falls = vectorized(
                #[inline(always)]
                || times.iter().zip(&times[1..]).fold(false, |falls, (a, b)| falls | (b < a)),
            );
            let before = std::mem::replace(&mut self.last_time, times[times.len() - 1]);
            chunk.runs_back |= falls || *first < before;
        }
        Ok(has_more)
    }
}

fn decoder(
    source: Source,
    format: Format,
    options: &Options,
    control: &Control,
) -> Result<(Box<dyn Decoder>, Plan)> {
    fn boxed((decoder, plan): (impl Decoder + 'static, Plan)) -> (Box<dyn Decoder>, Plan) {
        (Box::new(decoder), plan)
    }
    match format {
        Format::OracleGeneral | Format::Cache2k | Format::Uint32 | Format::Uint64 => {
            Records::new(source, format, options).map(boxed)
        }
        Format::Arc => BlockRanges::new(Table::open(source, format, options, control)?).map(boxed),
        _ if format.is_text() => {
            RequestRows::new(Table::open(source, format, options, control)?).map(boxed)
        }
        _ => refuse!("{} files are read as traces by the Python package", format.name()),
    }
}
