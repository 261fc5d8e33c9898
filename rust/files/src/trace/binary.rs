//! Traces of fixed-size binary records: libCacheSim's oracleGeneral, and bare keys.
//!
//! The next access in an oracleGeneral record serves only to recognise the format. Belady works it
//! out from the keys, so a file that was cut or sampled still gives the right answer.

use std::mem::take;

use hashbrown::HashSet;

use super::{Chunk, Decoder};
use crate::{Control, Format, Names, Options, Pick, Plan, Result, Role, Source, reserve};

/// Little-endian: time (u32), id (u64), size (u32), position of the next access (i64).
type OracleRecord = [u8; 24];

#[inline(always)]
fn field<const AT: usize, const BYTES: usize>(record: &OracleRecord) -> [u8; BYTES] {
    std::array::from_fn(|byte| record[AT + byte])
}

fn time(record: &OracleRecord) -> u32 {
    u32::from_le_bytes(field::<0, 4>(record))
}

fn id(record: &OracleRecord) -> u64 {
    u64::from_le_bytes(field::<4, 8>(record))
}

fn size(record: &OracleRecord) -> u32 {
    u32::from_le_bytes(field::<12, 4>(record))
}

/// Whether some record has a size, and every next access is "never" or a later position, which
/// has the same id if it is in `head`. Positions may count from 0 or from 1.
pub(crate) fn looks_like_oracle_general(head: &[u8]) -> bool {
    const LONGEST_TRACE: i64 = 1 << 40;
    let records: &[OracleRecord] = head.as_chunks().0;
    let is_consistent = |(position, record): (i64, &OracleRecord)| {
        let has_same_id = |at: i64| records.get(at as usize).is_none_or(|r| id(r) == id(record));
        match i64::from_le_bytes(field::<16, 8>(record)) {
            -1 | i64::MAX => true,
            next => {
                (position + 1..LONGEST_TRACE).contains(&next)
                    && (has_same_id(next) || has_same_id(next - 1))
            }
        }
    };
    let has_size = |record: &OracleRecord| !matches!(size(record), 0 | u32::MAX);
    records.iter().any(has_size) && (0..).zip(records).all(is_consistent)
}

/// Whether a file of bare keys can be seen to have 32 bits per key. With 64-bit keys, the 32-bit
/// words at even positions would be upper halves and the others lower halves. One of the two sets
/// would then have far fewer distinct values, or the two would have no value in common.
pub(crate) fn has_narrow_keys(head: &[u8]) -> bool {
    let words = head.as_chunks().0.iter().map(|&word| i32::from_be_bytes(word));
    let [even, odd] = [0, 1].map(|at| words.clone().skip(at).step_by(2).collect::<HashSet<_>>());
    let (fewer, more) = (even.len().min(odd.len()), even.len().max(odd.len()));
    let are_small = || words.clone().all(|word| word.unsigned_abs() < 1 << 24);
    !head.len().is_multiple_of(8)
        || fewer > 1
            && 2 * fewer >= more
            && (are_small() || even.intersection(&odd).any(|&word| word != 0))
}

#[derive(Clone, Copy)]
enum Kind {
    OracleGeneral { times: bool, sizes: bool },
    Cache2k,
    Uint32,
    Uint64,
}

pub(super) struct Records {
    source: Source,
    kind: Kind,
}

impl Records {
    pub fn new(source: Source, format: Format, options: &Options) -> Result<(Self, Plan)> {
        let wants = |role| *options.pick(role) != Pick::Ignore;
        let (times, sizes) = (wants(Role::Time), wants(Role::Size));
        let (kind, key) = match format {
            Format::OracleGeneral => (Kind::OracleGeneral { times, sizes }, "id"),
            Format::Cache2k => (Kind::Cache2k, "32-bit big-endian key"),
            Format::Uint32 => (Kind::Uint32, "32-bit key"),
            _ => (Kind::Uint64, "64-bit key"),
        };
        let mut fields = vec![(Role::Item, key), (Role::Time, "time"), (Role::Size, "size")];
        fields.retain(|&(role, _)| {
            role == Role::Item || format == Format::OracleGeneral && wants(role)
        });
        let is_choice = |pick: &Pick| matches!(pick, Pick::Name(_) | Pick::Position(_));
        if let Some((role, _)) = options.columns.iter().find(|(_, pick)| is_choice(pick)) {
            refuse!("its records have fixed fields, so {} does not apply", role.option());
        }
        // A file that is cut off is refused now, and not at the end of a long replay.
        if let Some(length) = source.length() {
            kind.check_length(length)?;
        }
        Ok((Self { source, kind }, Plan::fixed(format, &fields)))
    }
}

impl Kind {
    fn bytes(self) -> usize {
        match self {
            Self::OracleGeneral { .. } => size_of::<OracleRecord>(),
            Self::Cache2k | Self::Uint32 => size_of::<u32>(),
            Self::Uint64 => size_of::<u64>(),
        }
    }

    fn check_length(self, length: u64) -> Result<()> {
        let bytes = self.bytes() as u64;
        match length % bytes {
            0 => Ok(()),
            part => refuse!(
                "it is cut off: record {} has {part} of its {bytes} bytes",
                length / bytes + 1
            ),
        }
    }
}

impl Decoder for Records {
    fn decode(&mut self, chunk: &mut Chunk, control: &Control) -> Result<bool> {
        let (consumed, bytes) = (self.source.consumed(), self.kind.bytes());
        let block = self.source.peek(bytes, control)?;
        let count = block.len() / bytes;
        if count == 0 {
            return self.kind.check_length(consumed + block.len() as u64).map(|()| false);
        }
        let keys = &mut chunk.keys;
        match self.kind {
            Kind::OracleGeneral { times: true, sizes: true } => {
                append_all_fields(chunk, block.as_chunks().0)?
            }
            Kind::OracleGeneral { times, sizes } => {
                let records = block.as_chunks().0;
                append(keys, records, id)?;
                if times {
                    append(&mut chunk.times, records, |record| time(record).into())?;
                }
                if sizes {
                    append(&mut chunk.sizes, records, |record| size(record).into())?;
                }
            }
            Kind::Cache2k => {
                append(keys, block.as_chunks().0, |&key| i64::from(i32::from_be_bytes(key)) as u64)?
            }
            Kind::Uint32 => {
                append(keys, block.as_chunks().0, |&key| u32::from_le_bytes(key).into())?
            }
            Kind::Uint64 => append(keys, block.as_chunks().0, |&key| u64::from_le_bytes(key))?,
        }
        self.source.consume(count * bytes);
        Ok(true)
    }

    fn source(&self) -> &Source {
        &self.source
    }

    fn describe(&mut self, chunk: &mut Chunk) -> Result<()> {
        chunk.names = Names::integers(matches!(self.kind, Kind::Cache2k));
        Ok(())
    }
}

/// Fills the three columns in one pass, which takes a fifth less time than three passes do.
fn append_all_fields(chunk: &mut Chunk, records: &[OracleRecord]) -> Result<()> {
    let Chunk { keys, times, sizes, .. } = chunk;
    reserve(keys, records.len())?;
    reserve(times, records.len())?;
    reserve(sizes, records.len())?;
    let mut columns = (take(keys), take(times), take(sizes));
    columns.extend(records.iter().map(|r| (id(r), f64::from(time(r)), u64::from(size(r)))));
    (*keys, *times, *sizes) = columns;
    Ok(())
}

/// Appends one field of every record to its column.
fn append<R, T>(column: &mut Vec<T>, records: &[R], field: impl Fn(&R) -> T) -> Result<()> {
    reserve(column, records.len())?;
    column.extend(records.iter().map(field));
    Ok(())
}
