//! What the user can say about a file. Whatever is left unsaid is detected.

use super::{Format, Role};

/// Which column plays a [`Role`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Pick {
    /// The column with a usual name for the role, if there is one.
    #[default]
    Detect,
    /// None, whatever the columns are called.
    Ignore,
    /// The column of this name. Case, spaces and punctuation count only to break a tie.
    Name(String),
    /// The column at this position, from zero.
    Position(usize),
}

/// How to read a file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The format.
    pub format: Option<Format>,
    /// The columns that are not to be detected. A key, a time or a vector may have several.
    pub columns: Vec<(Role, Pick)>,
    /// Whether the first row of a table names its columns.
    pub header: Option<bool>,
    /// The number of lines to pass over before the table.
    pub skip_lines: u64,
    /// The ASCII character between fields. A space stands for any run of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The decimal mark, `b'.'` or `b','`. The other may then separate thousands.
    pub decimal: Option<u8>,
    /// The name of the text encoding. A byte-order mark overrides it.
    pub encoding: Option<String>,
    /// Whether a date such as 01/02/2024 has the day first.
    pub day_first: Option<bool>,
    /// Whether each row is a range of blocks, whose offset is the last of the item's columns.
    pub has_ranges: bool,
    /// Whether the trace is its own catalog, so that it must have vectors.
    pub is_log: bool,
}

impl Options {
    /// What was said about a role.
    pub(crate) fn pick(&self, role: Role) -> &Pick {
        self.picks(role).next().unwrap_or(&Pick::Detect)
    }

    /// Everything that was said about a role.
    pub(crate) fn picks(&self, role: Role) -> impl Iterator<Item = &Pick> {
        self.columns
            .iter()
            .filter(move |(other, pick)| *other == role && *pick != Pick::Detect)
            .map(|(_, pick)| pick)
    }
}
