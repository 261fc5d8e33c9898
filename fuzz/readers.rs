//! Reads arbitrary bytes as a trace, a catalog and a file of labels. The first two bytes choose the
//! file's name and the options.
//!
//! Besides the absence of panics, it checks that a trace's columns are equally long, and that
//! neither the chunk size nor the way in which lines are split changes what is read.
//!
//! ```text
//! cargo fuzz run readers --sanitizer none -- -max_len=600 -max_total_time=600
//! ```

#![no_main]

use simcache::files::{Annotations, Chunk, Items, Options, Pick, Role, Source, TraceReader};
use simcache::{Control, Result};

const NAMES: [&str; 8] =
    ["a.csv", "a.txt", "a.jsonl", "a.lis", "a.trace", "a.oracleGeneral", "a.fvecs", "a"];

/// A few compressed bytes, or a few lines of ARC, may stand for any number of requests.
const ENOUGH_REQUESTS: usize = 100_000;

fn options(bits: u8) -> Options {
    let mut options = Options::default();
    match bits % 16 {
        1 => options.header = Some(true),
        2 => options.header = Some(false),
        3 => options.delimiter = Some(b' '),
        4 => options.delimiter = Some(b';'),
        5 => options.decimal = Some(b','),
        6 => options.decimal = Some(b'.'),
        7 => options.encoding = Some("shift_jis".to_owned()),
        8 => options.skip_lines = 2,
        9 => options.format = "webcachesim".parse().ok(),
        10 => options.format = "keys".parse().ok(),
        _ => {}
    }
    match bits / 16 {
        1 => options.columns.push((Role::Item, Pick::Position(1))),
        2 => options.columns.push((Role::Item, Pick::Name("a".to_owned()))),
        3 => options.columns.push((Role::Item, Pick::Ignore)),
        4 => options.columns.push((Role::Vector, Pick::Position(0))),
        5 => options.columns.push((Role::Id, Pick::Ignore)),
        _ => {}
    }
    options
}

fn source(name: &str, bytes: &[u8]) -> Source {
    let path = std::env::temp_dir().join(format!("simcache-fuzz-{}-{name}", std::process::id()));
    std::fs::write(&path, bytes).expect("a temporary file");
    Source::open(&path).expect("the file just written")
}

fn trace(name: &str, bytes: &[u8], options: &Options, chunk_size: usize) -> Result<Chunk> {
    let control = Control::default();
    let mut reader = TraceReader::new(source(name, bytes), options, &control)?;
    let mut all = Chunk::default();
    while let Some(chunk) = reader.read(chunk_size, &control)? {
        let lengths =
            [chunk.times.len(), chunk.sizes.len(), chunk.versions.len(), chunk.nodes.len()];
        assert!(lengths.iter().all(|&length| length == 0 || length == chunk.keys.len()));
        all.keys.extend(chunk.keys);
        all.times.extend(chunk.times);
        all.sizes.extend(chunk.sizes);
        all.names.extend(&chunk.names)?;
        if all.keys.len() > ENOUGH_REQUESTS {
            return Err(simcache::Error::Interrupted);
        }
    }
    Ok(all)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [name, bits, bytes @ ..] = data else { return };
    let (kind, options, control) = (name / 8 % 4, options(*bits), Control::default());
    let name = NAMES[usize::from(*name) % NAMES.len()];
    if kind == 0 {
        if let Ok(items) = Items::read(source(name, bytes), &options, &control) {
            let values = items.doubles.len() + items.singles.len();
            assert!(values.is_multiple_of(items.dimensions));
        }
    } else if kind == 1 {
        let _ = Annotations::read(source(name, bytes), Role::Label, &options, &control);
    } else if let Ok(whole) = trace(name, bytes, &options, ENOUGH_REQUESTS) {
        // A line of spaces says nothing, but sends its block the slow way.
        let is_plain = |byte: &u8| byte.is_ascii_graphic() || b" \t\r\n".contains(byte);
        let is_text = ["a.csv", "a.jsonl"].contains(&name) && bytes.iter().all(is_plain);
        let padded = [bytes, if is_text { b"\n \n" } else { b"" }].concat();
        assert_eq!(trace(name, &padded, &options, 1000).expect("the same trace"), whole);
    }
});
