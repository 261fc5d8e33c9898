//! Which column is which, from the names in a header.
//!
//! Each role has its usual names in two ranks. A column of the first rank beats any of the second,
//! and two of one rank are an ambiguity for the user to settle.

use std::str::FromStr;

use hashbrown::HashMap;

use super::{Options, Pick, option, quoted};
use crate::{Error, Result};

/// What a column says about a request or an item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The requested item.
    Item,
    /// When the request arrives.
    Time,
    /// The size of the item.
    Size,
    /// The version that is asked for.
    Version,
    /// The node at which the request arrives.
    Node,
    /// The item's vector, or one of its coordinates.
    Vector,
    /// The name by which requests ask for the item.
    Id,
    /// The item's class.
    Label,
    /// What the item says.
    Text,
}

const ROLES: [Role; 9] = {
    use Role::*;
    [Item, Time, Size, Version, Node, Vector, Id, Label, Text]
};

impl Role {
    /// The role's name, which with `_column` is that of its option.
    pub fn name(self) -> &'static str {
        match self {
            Self::Item => "item",
            Self::Time => "time",
            Self::Size => "size",
            Self::Version => "version",
            Self::Node => "node",
            Self::Vector => "vector",
            Self::Id => "id",
            Self::Label => "label",
            Self::Text => "text",
        }
    }

    fn usual_names(self) -> [&'static str; 2] {
        match self {
            Self::Item => [
                "item itemid key cachekey object objectid obj objid",
                "id lbn lba block blockid url uri path query queryid prompt hash",
            ],
            Self::Time => [
                "time timestamp ts datetime clocktime arrival arrivaltime",
                "date createdat epoch unixtime",
            ],
            Self::Size => ["size sizebytes objsize objectsize itemsize", "bytes contentlength"],
            Self::Version => ["version", ""],
            Self::Node => ["node", "nodeid"],
            Self::Vector => ["embedding vector", "emb vec values features"],
            Self::Id => ["item itemid key cachekey object objectid obj objid", "id queryid"],
            Self::Label => ["label", "intent class category"],
            Self::Text => ["text", "query prompt question sentence title name"],
        }
    }

    /// The rank of a [`simplified`] name among the usual ones. It may be a plural or have a unit.
    fn rank(self, name: &str) -> Option<usize> {
        let endings: &[&str] = match self {
            Self::Time => &["", "s", "sec", "seconds", "ms", "us", "ns", "utc"],
            _ => &["", "s"],
        };
        let fits = |usual| name.strip_prefix(usual).is_some_and(|rest| endings.contains(&rest));
        self.usual_names().iter().position(|names| names.split_whitespace().any(fits))
    }

    pub(super) fn option(self) -> String {
        option(&format!("{}_column", self.name()))
    }
}

impl FromStr for Role {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let role = ROLES.into_iter().find(|role| role.name() == name);
        role.ok_or_else(|| Error::Invalid(format!("no column has the role {name:?}")))
    }
}

/// A name without its case, spaces and punctuation.
pub(super) fn simplified(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a cell is a usual name for a column, or one that the user has given.
pub(super) fn is_column_name(cell: &str, options: &Options) -> bool {
    let name = simplified(cell);
    let is_given = |(_, pick): &(Role, Pick)| match pick {
        Pick::Name(given) => !name.is_empty() && simplified(given) == name,
        _ => false,
    };
    // A key such as `/path` or `<id>` is no name, though it simplifies to one.
    let is_word = cell.trim_start_matches(['#', '@', '_']).starts_with(char::is_alphabetic);
    options.columns.iter().any(is_given)
        || is_word && ROLES.iter().any(|role| role.rank(&name).is_some())
}

/// The columns of a table, with the user's choices among them.
pub struct Header {
    /// The names as written; none if the table has no header.
    names: Vec<String>,
    simplified: Vec<String>,
    width: usize,
    options: Options,
}

impl Header {
    /// Columns with these names.
    pub fn new(names: Vec<String>, options: &Options) -> Self {
        let simplified = names.iter().map(|name| simplified(name)).collect();
        Self { width: names.len(), names, simplified, options: options.clone() }
    }

    /// Columns that are known by position only.
    pub fn unnamed(width: usize, options: &Options) -> Self {
        Self { width, ..Self::new(Vec::new(), options) }
    }

    /// The column for a role, if there is one.
    pub fn find(&self, role: Role) -> Result<Option<usize>> {
        match self.options.pick(role) {
            Pick::Detect => self.detect(role),
            pick => self.locate(role, pick),
        }
    }

    /// The column for a role that must have one. Failing a name, it is the only one left.
    pub fn require(&self, role: Role) -> Result<usize> {
        if let Some(column) = self.find(role)? {
            return Ok(column);
        }
        match self.spare()[..] {
            [column] => Ok(column),
            _ if self.width == 1 && role != Role::Item => Ok(0),
            _ => refuse!(
                "it is not clear which column holds the {}; set {} to one of {}",
                role.name(),
                role.option(),
                self.listed(0..self.width)
            ),
        }
    }

    /// The columns that are given or named as holding vectors: one, or one for each coordinate.
    pub fn vectors(&self) -> Result<Vec<usize>> {
        if self.is_chosen(Role::Vector) {
            let picks = self.options.picks(Role::Vector);
            return picks.filter_map(|pick| self.locate(Role::Vector, pick).transpose()).collect();
        }
        Ok(self.detect(Role::Vector)?.map_or_else(|| self.numbered(), |column| vec![column]))
    }

    /// The columns that have no role and are not a data frame's index.
    pub fn spare(&self) -> Vec<usize> {
        let taken = self.taken();
        let has_role = |name: &String| {
            is_index(name)
                || ROLES.iter().any(|role| *role != Role::Text && role.rank(name).is_some())
        };
        (0..self.width)
            .filter(|column| !taken.contains(column))
            .filter(|&column| !self.simplified.get(column).is_some_and(has_role))
            .collect()
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn is_named(&self) -> bool {
        !self.names.is_empty()
    }

    /// Whether the user has said anything about a role.
    pub fn is_chosen(&self, role: Role) -> bool {
        *self.options.pick(role) != Pick::Detect
    }

    /// A column as messages show it.
    pub(super) fn describe(&self, column: usize) -> String {
        self.names.get(column).map_or_else(|| column.to_string(), quoted)
    }

    fn detect(&self, role: Role) -> Result<Option<usize>> {
        let taken = self.taken();
        let rank = |column: usize| {
            role.rank(&self.simplified[column]).filter(|_| !taken.contains(&column))
        };
        let Some(best) = (0..self.names.len()).filter_map(rank).min() else { return Ok(None) };
        let found: Vec<_> = (0..self.width).filter(|&column| rank(column) == Some(best)).collect();
        if found.len() > 1 {
            refuse!(
                "the columns {} could each hold the {}; set {} to one of them",
                self.listed(found.into_iter()),
                role.name(),
                role.option()
            );
        }
        Ok(Some(found[0]))
    }

    fn locate(&self, role: Role, pick: &Pick) -> Result<Option<usize>> {
        let matching = |names: &[String], wanted: &str| -> Vec<usize> {
            (0..names.len()).filter(|&column| names[column] == wanted).collect()
        };
        let (found, shown) = match pick {
            Pick::Detect | Pick::Ignore => return Ok(None),
            Pick::Position(column) if *column < self.width => return Ok(Some(*column)),
            Pick::Position(column) => (Vec::new(), column.to_string()),
            Pick::Name(name) => match matching(&self.names, name) {
                exact if !exact.is_empty() => (exact, quoted(name)),
                _ => (matching(&self.simplified, &simplified(name)), quoted(name)),
            },
        };
        let (option, columns) = (role.option(), self.listed(0..self.width));
        match found[..] {
            [column] => Ok(Some(column)),
            [] => refuse!("{option} is {shown}, but the columns are {columns}"),
            _ => refuse!("several columns are called {shown}; set {option} to a position, from 0"),
        }
    }

    /// The columns to which the user has given a role.
    fn taken(&self) -> Vec<usize> {
        let given = self.options.columns.iter();
        given.filter_map(|(role, pick)| self.locate(*role, pick).ok().flatten()).collect()
    }

    /// The largest family of columns such as `e0, e1, e2`, if it has two members or more.
    fn numbered(&self) -> Vec<usize> {
        let taken = self.taken();
        let mut families = HashMap::<&str, Vec<usize>>::new();
        for (column, name) in self.simplified.iter().enumerate() {
            let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
            if stem.len() < name.len() && !is_index(name) && !taken.contains(&column) {
                families.entry(stem).or_default().push(column);
            }
        }
        let families = families.into_values().filter(|family| family.len() > 1);
        families.max_by_key(|family| (family.len(), family[0])).unwrap_or_default()
    }

    fn listed(&self, columns: impl ExactSizeIterator<Item = usize>) -> String {
        const SHOWN: usize = 12;
        let more = if columns.len() > SHOWN { ", ..." } else { "" };
        let shown: Vec<_> = columns.take(SHOWN).map(|column| self.describe(column)).collect();
        shown.join(", ") + more
    }
}

/// Whether a [`simplified`] name is one that pandas, polars or R gives to row numbers.
fn is_index(name: &str) -> bool {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    matches!(name, "" | "index" | "idx" | "row" | "rownr" | "level0")
        || matches!(stem, "unnamed" | "indexlevel")
}
