//! Reads a trace chunk by chunk, in memory that follows the number of distinct names only.

mod ahead;
mod binary;
mod blocks;
mod rows;

pub use ahead::ReadAhead;
pub(super) use binary::looks_like_oracle_general;

use std::path::PathBuf;

use self::binary::Records;
use self::blocks::BlockRanges;
use self::rows::RequestRows;
use super::table::Table;
use super::{Format, Names, Options, Source, within};
use crate::workload::{Batch, Columns};
use crate::{Control, Result};

/// Consecutive requests of a file. A column that the file lacks is empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Chunk {
    /// The requested items.
    pub keys: Vec<u64>,
    /// When each request arrives; for dates, in seconds since 1970.
    pub times: Vec<f64>,
    /// The size of each request's item.
    pub sizes: Vec<u64>,
    /// The version that each request asks for.
    pub versions: Vec<u32>,
    /// The node at which each request arrives.
    pub nodes: Vec<u32>,
    /// The names that are new since the last chunk, for [`Names::extend`].
    pub names: Names,
}

impl Chunk {
    /// The requests, as the replay takes them.
    pub fn batch(&self) -> Batch<'_> {
        fn present<T>(column: &[T]) -> Option<&[T]> {
            (!column.is_empty()).then_some(column)
        }
        let (times, sizes) = (present(&self.times), present(&self.sizes));
        let (versions, nodes) = (present(&self.versions), present(&self.nodes));
        Batch {
            keys: &self.keys,
            columns: Columns { times, sizes, versions, nodes, ..Columns::default() },
        }
    }

    /// Takes the first `count` requests, and leaves the others with room for as many again.
    fn take(&mut self, count: usize) -> Self {
        fn take<T: Copy>(column: &mut Vec<T>, count: usize) -> Vec<T> {
            let mut rest = Vec::new();
            // Failing this is harmless: the decoders make room as they go, and report the lack.
            let _ = rest.try_reserve_exact(column.capacity());
            rest.extend_from_slice(column.get(count..).unwrap_or_default());
            column.truncate(count);
            std::mem::replace(column, rest)
        }
        Self {
            keys: take(&mut self.keys, count),
            times: take(&mut self.times, count),
            sizes: take(&mut self.sizes, count),
            versions: take(&mut self.versions, count),
            nodes: take(&mut self.nodes, count),
            ..Self::default()
        }
    }
}

/// One format's way from bytes to requests.
trait Decoder: Send {
    /// Appends the requests of the next block, if any. Returns false at the end.
    fn decode(&mut self, chunk: &mut Chunk, control: &Control) -> Result<bool>;

    fn source(&self) -> &Source;

    /// The names so far, without the first `known`.
    fn names(&self, known: usize) -> Result<Names>;

    /// Whether the keys are the rows of a catalog in the same file.
    fn counts_rows(&self) -> bool {
        false
    }
}

/// The requests of a file, in order.
pub struct TraceReader {
    path: PathBuf,
    decoder: Box<dyn Decoder>,
    pending: Chunk,
    names_given: usize,
}

impl TraceReader {
    /// Detects what the options leave open, from the head of the source.
    pub fn new(mut source: Source, options: &Options, control: &Control) -> Result<Self> {
        let format = Format::of(&mut source, options, control)?;
        let path = source.path().to_owned();
        let decoder = decoder(source, format, options, control)
            .map_err(|error| within(path.display(), error))?;
        Ok(Self { path, decoder, pending: Chunk::default(), names_given: 0 })
    }

    /// Whether the file has vectors and no ids, so that each request is for the item of its row.
    pub fn counts_rows(&self) -> bool {
        self.decoder.counts_rows()
    }

    /// The next `count` requests, or all that are left; nothing at the end.
    pub fn read(&mut self, count: usize, control: &Control) -> Result<Option<Chunk>> {
        ensure!(count > 0, "chunk_size must be at least 1");
        self.try_read(count, control).map_err(|error| within(self.path.display(), error))
    }

    /// All the requests that are left, decoded straight into their columns. Progress is in bytes.
    pub fn read_all(mut self, control: &Control) -> Result<Chunk> {
        self.try_read_all(control).map_err(|error| within(self.path.display(), error))
    }

    fn try_read_all(&mut self, control: &Control) -> Result<Chunk> {
        let (mut all, mut reported) = (std::mem::take(&mut self.pending), 0);
        control.begin(self.decoder.source().length().unwrap_or(0));
        while self.decoder.decode(&mut all, control)? {
            let consumed = self.decoder.source().consumed();
            control.advance(consumed - std::mem::replace(&mut reported, consumed))?;
        }
        Ok(Chunk { names: self.decoder.names(self.names_given)?, ..all })
    }

    fn try_read(&mut self, count: usize, control: &Control) -> Result<Option<Chunk>> {
        while self.pending.keys.len() < count && self.decoder.decode(&mut self.pending, control)? {}
        if self.pending.keys.is_empty() {
            return Ok(None);
        }
        let names = self.decoder.names(self.names_given)?;
        self.names_given += names.len();
        Ok(Some(Chunk { names, ..self.pending.take(count) }))
    }
}

fn decoder(
    source: Source,
    format: Format,
    options: &Options,
    control: &Control,
) -> Result<Box<dyn Decoder>> {
    Ok(match format {
        Format::Npy | Format::Npz | Format::Parquet => {
            refuse!("{} files are read by the Python package", format.name())
        }
        Format::Fvecs => refuse!("fvecs files hold catalogs, not traces"),
        Format::OracleGeneral => Box::new(Records::oracle_general(source, options)?),
        Format::Cache2k => Box::new(Records::cache2k(source, options)?),
        Format::Arc => Box::new(BlockRanges::new(Table::open(source, format, options, control)?)?),
        _ => {
            let table = Table::open(source, format, options, control)?;
            Box::new(RequestRows::new(table, format, options)?)
        }
    })
}
