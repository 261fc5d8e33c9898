//! Tells a file's format from its name and first bytes.
//!
//! A signature outranks the name, and the name outranks a guess from the contents. Formats with no
//! signature are guessed only where their structure would be an unlikely accident.

use std::path::Path;

use super::table::{byte_order, looks_binary};
use super::trace::looks_like_oracle_general;
use super::{Format, HEAD, Options, Source, option, within};
use crate::{Control, Result};

/// Files that would otherwise pass for a list of keys or for noise: offset, signature and advice.
const FOREIGN: [(usize, &[u8], &str); 12] = [
    (4, b"1AY&SY", "it is compressed with bzip2; use gzip, zstd or xz, or pipe it in"),
    (0, b"\x04\x22\x4d\x18", "it is compressed with LZ4; use gzip, zstd or xz, or pipe it in"),
    (257, b"ustar", "it is a tar archive; unpack it first"),
    (0, b"\x80\x04\x95", "it is a pickle, which could run code and is never loaded"),
    (0, b"\x80\x05\x95", "it is a pickle, which could run code and is never loaded"),
    (0, b"\xd0\xcf\x11\xe0\xa1\xb1", "it is a spreadsheet; save it as CSV"),
    (0, b"\x89HDF\r\n", "it is an HDF5 file; save its array as .npy"),
    (0, b"ARROW1\0", "it is an Arrow file; save it as Parquet"),
    (0, b"SQLite format 3\0", "it is a database; export its table as CSV"),
    (0, b"version https://git-lfs", "it is a Git LFS pointer; fetch the data with git lfs pull"),
    (0, b"<!DOCTYPE ", "it is a web page, as a failed download leaves"),
    (0, b"<!doctype ", "it is a web page, as a failed download leaves"),
];

impl Format {
    /// The format that the options name, or else the one that the source has. Consumes nothing.
    pub fn of(source: &mut Source, options: &Options, control: &Control) -> Result<Self> {
        if let Some(format) = options.format {
            return Ok(format);
        }
        let path = source.path().to_owned();
        source
            .peek(HEAD, control)
            .and_then(|head| detect(&path, &head[..head.len().min(HEAD)], options))
            .map_err(|error| within(path.display(), error))
    }
}

fn detect(path: &Path, head: &[u8], options: &Options) -> Result<Format> {
    if head.is_empty() {
        refuse!("it is empty");
    }
    if let Some(format) = by_signature(head)? {
        return Ok(format);
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut parts = name.rsplit('.').skip_while(|part| ["gz", "zst", "zstd", "xz"].contains(part));
    let extension = parts.next().filter(|_| parts.next().is_some()).unwrap_or("");
    let is_text = options.encoding.is_some() || byte_order(head).is_some() || !looks_binary(head);
    Ok(match extension {
        "npy" => Format::Npy,
        "npz" => Format::Npz,
        "parquet" => Format::Parquet,
        "fvecs" => Format::Fvecs,
        "oraclegeneral" => Format::OracleGeneral,
        "csv" => Format::Csv,
        "tsv" | "tab" => Format::Tsv,
        "jsonl" | "ndjson" | "json" => Format::JsonLines,
        "lis" => Format::Arc,
        "bin" if name.contains("oraclegeneral") => Format::OracleGeneral,
        _ if looks_like_oracle_general(head) => Format::OracleGeneral,
        _ if is_text && starts_with_object(head) => Format::JsonLines,
        _ if is_text => Format::Text,
        _ if name.contains("oraclegeneral") => Format::OracleGeneral,
        "trace" | "cache2k" => Format::Cache2k,
        _ => refuse!(
            "it is binary and has no signature; set {} to oracleGeneral, cache2k or fvecs",
            option("format")
        ),
    })
}

fn by_signature(head: &[u8]) -> Result<Option<Format>> {
    for (offset, signature, advice) in FOREIGN {
        if head.get(offset..).is_some_and(|rest| rest.starts_with(signature)) {
            refuse!("{advice}");
        }
    }
    Ok(match head {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Some(Format::Npy),
        [b'P', b'K', 3, 4, ..] => Some(Format::Npz),
        // The fifth byte opens a Thrift structure, which sets it apart from a key such as PAR123.
        [b'P', b'A', b'R', b'1', 0x15, ..] => Some(Format::Parquet),
        _ => None,
    })
}

/// Whether the text starts with `{"`, in any encoding of Unicode.
fn starts_with_object(head: &[u8]) -> bool {
    head.iter().filter(|byte| byte.is_ascii_graphic()).take(2).eq(b"{\"")
}
