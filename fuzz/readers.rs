//! Reads arbitrary bytes as a trace, a catalog and a file of labels. The first two bytes choose the
//! file's name and the options.
//!
//! Besides the absence of panics, it checks that all columns are equally long, that each invalid
//! row has a cause, and that neither the chunk size nor the way in which lines are split changes
//! what is read.
//!
//! ```text
//! cargo fuzz run readers --sanitizer none -- -max_len=600 -max_total_time=600
//! ```

#![no_main]

use simcache::files::{
    Batch, Chunk, Faults, Items, Options, Pick, Role, Source, TraceReader, Values,
};
use simcache::{Control, Result};

const NAMES: [&str; 10] = [
    "a.csv",
    "a.txt",
    "a.jsonl",
    "a.lis",
    "a.trace",
    "a.oracleGeneral",
    "a.fvecs",
    "a",
    "a.json",
    "a.tsv",
];
const FORMATS: [&str; 7] =
    ["webcachesim", "keys", "twemcache", "access-log", "redis-monitor", "glove", "uint64"];

/// A few compressed bytes, or a few lines of ARC, may stand for any number of requests.
const ENOUGH_REQUESTS: usize = 100_000;

fn options(bits: u8) -> Options {
    let mut options = Options::default();
    match bits % 16 {
        0 => {}
        1 => options.header = Some(true),
        2 => options.header = Some(false),
        3 => options.delimiter = Some(b' '),
        4 => options.delimiter = Some(b';'),
        5 => options.decimal = Some(b','),
        6 => options.decimal = Some(b'.'),
        7 => options.encoding = Some("shift_jis".to_owned()),
        8 => options.skip_lines = 2,
        other => options.format = FORMATS[usize::from(other - 9)].parse().ok(),
    }
    let name = |name: &str| Pick::Name(name.to_owned());
    match bits / 16 {
        1 => options.columns.push((Role::Item, Pick::Position(1))),
        2 => options.columns.push((Role::Item, name("a"))),
        3 => options.columns.push((Role::Item, Pick::Ignore)),
        4 => options.columns.push((Role::Vector, Pick::Position(0))),
        5 => options.columns.push((Role::Id, Pick::Ignore)),
        6 => options.columns.extend([0, 1].map(|at| (Role::Item, Pick::Position(at)))),
        7 => options.columns.push((Role::Item, name("a.-1.b"))),
        8 => options.columns.extend([(Role::Scope, name("a")), (Role::Op, Pick::Position(0))]),
        9 => options.has_ranges = true,
        10 => options.is_log = true,
        11 => options.day_first = Some(false),
        _ => {}
    }
    options
}

fn source(name: &str, bytes: &[u8]) -> Source {
    let path = std::env::temp_dir().join(format!("simcache-fuzz-{}-{name}", std::process::id()));
    std::fs::write(&path, bytes).expect("a temporary file");
    Source::open(&path).expect("the file just written")
}

fn check_faults(faults: &Faults, rows: usize) {
    assert!(faults.marks.is_empty() || faults.marks.len() == rows);
    for role in Role::all() {
        let is_marked = faults.marks.iter().any(|mark| mark >> role as u32 & 1 == 1);
        assert!(!is_marked || faults.first.iter().any(|fault| fault.role == role));
    }
}

fn trace(name: &str, bytes: &[u8], options: &Options, chunk_size: usize) -> Result<Chunk> {
    let control = Control::default();
    let mut reader = TraceReader::new(source(name, bytes), options, &control)?;
    let mut all = Chunk::default();
    while let Some(chunk) = reader.read(chunk_size, &control)? {
        let Chunk { times, sizes, versions, nodes, ops, counts, scopes, costs, offsets, .. } =
            &chunk;
        let numbers = [times.len(), sizes.len(), versions.len(), nodes.len(), costs.len()];
        let others = [ops.len(), counts.len(), scopes.len(), offsets.len()];
        assert!(numbers.iter().chain(&others).all(|&n| n == 0 || n == chunk.keys.len()));
        check_faults(&chunk.faults, chunk.keys.len());
        all.keys.extend(chunk.keys);
        all.times.extend(chunk.times);
        all.sizes.extend(chunk.sizes);
        all.ops.extend(chunk.ops);
        all.faults.marks.extend(chunk.faults.marks);
        all.faults.marks.retain(|&mark| mark != 0);
        all.names.extend(&chunk.names)?;
        if all.keys.len() > ENOUGH_REQUESTS {
            return Err(simcache::Error::Interrupted);
        }
    }
    Ok(all)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [name, bits, bytes @ ..] = data else { return };
    let (kind, options) = (usize::from(*name) / NAMES.len() % 5, options(*bits));
    let name = NAMES[usize::from(*name) % NAMES.len()];
    if let Some(&role) = [Role::Vector, Role::Label].get(kind) {
        let mut end = None;
        let mut sink = |batch: Batch| {
            let values = match batch.values {
                Values::Singles(values) => values.len(),
                Values::Doubles(values) => values.len(),
            };
            assert!(values.is_multiple_of(batch.dimensions));
            assert!(end.is_none_or(|end| end == batch.first_row));
            end = Some(batch.first_row + values / batch.dimensions);
            Ok(())
        };
        let control = Control::default();
        if let Ok(items) = Items::read(source(name, bytes), role, &options, &mut sink, &control) {
            assert_eq!(end, (items.dimensions > 0).then_some(items.rows));
            assert!(items.ids.is_none_or(|(ids, _)| ids.len() == items.rows));
            assert!(items.texts.is_none_or(|texts| texts.len() == items.rows));
            check_faults(&items.faults, items.rows);
        }
    } else if let Ok(whole) = trace(name, bytes, &options, ENOUGH_REQUESTS) {
        // A line of spaces says nothing, but sends its block the slow way.
        let is_plain = |byte: &u8| byte.is_ascii_graphic() || b" \t\r\n".contains(byte);
        let is_text = ["a.csv", "a.jsonl"].contains(&name)
            && options.format.is_none_or(|format| format.is_text())
            && bytes.iter().all(is_plain);
        let padded = [bytes, if is_text { b"\n \n" } else { b"" }].concat();
        assert_eq!(trace(name, &padded, &options, 1000).expect("the same trace"), whole);
    }
});
