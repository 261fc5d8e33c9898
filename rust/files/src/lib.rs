//! Reads traces and catalogs from the files that people have.
//!
//! The layers, from the bottom: a [`Source`] gives decompressed bytes; [`Format`] says what they
//! are; `table` turns CSV, JSON and the logs of servers alike into blocks of cells; a [`Plan`]
//! picks their columns; [`TraceReader`] and [`Items`] parse those, and mark invalid rows in
//! [`Faults`] for the caller to judge. Every layer holds a bounded amount of the file, unless it is
//! one JSON object.
//!
//! Whatever is detected is detected from the head of the file alone, so a pipe reads like a file
//! and no result depends on chunk sizes. Where the head allows two readings, the error names the
//! field of [`Options`] that settles it. Giving an option is little trouble for the user, whereas a
//! wrong guess could lead to a wrong decision.
//!
//! NumPy, Parquet and Arrow files and raw matrices are recognised here and decoded by the Python
//! package, with the libraries that define them.

#[macro_use]
extern crate simcache_base;

/// Returns [`Error::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::Error::Input(format!($($message)+)))
    };
}

mod columns;
mod dates;
mod detect;
mod distinct;
mod faults;
mod format;
mod items;
mod json;
mod json_strings;
mod keys;
mod names;
mod numbers;
mod options;
mod placeholders;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod trace;
mod vectors;
mod verbs;

pub use columns::{Column, Header, Plan, Role};
pub use dates::TimeSpelling;
pub use distinct::Distinct;
pub use faults::{Fault, Faults};
pub use format::Format;
pub use items::{Batch, Items, Sink, Values};
pub use names::{Dictionary, Names, Translator};
pub use options::{Options, Pick};
pub use placeholders::MISSING;
pub use source::Source;
pub use trace::{Chunk, MAX_COUNT, ReadAhead, TraceReader};
pub use vectors::push_list;
pub use verbs::op;

use simcache_base::{Control, Error, Item, MAX_ITEMS, Result, simd, sort_shared};

/// The most coordinates that a vector in a file may have.
pub const MAX_DIMENSIONS: usize = 1 << 16;

/// More numbered columns than this are a vector's coordinates; fewer may be a request's fields.
pub const MAX_FIELDS: usize = 8;

/// The most bytes that a line, or a quoted field over several lines, may have.
const MAX_LINE: usize = 16 << 20;

/// The most columns that a table may have.
const MAX_COLUMNS: usize = 2 * MAX_DIMENSIONS;

/// The number of leading bytes from which a format or a layout is detected.
const HEAD: usize = 64 << 10;

const OUT_OF_MEMORY: &str = "there is not enough memory for its contents";

/// An option as Python and the command line spell it.
fn option(name: &str) -> String {
    format!("{name} (--{})", name.replace('_', "-"))
}

/// The user's text for a message: short, on one line and with no control characters.
fn quoted(text: impl AsRef<[u8]>) -> String {
    const SHOWN: usize = 60;
    let text = text.as_ref();
    let shown = String::from_utf8_lossy(&text[..text.len().min(SHOWN)]);
    format!("{shown:?}{}", if text.len() > SHOWN { "..." } else { "" })
}

/// Makes room in a list that grows with the file, where a failed allocation would abort.
fn reserve<T>(list: &mut Vec<T>, additional: usize) -> Result<()> {
    list.try_reserve(additional).map_err(|_| out_of_memory())
}

fn out_of_memory() -> Error {
    Error::Input(OUT_OF_MEMORY.to_owned())
}

fn is_out_of_memory(error: &Error) -> bool {
    matches!(error, Error::Input(message) if message == OUT_OF_MEMORY)
}

/// Says where a fault in the input is: in which file, line or column.
fn within(place: impl std::fmt::Display, error: Error) -> Error {
    match error {
        Error::Input(message) => Error::Input(format!("{place}: {message}")),
        Error::EmptyColumn(message) => Error::EmptyColumn(format!("{place}: {message}")),
        other => other,
    }
}
