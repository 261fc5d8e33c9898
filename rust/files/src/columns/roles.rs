//! What a column can say, and the names that it usually has.
//!
//! To add a role, add a variant and a row of [`ROLES`]. It can then be found by name or by dotted
//! path in every format, with [`Header::find`](super::Header::find).

use std::str::FromStr;
use std::sync::LazyLock;

use hashbrown::HashMap;

use crate::{Error, Options, Pick, Result, option};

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
    /// Whether the row is a get, a set or a delete.
    Op,
    /// The number of equal requests that the row stands for.
    Count,
    /// The tenant, whose entries serve no other.
    Scope,
    /// What the request costs if it misses.
    Cost,
    /// Where a range of blocks starts.
    Offset,
    /// The item's vector, or one of its coordinates.
    Vector,
    /// The name by which requests ask for the item.
    Id,
    /// The item's class.
    Label,
    /// What the item says.
    Text,
    /// How popular the item is.
    Weight,
    /// What a model was asked: a text, or a list of messages.
    Prompt,
    /// A list of items, each of which is requested.
    Blocks,
    /// The number of the row, which may put a table in another order.
    Order,
}

/// The names of a role. They are [`simplified`], and `*` stands for any beginning.
struct Names {
    role: Role,
    /// With `_column`, this is the name of the role's option.
    name: &'static str,
    /// The usual names. A column of an earlier rank beats any of a later one.
    ranks: &'static [&'static str],
    /// Names that suggest the role but are too unsure to act on. The user is told of them.
    hints: &'static str,
}

const fn names(
    role: Role,
    name: &'static str,
    ranks: &'static [&'static str],
    hints: &'static str,
) -> Names {
    Names { role, name, ranks, hints }
}

const KEYS: &str = "item itemid key cachekey object objectid obj objid";

/// One row for each role, in the order of their variants.
#[rustfmt::skip]
const ROLES: [Names; 18] = [
    names(Role::Item, "item", &[KEYS, "id lbn lba block blockid url uri path query queryid prompt \
        hash requesturl requesturi"], ""),
    names(Role::Time, "time", &["time timestamp ts datetime clocktime arrival arrivaltime",
        "date createdat epoch unixtime", "starttime startedat optime eventtime requestedat \
        requestcreatedat", "*timestamp created"], "day"),
    names(Role::Size, "size", &["size sizebytes objsize objectsize itemsize",
        "bytes contentlength"], "valuesize responsesize bodybytessent"),
    names(Role::Version, "version", &["version"], ""),
    names(Role::Node, "node", &["node", "nodeid"], ""),
    names(Role::Op, "op", &["op operation", "optype opcode command cmd verb method"], "rw"),
    names(Role::Count, "count", &["opcount"], "count repeat freq frequency"),
    names(Role::Scope, "scope", &["scope"], "tenant tenantid namespace org orgid organization \
        organizationid team teamid workspace customer customerid account accountid apikey model \
        system systemprompt host hostname volume volumeid disk diskid disknumber deviceid"),
    names(Role::Cost, "cost", &["cost spend", "totalcost costusd responsecost \
        calculatedtotalcost"], "price"),
    names(Role::Offset, "offset", &["offset byteoffset", "lba lbn sector address"], ""),
    names(Role::Vector, "vector", &["embedding vector", "emb vec values features",
        "*embedding *vector"], ""),
    names(Role::Id, "id", &[KEYS, "customid", "id queryid"], ""),
    names(Role::Label, "label", &["label", "intent class category"], ""),
    names(Role::Text, "text", &["text", "query prompt question sentence title name"], ""),
    names(Role::Weight, "weight", &["weight popularity"], ""),
    names(Role::Prompt, "prompt", &["prompt messages input query question instruction \
        conversation userprompt usermessage userquery userinput inputtext querytext prompttext \
        searchquery", "text message content sentence utterance body requestbody request inputids \
        tokenids prompttokenids"], ""),
    names(Role::Blocks, "blocks", &["hashids blockids blockhashes blocks"], ""),
    names(Role::Order, "order", &[], ""),
];

#[rustfmt::skip]
const UNITS: [&str; 21] = ["s", "sec", "secs", "seconds", "ms", "msec", "millis", "milliseconds",
    "us", "usec", "µs", "micros", "microseconds", "ns", "nsec", "nanos", "nanoseconds", "min",
    "minutes", "hours", "utc"];

/// The rank of a name that is only a hint.
const HINT: usize = usize::MAX;

/// A role's names and endings with their ranks, since a table may have a great many columns.
#[derive(Default)]
struct Index {
    whole: HashMap<&'static str, usize>,
    ends: Vec<(&'static str, usize)>,
}

static INDEXES: LazyLock<[Index; ROLES.len()]> = LazyLock::new(|| {
    ROLES.map(|Names { ranks, hints, .. }| {
        let mut index = Index::default();
        for (rank, list) in ranks.iter().copied().enumerate().chain([(HINT, hints)]) {
            for name in list.split_ascii_whitespace() {
                match name.strip_prefix('*') {
                    Some(end) => index.ends.push((end, rank)),
                    None => drop(index.whole.insert(name, rank)),
                }
            }
        }
        index
    })
});

impl Role {
    /// Every role, in the order of the variants.
    pub fn all() -> impl Iterator<Item = Self> {
        ROLES.iter().map(|names| names.role)
    }

    /// The role's name, which with `_column` is that of its option.
    pub fn name(self) -> &'static str {
        ROLES[self as usize].name
    }

    /// The rank of a [`simplified`] name among the usual ones.
    pub(crate) fn rank(self, name: &str) -> Option<usize> {
        self.look_up(name).filter(|&rank| rank != HINT)
    }

    pub(crate) fn is_hinted_by(self, name: &str) -> bool {
        self.look_up(name) == Some(HINT)
    }

    /// The rank of a name, or [`HINT`]. The name may have a plural ending or, for a time, end in a
    /// unit.
    fn look_up(self, name: &str) -> Option<usize> {
        let Index { whole, ends } = &INDEXES[self as usize];
        let endings: &[&str] = if self == Self::Time { &UNITS } else { &["s"] };
        let stems = endings.iter().filter_map(|ending| name.strip_suffix(ending));
        let by_end = |stem: &str| ends.iter().find(|(end, _)| stem.ends_with(end)).map(|e| e.1);
        stems
            .chain([name])
            .filter_map(|stem| whole.get(stem).copied().or_else(|| by_end(stem)))
            .min()
    }

    pub(crate) fn option(self) -> String {
        let role = match self {
            Self::Prompt | Self::Blocks | Self::Offset => Self::Item,
            other => other,
        };
        option(&format!("{}_column", role.name()))
    }
}

impl FromStr for Role {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let role = Self::all().find(|role| role.name() == name);
        role.ok_or_else(|| Error::Invalid(format!("no column has the role {name:?}")))
    }
}

/// A name without its case, spaces and punctuation.
pub(crate) fn simplified(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a cell is a usual name for a column, or one that the user has given.
pub(crate) fn is_column_name(cell: &str, options: &Options) -> bool {
    const LONGEST_NAME: usize = 200;
    if cell.len() > LONGEST_NAME {
        return false;
    }
    let name = simplified(cell);
    let is_given = |(_, pick): &(Role, Pick)| match pick {
        Pick::Name(given) => !name.is_empty() && simplified(given) == name,
        _ => false,
    };
    // The later names of these roles are everyday words, and as likely to be keys.
    let is_usual = |role: Role| match (role, role.rank(&name)) {
        (Role::Prompt | Role::Op | Role::Offset, Some(rank)) => rank == 0,
        (Role::Time | Role::Vector, Some(2..)) => !cell.contains(' '),
        (_, rank) => rank.is_some(),
    };
    // A key such as `/path` or `<id>` is no name, though it simplifies to one.
    let is_word = cell.trim_start_matches(['#', '@', '_']).starts_with(char::is_alphabetic);
    options.columns.iter().any(is_given) || is_word && Role::all().any(is_usual)
}

/// Whether a [`simplified`] name is one that pandas, polars or R gives to row numbers.
pub(super) fn is_index(name: &str) -> bool {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    matches!(name, "" | "index" | "idx" | "row" | "rownr" | "level0")
        || matches!(stem, "unnamed" | "indexlevel")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_role_has_its_own_row() {
        assert!(Role::all().enumerate().all(|(row, role)| role as usize == row));
    }
}
