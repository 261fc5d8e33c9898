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
}

const NAMES: [(&str, Format); 14] = [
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
];

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let letters = name.replace(['-', '_', '.'], "");
        let known = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(&letters));
        known.map(|&(_, format)| format).ok_or_else(|| {
            let names = NAMES.map(|(name, _)| name).join(", ");
            Error::Invalid(format!("format must be one of {names}, not {name:?}"))
        })
    }
}

impl Format {
    /// The name by which the user asks for this format.
    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name)
    }
}
