//! Tells a file's format from its name and first bytes.
//!
//! A signature outranks the name, and the name outranks a guess from the contents. Formats with no
//! signature are guessed only where their structure would be an unlikely accident.

use std::path::Path;

use super::numbers::{is_fraction, looks_numeric};
use super::table::{byte_order, decode, looks_binary, server_format};
use super::trace::{has_narrow_keys, looks_like_oracle_general};
use super::{Format, HEAD, Options, Source, json, option, within};
use crate::{Control, Result};

/// Files that would otherwise pass for a list of keys or for noise: offset, signature and advice.
const FOREIGN: [(usize, &[u8], &str); 10] = [
    (0, b"\x04\x22\x4d\x18", "it is compressed with LZ4; use gzip, zstd, xz or bzip2"),
    (257, b"ustar", "it is a tar archive; unpack it first"),
    (0, b"\x80\x04\x95", "it is a pickle, which could run code and is never loaded"),
    (0, b"\x80\x05\x95", "it is a pickle, which could run code and is never loaded"),
    (0, b"\xd0\xcf\x11\xe0\xa1\xb1", "it is a spreadsheet; save it as CSV"),
    (0, b"\x89HDF\r\n", "it is an HDF5 file; save its array as .npy"),
    (0, b"SQLite format 3\0", "it is a database; export its table as CSV"),
    (0, b"version https://git-lfs", "it is a Git LFS pointer; fetch the data with git lfs pull"),
    (0, b"<!DOCTYPE ", "it is a web page, as a failed download leaves"),
    (0, b"<!doctype ", "it is a web page, as a failed download leaves"),
];

const COMPRESSED: [&str; 5] = ["gz", "zst", "zstd", "xz", "bz2"];

impl Format {
    /// The format that the options name, or else the one that the source has. Consumes nothing.
    pub fn of(source: &mut Source, options: &Options, control: &Control) -> Result<Self> {
        let path = source.path().to_owned();
        source
            .peek(HEAD, control)
            .and_then(|head| detect(&path, &head[..head.len().min(HEAD)], options))
            .map_err(|error| within(path.display(), error))
    }
}

fn detect(path: &Path, head: &[u8], options: &Options) -> Result<Format> {
    match (by_signature(head)?, options.format) {
        (Some(found), Some(given)) if found != given => {
            let kind = if found == Format::Npz { "a zip archive" } else { found.name() };
            refuse!("it is {kind}, though {} is {}", option("format"), given.name())
        }
        (Some(format), _) | (_, Some(format)) => return Ok(format),
        _ if head.is_empty() => refuse!("it is empty"),
        _ => {}
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut parts = name.rsplit('.').skip_while(|part| COMPRESSED.contains(part));
    let extension = parts.next().filter(|_| parts.next().is_some()).unwrap_or("");
    let is_text = options.encoding.is_some() || byte_order(head).is_some() || !looks_binary(head);
    Ok(match extension {
        "npy" | "npz" | "parquet" | "arrow" | "safetensors" | "fvecs" | "bvecs" | "fbin"
        | "u8bin" | "i8bin" | "oraclegeneral" | "csv" | "json" | "jsonl" => extension.parse()?,
        "tsv" | "tab" => Format::Tsv,
        "ndjson" => Format::JsonLines,
        "lis" => Format::Arc,
        "bin" if name.contains("oraclegeneral") => Format::OracleGeneral,
        _ if looks_like_oracle_general(head) => Format::OracleGeneral,
        _ if is_text && starts_with_json(head) => Format::JsonLines,
        _ if is_text => {
            let lines = roughly_decoded(head);
            let other = || has_word_vectors(&lines).then_some(Format::WordVectors);
            server_format(&lines).or_else(other).unwrap_or(Format::Text)
        }
        _ if name.contains("oraclegeneral") => Format::OracleGeneral,
        "cache2k" => Format::Cache2k,
        "trace" if has_narrow_keys(head) => Format::Cache2k,
        "trace" => refuse!(
            "its keys may have 32 or 64 bits; set {} to cache2k, uint32 or uint64",
            option("format")
        ),
        _ => refuse!(
            "it is binary and has no signature; set {} to what it is, such as oracleGeneral, cache2k, \
             uint32, uint64, fvecs or fbin",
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
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => Some(Format::Arrow),
        // A stream's marker, the length of its schema, and the offset of the schema's root.
        [255, 255, 255, 255, length, _, _, 0, 4 | 16 | 20, 0, 0, 0, ..] if length % 8 == 0 => {
            Some(Format::Arrow)
        }
        [_, _, _, _, 0, 0, 0, 0, b'{', b'"', rest @ ..]
            if memchr::memmem::find(rest, b"\"data_offsets\"").is_some() =>
        {
            Some(Format::Safetensors)
        }
        _ => None,
    })
}

/// Whether the text starts with an object or a list, in any encoding of Unicode.
fn starts_with_json(head: &[u8]) -> bool {
    let marks: Vec<u8> = head.iter().copied().filter(u8::is_ascii_graphic).take(3).collect();
    // A log may start with a date in brackets, but then its line goes on.
    let line = head.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii();
    matches!(marks[..], [b'{', b'"', ..] | [b'[', b'{', b'"'] | [b'[', b'[', b'-' | b'0'..=b'9'])
        || line.starts_with(b"[") && line.contains(&b',') && json::visit(line, |_, _| {}).is_some()
}

/// Text with line feeds for line ends and without the zeros of UTF-16, which shows its layout.
fn roughly_decoded(head: &[u8]) -> Vec<u8> {
    let text = &head[byte_order(head).map_or(0, |(_, mark)| mark)..];
    let bytes = text.iter().filter(|&&byte| byte != 0);
    bytes.map(|&byte| if byte == b'\r' { b'\n' } else { byte }).collect()
}

/// Whether the first lines are each a word and equally many fractions between spaces.
fn has_word_vectors(head: &[u8]) -> bool {
    let text = decode(head);
    let whole = text.rsplit_once('\n').map_or(&*text, |(whole, _)| whole);
    let mut rows: Vec<Vec<_>> = whole
        .lines()
        .filter(|line| !line.is_empty())
        .take(20)
        .map(|line| line.trim_end().split(' ').collect())
        .collect();
    let width = rows.last().map_or(0, Vec::len);
    let has_counts = matches!(
        &rows[..],
        [first, _, ..] if first.len() == 2 && first[1] == (width - 1).to_string()
    );
    rows.drain(..usize::from(has_counts));
    let is_vector =
        |row: &Vec<&str>| row.len() == width && row[1..].iter().all(|cell| looks_numeric(cell));
    width > 2
        && rows.len() > 1
        && rows.iter().all(is_vector)
        && (1..width).all(|column| rows.iter().any(|row| is_fraction(row[column])))
        && (has_counts || rows[1..].iter().any(|row| !looks_numeric(row[0])))
}
