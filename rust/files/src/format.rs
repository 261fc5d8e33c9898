//! The formats, and their names.

use std::str::FromStr;

use crate::{Error, Result};

/// A format of traces, of catalogs or of both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Text that may be a table, one key per line, or a trace of webcachesim or LIRS.
    Text,
    /// A table with commas or another delimiter.
    Csv,
    /// A table with tabs.
    Tsv,
    /// One key per line, whatever it contains.
    Keys,
    /// One JSON object per line.
    JsonLines,
    /// An array of records, or an object of columns.
    Json,
    /// A NumPy array.
    Npy,
    /// A zip archive of NumPy arrays.
    Npz,
    /// Apache Parquet.
    Parquet,
    /// Vectors, each a 32-bit length and that many 32-bit floats, little-endian.
    Fvecs,
    /// libCacheSim's binary records of time, id, size and next access.
    OracleGeneral,
    /// Lines of `time id size`.
    Webcachesim,
    /// One block number per line, among lines of `*`.
    Lirs,
    /// Lines that start with a first block and a number of blocks.
    Arc,
    /// Big-endian signed 32-bit keys.
    Cache2k,
    /// Little-endian unsigned 32-bit keys.
    Uint32,
    /// Little-endian unsigned 64-bit keys.
    Uint64,
    /// Twitter's lines of time, key, key size, value size, client, operation and TTL.
    Twemcache,
    /// The common or combined log of Apache and nginx.
    AccessLog,
    /// The output of Redis's MONITOR.
    RedisMonitor,
    /// A word and its coordinates on each line, as GloVe and word2vec write them.
    WordVectors,
    /// Apache Arrow's stream or file.
    Arrow,
    /// Named tensors.
    Safetensors,
    /// Vectors, each a 32-bit length and that many bytes.
    Bvecs,
    /// The numbers of rows and columns in 32 bits each, and then a matrix of 32-bit floats.
    Fbin,
    /// The same, of unsigned bytes.
    U8bin,
    /// The same, of signed bytes.
    I8bin,
}

/// Where a format has several names, the first is the one that is shown.
const NAMES: [(&str, Format); 31] = [
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("keys", Format::Keys),
    ("txt", Format::Text),
    ("jsonl", Format::JsonLines),
    ("npy", Format::Npy),
    ("npz", Format::Npz),
    ("parquet", Format::Parquet),
    ("fvecs", Format::Fvecs),
    ("oracleGeneral", Format::OracleGeneral),
    ("webcachesim", Format::Webcachesim),
    ("lirs", Format::Lirs),
    ("arc", Format::Arc),
    ("cache2k", Format::Cache2k),
    ("uint32", Format::Uint32),
    ("uint64", Format::Uint64),
    ("twemcache", Format::Twemcache),
    ("access-log", Format::AccessLog),
    ("apache", Format::AccessLog),
    ("nginx", Format::AccessLog),
    ("redis-monitor", Format::RedisMonitor),
    ("redis", Format::RedisMonitor),
    ("glove", Format::WordVectors),
    ("word2vec", Format::WordVectors),
    ("json", Format::Json),
    ("arrow", Format::Arrow),
    ("safetensors", Format::Safetensors),
    ("bvecs", Format::Bvecs),
    ("fbin", Format::Fbin),
    ("u8bin", Format::U8bin),
    ("i8bin", Format::I8bin),
];

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let letters = |name: &str| name.replace(['-', '_', '.'], "").to_lowercase();
        let known = NAMES.iter().find(|(known, _)| letters(known) == letters(name));
        known.map(|&(_, format)| format).ok_or_else(|| {
            let names = NAMES.map(|(name, _)| name).join(", ");
            Error::Invalid(format!("format must be one of {names}, not {name:?}"))
        })
    }
}

impl Format {
    /// Whether the format is a table in text.
    pub fn is_text(self) -> bool {
        use Format::*;
        matches!(
            self,
            Text | Csv
                | Tsv
                | Keys
                | JsonLines
                | Json
                | Webcachesim
                | Lirs
                | Arc
                | Twemcache
                | AccessLog
                | RedisMonitor
                | WordVectors
        )
    }

    /// The name by which the user asks for this format.
    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name)
    }
}
