//! The quick paths against naive ones, on seeded random input. Formats and messages are tested
//! through the Python package.

use std::io::{Cursor, Read};
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::numbers::Decimal;
use super::{Chunk, Dictionary, Names, Options, Source, TimeSpelling, TraceReader};
use crate::{Control, Result};

/// Gives its bytes a few at a time, as a pipe may.
struct Dribble(Cursor<Vec<u8>>, Xoshiro256PlusPlus);

impl Read for Dribble {
    fn read(&mut self, space: &mut [u8]) -> std::io::Result<usize> {
        let count = self.1.random_range(1..700).min(space.len());
        self.0.read(&mut space[..count])
    }
}

fn read(name: &str, bytes: Vec<u8>, chunk_size: usize) -> Result<Chunk> {
    let (control, mut all) = (Control::default(), Chunk::default());
    let input = Dribble(Cursor::new(bytes), Xoshiro256PlusPlus::seed_from_u64(chunk_size as u64));
    let source = Source::from_reader(Path::new(name), input)?;
    let mut reader = TraceReader::new(source, &Options::default(), &control)?;
    while let Some(chunk) = reader.read(chunk_size, &control)? {
        assert_eq!(chunk.faults.first, []);
        assert!(all.keys.len() % chunk_size == 0, "only the last chunk may be short");
        all.keys.extend(chunk.keys);
        all.sizes.extend(chunk.sizes);
        all.names.extend(&chunk.names)?;
    }
    Ok(all)
}

#[test]
fn random_tables_read_back_as_written_wherever_the_blocks_end() {
    for seed in 0..24 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mark = [",", ";", "\t", " "][seed as usize % 4];
        let end = ["\n", "\r\n", "\r"][seed as usize % 3];
        let (mut text, mut keys, mut sizes) = (format!("key{mark}size{end}"), vec![], vec![]);
        for row in 0..8000 {
            let number = random.random::<u64>() >> random.random_range(0..64);
            let key = match random.random_range(0..400) {
                0 if row > 300 => format!("a\"{mark}\nb{}", number % 3),
                1 if row > 300 => format!("-{}", number / 2 + 1),
                _ if seed >= 12 => format!("key{}", number % 500),
                _ => number.to_string(),
            };
            let cell = match key.contains('"') || random.random_ratio(1, 400) {
                true => format!("\"{}\"", key.replace('"', "\"\"").replace('\n', end)),
                false => key.clone(),
            };
            let blank = if random.random_ratio(1, 400) { end } else { "" };
            text += &format!("{cell}{mark}{number}{end}{blank}");
            keys.push(key);
            sizes.push(number);
        }
        let bytes = match seed % 5 {
            0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => text.into_bytes(),
        };
        let all = read("table.csv", bytes, random.random_range(1..3000)).unwrap();
        let names: Vec<_> = all.keys.iter().map(|&key| all.names.name(key)).collect();
        assert!(names == keys && all.sizes == sizes, "seed {seed}");
    }
}

#[test]
fn keys_with_the_same_bits_stay_apart() {
    let reserved = 0x6a09_e667_0000_0000_u64.to_string();
    for mut names in [["-1", "18446744073709551615"], ["18446744073709551615", "-1"]].map(Vec::from)
    {
        names.extend(["word", &reserved, "7", "07", "+7"]);
        let mut dictionary = Dictionary::continuing(&Names::integers(false)).unwrap();
        let keys: Vec<_> = names.iter().map(|name| dictionary.key(name).unwrap()).collect();
        let read_back: Vec<_> = keys.iter().map(|&key| dictionary.names().name(key)).collect();
        assert_eq!(read_back, names);
    }
}

#[test]
fn a_number_is_read_only_if_it_has_one_meaning() {
    use Decimal::{Comma, Given, Unknown};
    for (cell, decimal, expected) in [
        ("1.234", Unknown, Some(1.234)),
        ("0,125", Unknown, Some(0.125)),
        ("1,234", Unknown, None),
        ("1,234", Comma, Some(1.234)),
        ("1.234", Comma, None),
        ("1.5", Comma, Some(1.5)),
        ("1,234.5", Given(b'.'), Some(1234.5)),
        ("1.234,5", Given(b','), Some(1234.5)),
        ("12,5", Given(b'.'), None),
        ("1.234,5", Unknown, None),
        ("nan", Unknown, None),
        ("\u{2212}1.5e\u{2212}1", Unknown, Some(-0.15)),
        ("1,5-", Comma, Some(-1.5)),
        ("\u{2212}1,234", Unknown, None),
        ("-1.5-", Unknown, None),
        ("1\u{2013}2", Unknown, None),
    ] {
        assert_eq!(decimal.real(cell.as_bytes()).ok(), expected, "{cell} under {decimal:?}");
    }
}

#[test]
fn every_spelling_of_an_instant_gives_the_same_seconds() {
    let spelling = TimeSpelling { are_compact: true, ..TimeSpelling::default() };
    let seconds = |text: &str| { spelling }.seconds(text.as_bytes()).ok();
    for text in [
        "2024-03-01T00:00:00Z",
        "2024-03-01",
        "2024/03/01 00:00",
        "2024-03-01 00:00:00,000 UTC",
        "2024-03-01T05:30:00+0530",
        "2024-02-29 19:00:00-05",
        "01/Mar/2024:01:00:00 +0100",
        "Fri, 01 Mar 2024 00:00:00 GMT",
        "March 1, 2024 12:00 AM",
        "2/29/24 7:00 PM -0500",
        "29/02/2024 23:00:00-01:00",
        "01.03.2024",
        "2024-3-1",
        "20240301",
        "20240301T000000Z",
    ] {
        assert_eq!(seconds(text), Some(1_709_251_200.0), "{text}");
    }
    for text in ["2023-02-29", "2024-03-01 00:00 CET", "03/01/2024", "13/03/24", "1.2.30"] {
        assert_eq!(seconds(text), None, "{text}");
    }
}
