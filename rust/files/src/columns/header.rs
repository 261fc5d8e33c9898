//! A table's columns: their names, a sample of their cells, and the user's choices among them.
//!
//! A field within a cell of JSON is a column too, named by its dotted path. That holds in a CSV
//! file or a data frame as it does in JSON Lines.

use hashbrown::{HashMap, HashSet};

use super::roles::{Role, is_index, simplified};
use crate::placeholders::is_missing;
use crate::{Options, Pick, Result, json, quoted};

/// The most nested fields that are found unasked, and the most steps in their paths.
const MAX_NESTED: usize = 512;
const MAX_DEPTH: usize = 8;

/// This is added to the rank of a nested field, so that any column of the table itself beats it.
pub(super) const NESTED: usize = 10;

/// Fields below these describe the answer, so nothing in them is the request's item or time.
const ANSWERS: [&str; 8] =
    ["response", "responsebody", "output", "outputs", "choices", "completion", "error", "usage"];

/// The columns of a table, followed by the fields that are nested in them.
pub struct Header {
    /// The names as written; none if the table has no header.
    names: Vec<String>,
    simplified: Vec<String>,
    /// The first cells of each column.
    sample: Vec<Vec<String>>,
    /// For each nested field, the column that holds it and the steps from there.
    paths: Vec<(usize, Vec<String>)>,
    /// The number of columns of the table itself.
    width: usize,
    /// The columns to which the user has given a role.
    taken: HashSet<usize>,
    pub(crate) options: Options,
    /// Whether the names are those of a published layout, and so beyond doubt.
    pub(crate) is_published: bool,
}

impl Header {
    /// Columns with these first cells, of which each must have equally many. `names` has one for
    /// each column, or is empty if they are known by position only.
    pub fn new(names: Vec<String>, sample: Vec<Vec<String>>, options: &Options) -> Self {
        let mut header = Self {
            simplified: names.iter().map(|name| simplified(name)).collect(),
            width: sample.len(),
            names,
            sample,
            paths: Vec::new(),
            taken: HashSet::new(),
            options: options.clone(),
            is_published: false,
        };
        if header.is_named() {
            (0..header.width).for_each(|column| header.add_fields_in(column));
            header.unknown_names().iter().for_each(|path| header.add_named_field(path));
        }
        let given = options.columns.iter();
        header.taken = given.filter_map(|(role, pick)| header.locate(*role, pick).ok()?).collect();
        header
    }

    /// Adds the members of a column's objects, and theirs in turn. A list is entered only if it
    /// wraps a single object.
    fn add_fields_in(&mut self, column: usize) {
        let is_chat = Role::Prompt.rank(&self.leaf(column)).is_some();
        let (base, path) = self.path(column);
        if path.len() == MAX_DEPTH {
            return;
        }
        let (path, rows) = (path.to_vec(), self.rows());
        let (mut fields, mut positions) = (Vec::new(), HashMap::new());
        for (row, cell) in self.sample[column].iter().enumerate() {
            let parts = match json::parts(cell.as_bytes()) {
                parts if cell.starts_with('{') => parts,
                parts if matches!(parts[..], [(_, [b'{', ..])]) && !is_chat => parts,
                _ => continue,
            };
            for (name, value) in parts.into_iter().take(MAX_NESTED) {
                if fields.len() < MAX_NESTED && !positions.contains_key(&name) {
                    positions.insert(name.clone(), fields.len());
                    fields.push((name.clone(), vec![String::new(); rows]));
                }
                if let Some(&at) = positions.get(&name) {
                    fields[at].1[row] = String::from_utf8_lossy(&json::unquoted(value)).into();
                }
            }
        }
        let first = self.len();
        for (name, cells) in fields.into_iter().take(MAX_NESTED - self.paths.len()) {
            self.push(base, [&path[..], &[name]].concat(), cells);
        }
        (first..self.len()).for_each(|field| self.add_fields_in(field));
    }

    /// Adds a field that the user has named and the sample may lack, if its path starts here.
    fn add_named_field(&mut self, name: &str) {
        let steps = |column: usize| name.strip_prefix(&self.names[column])?.strip_prefix('.');
        if let Some((base, steps)) = (0..self.width).find_map(|at| Some((at, steps(at)?))) {
            let path: Vec<_> = steps.split('.').map(str::to_owned).collect();
            let field = |cell: &String| {
                String::from_utf8_lossy(&json::field(cell.as_bytes(), &path)).into_owned()
            };
            let cells = self.sample[base].iter().map(field).collect();
            self.push(base, path, cells);
        }
    }

    fn push(&mut self, base: usize, path: Vec<String>, cells: Vec<String>) {
        let name = format!("{}.{}", self.names[base], path.join("."));
        self.simplified.push(simplified(&name));
        self.names.push(name);
        self.sample.push(cells);
        self.paths.push((base, path));
    }

    /// The names that the user has given and no column has.
    pub(crate) fn unknown_names(&self) -> Vec<String> {
        let mut unknown = Vec::new();
        for (_, pick) in &self.options.columns {
            if let Pick::Name(name) = pick
                && self.called(name).is_empty()
                && !unknown.contains(name)
            {
                unknown.push(name.clone());
            }
        }
        unknown
    }

    /// The same columns under the names of a published layout.
    pub(crate) fn renamed(&self, names: Vec<String>) -> Self {
        let sample = self.sample[..self.width].to_vec();
        Self { is_published: true, ..Self::new(names, sample, &self.options) }
    }

    /// The number of columns of the table itself.
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// The number of columns and nested fields.
    pub(super) fn len(&self) -> usize {
        self.sample.len()
    }

    /// The number of rows in the sample.
    pub(crate) fn rows(&self) -> usize {
        self.sample.first().map_or(0, Vec::len)
    }

    pub(crate) fn is_named(&self) -> bool {
        !self.names.is_empty()
    }

    /// A column's name, or its position if it has none.
    pub(super) fn name(&self, column: usize) -> String {
        self.names.get(column).cloned().unwrap_or_else(|| column.to_string())
    }

    /// The [`simplified`] last step of a column's name.
    pub(super) fn leaf(&self, column: usize) -> String {
        match self.names.get(column).map(|name| name.rsplit_once('.')) {
            Some(Some((_, last))) if last.contains(char::is_alphabetic) => simplified(last),
            Some(_) => self.simplified[column].clone(),
            None => column.to_string(),
        }
    }

    /// The column of the table that holds this one, and the steps from there.
    pub(crate) fn path(&self, column: usize) -> (usize, &[String]) {
        match column.checked_sub(self.width) {
            Some(nested) => (self.paths[nested].0, &self.paths[nested].1),
            None => (column, &[]),
        }
    }

    /// Whether `inner` is a field within `outer`.
    pub(super) fn is_within(&self, inner: usize, outer: usize) -> bool {
        let ((base, steps), (outer_base, outer_steps)) = (self.path(inner), self.path(outer));
        inner != outer && base == outer_base && steps.starts_with(outer_steps)
    }

    /// A column as messages show it.
    pub(crate) fn describe(&self, column: usize) -> String {
        self.names.get(column).map_or_else(|| column.to_string(), quoted)
    }

    pub(super) fn listed(&self, columns: impl IntoIterator<Item = usize>) -> String {
        const SHOWN: usize = 12;
        let mut columns = columns.into_iter();
        let shown: Vec<_> = columns.by_ref().take(SHOWN).map(|at| self.describe(at)).collect();
        shown.join(", ") + if columns.next().is_some() { ", ..." } else { "" }
    }

    /// The first cells of a column.
    pub(crate) fn sample(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.sample[column].iter().map(String::as_str)
    }

    /// Those of them that have a value.
    pub(crate) fn values(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.sample(column).filter(|cell| !is_missing(cell))
    }

    /// The number of distinct values in a column's sample.
    pub(super) fn distinct(&self, column: usize) -> usize {
        self.values(column).collect::<HashSet<_>>().len()
    }

    /// Whether a column has values in the sample, and at least half of them pass a test.
    pub(crate) fn is_mostly(&self, column: usize, test: impl Fn(&str) -> bool) -> bool {
        let values = self.values(column);
        2 * values.clone().filter(|cell| test(cell)).count() >= values.count().max(1)
    }

    /// Whether the user has said anything about a role.
    pub(crate) fn is_chosen(&self, role: Role) -> bool {
        *self.options.pick(role) != Pick::Detect
    }

    /// The columns that the user has given for a role.
    pub(super) fn chosen(&self, role: Role) -> Result<Vec<usize>> {
        self.options.picks(role).filter_map(|pick| self.locate(role, pick).transpose()).collect()
    }

    /// The column for a role: the one that the user gave, or else the one with its best name.
    pub fn find(&self, role: Role) -> Result<Option<usize>> {
        self.find_where(role, |_| true)
    }

    /// The same, where a column that is found by its name must also pass a test.
    pub(super) fn find_where(
        &self,
        role: Role,
        suits: impl Fn(usize) -> bool,
    ) -> Result<Option<usize>> {
        if self.is_chosen(role) {
            return self.locate(role, self.options.pick(role));
        }
        let rank = |column| Some((self.rank(role, column).filter(|_| suits(column))?, column));
        self.best(role, (0..self.len()).filter_map(rank).collect())
    }

    /// The column of the lowest rank. If several have that rank, it is an error unless their
    /// contents agree.
    pub(super) fn best(&self, role: Role, ranked: Vec<(usize, usize)>) -> Result<Option<usize>> {
        let Some(&(lowest, first)) = ranked.iter().min() else { return Ok(None) };
        let tied = || ranked.iter().filter(|(rank, _)| *rank == lowest).map(|&(_, column)| column);
        let agrees = |other: usize| match role {
            Role::Item | Role::Prompt => self.repeat_together(first, other),
            _ => self.rows() > 1 && self.sample[first] == self.sample[other],
        };
        if tied().any(|other| other != first && !agrees(other)) {
            refuse!(
                "the columns {} could each hold the {}; set {} to one of them",
                self.listed(tied()),
                role.name(),
                role.option()
            );
        }
        Ok(Some(first))
    }

    /// Whether two columns have repeats, and have them in the same rows.
    fn repeat_together(&self, one: usize, other: usize) -> bool {
        let pairs = self.sample(one).zip(self.sample(other)).collect::<HashSet<_>>().len();
        pairs < self.rows() && self.distinct(one) == pairs && self.distinct(other) == pairs
    }

    /// How well a column's name suits a role, from 0 for the best. A column that the user has
    /// given a role suits no other.
    pub(super) fn rank(&self, role: Role, column: usize) -> Option<usize> {
        let name = self.names.get(column).filter(|_| !self.taken.contains(&column))?;
        let own = role.rank(&self.simplified[column]).filter(|_| column < self.width);
        if own.is_some() || !name.contains('.') {
            return own;
        }
        let is_answer =
            || name.rsplit('.').skip(1).any(|step| ANSWERS.contains(&&*simplified(step)));
        let rank = role.rank(&self.leaf(column))?;
        match role {
            Role::Vector => Some(rank),
            Role::Cost => Some(rank + NESTED),
            Role::Label if rank == 0 => Some(NESTED),
            _ if is_answer() => None,
            Role::Prompt | Role::Blocks => Some(rank),
            Role::Item | Role::Time | Role::Text => Some(rank + NESTED),
            _ => None,
        }
    }

    /// The columns of the table itself that have no role and are not a data frame's index.
    pub(super) fn spare(&self) -> Vec<usize> {
        use Role::*;
        let has_role = |column: usize| {
            let is_named = |role| self.rank(role, column).is_some();
            self.is_index(column)
                || [Item, Time, Size, Version, Node, Op, Count, Cost, Vector, Id, Label]
                    .into_iter()
                    .any(is_named)
        };
        (0..self.width).filter(|&column| self.is_free(column) && !has_role(column)).collect()
    }

    /// Whether the user has given a column no role.
    pub(super) fn is_free(&self, column: usize) -> bool {
        !self.taken.contains(&column)
    }

    pub(super) fn is_index(&self, column: usize) -> bool {
        self.simplified.get(column).is_some_and(|name| is_index(name))
    }

    fn locate(&self, role: Role, pick: &Pick) -> Result<Option<usize>> {
        let (found, shown) = match pick {
            Pick::Detect | Pick::Ignore => return Ok(None),
            Pick::Position(column) if *column < self.width => return Ok(Some(*column)),
            Pick::Position(column) => (Vec::new(), column.to_string()),
            Pick::Name(name) => (self.called(name), quoted(name)),
        };
        let option = role.option();
        match found[..] {
            [column] => Ok(Some(column)),
            [] => {
                refuse!("{option} is {shown}, but the columns are {}", self.listed(0..self.len()))
            }
            [first, ..] if first >= self.width => {
                refuse!("{shown} may be any of {}; set {option} to one", self.listed(found))
            }
            _ => refuse!("several columns are called {shown}; set {option} to a position, from 0"),
        }
    }

    /// The columns with a name: exactly, or else loosely, or else as the last step of their path.
    fn called(&self, name: &str) -> Vec<usize> {
        let loose = simplified(name);
        let tests: [&dyn Fn(&usize) -> bool; 3] = [
            &|&column| self.names[column] == name,
            &|&column| self.simplified[column] == loose,
            &|&column| self.leaf(column) == loose,
        ];
        let found = tests.map(|test| (0..self.names.len()).filter(test).collect::<Vec<_>>());
        found.into_iter().find(|columns| !columns.is_empty()).unwrap_or_default()
    }
}
