//! Chooses the columns that hold vectors, and the ids beside them.
//!
//! Any row of numbers has a cosine with any other, so a wrong choice never fails later. Columns are
//! therefore taken for a vector only on evidence: a name, a list of fractions, or a table that has
//! nothing else in it.

use hashbrown::{HashMap, HashSet};

use super::{Header, Role};
use crate::dates::looks_like_date;
use crate::numbers::{is_fraction, looks_numeric, number_among_symbols, numeral};
use crate::placeholders::is_placeholder;
use crate::{MAX_FIELDS, Result, vectors};

/// A column with one of these in its name measures a request, and is no coordinate.
const MEASURES: &str = "latency duration elapsed time cost price spend token score status count \
    length size bytes temperature ttl hit";

const AXES: &str = "lat lon lng long latitude longitude";

impl Header {
    /// The columns that are known to hold vectors: one of lists, or one for each coordinate.
    pub(super) fn vectors(&self) -> Result<Vec<usize>> {
        if self.is_chosen(Role::Vector) {
            return self.chosen(Role::Vector);
        }
        if let Some(column) = self.find_where(Role::Vector, |at| self.suits_named_vector(at))? {
            return Ok(vec![column]);
        }
        if let family @ [_, ..] = &self.numbered()[..] {
            return Ok(family.to_vec());
        }
        // Beside columns of plain numbers, `(0.5)` is an accountant's negative and no list of one.
        let has_numbers = self.spare().into_iter().any(|at| self.is_mostly(at, looks_numeric));
        let is_one_number = |cell: &str| has_numbers && number_among_symbols(cell).is_some();
        // A list of whole numbers more likely holds ids or tokens than a vector, unless it is the
        // table's only column.
        let is_vector = |&column: &usize| {
            self.is_free(column)
                && self.has_lists_of_one_length(column)
                && !self.is_mostly(column, is_one_number)
                && (!self.is_named() && self.len() == 1
                    || self.is_mostly(column, |cell| cell.contains('.')))
        };
        let lists = (0..self.len()).filter(is_vector).map(|column| (0, column));
        Ok(self.best(Role::Vector, lists.collect())?.into_iter().collect())
    }

    fn suits_named_vector(&self, column: usize) -> bool {
        let is_sure = self.rank(Role::Vector, column) == Some(0);
        let is_wrapper = (self.width()..self.len()).any(|at| self.is_within(at, column));
        let has_digit = |cell: &str| cell.contains(|c: char| c.is_ascii_digit());
        let is_listed = |cell: &str| vectors::length(cell).is_some_and(|length| length > 1);
        let has_fractions = || self.is_mostly(column, |cell| is_listed(cell) && cell.contains('.'));
        let is_plausible = || {
            self.values(column).next().is_none()
                || self.is_mostly(column, |cell| has_digit(cell) || is_listed(cell))
        };
        !is_wrapper
            && (is_sure && is_plausible()
                || self.has_lists_of_one_length(column)
                || has_fractions())
    }

    fn has_lists_of_one_length(&self, column: usize) -> bool {
        let is_list = |cell: &str| cell.starts_with(['[', '(', '{']) || cell.contains("([");
        if !self.is_mostly(column, is_list) {
            return false;
        }
        let usual = self.values(column).find_map(vectors::length);
        let odd = self.values(column).filter(|cell| vectors::length(cell) != usual).count();
        usual.is_some() && odd <= self.values(column).count() / 4
    }

    /// The largest family of columns that count up, such as `e0, e1, e2` but not `p50, p99`.
    fn numbered(&self) -> Vec<usize> {
        let mut families = HashMap::<String, Vec<(u64, usize)>>::new();
        for column in (0..self.width()).filter(|&at| self.is_free(at) && !self.is_index(at)) {
            let name = super::simplified(&self.name(column));
            let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
            if let (true, Ok(number)) = (self.is_named(), name[stem.len()..].parse()) {
                families.entry(stem.to_owned()).or_default().push((number, column));
            }
        }
        let is_vector = |(stem, family): &(String, Vec<(u64, usize)>)| {
            let is_run = || family.iter().all(|&(number, _)| number <= family.len() as u64);
            family.len() > 1
                && (family.len() > MAX_FIELDS || is_run() && !is_measure(stem))
                && family.iter().any(|&(_, column)| self.is_mostly(column, looks_numeric))
        };
        let families = families.into_iter().filter(is_vector).map(|(_, family)| family);
        let largest = families.max_by_key(|family| (family.len(), family[0].1));
        largest.unwrap_or_default().into_iter().map(|(_, column)| column).collect()
    }

    /// The columns of vectors, if the table is a log in which the others describe the query.
    pub(super) fn logged_vectors(&self) -> Result<Vec<usize>> {
        if self.is_chosen(Role::Vector) {
            return self.vectors();
        }
        let has_item = || (0..self.len()).any(|column| self.rank(Role::Item, column).is_some());
        let columns = match self.vectors() {
            Ok(columns) => columns,
            // The requests are the same whichever of several lists is meant.
            Err(_) => (0..self.len()).filter(|&at| self.has_lists_of_one_length(at)).collect(),
        };
        let is_log = match &columns[..] {
            [column] => !self.is_mostly(*column, looks_numeric),
            few if few.len() <= MAX_FIELDS && self.is_mostly_numeric(few) && has_item() => false,
            several => {
                !self.is_mostly_numeric(several)
                    || several.iter().any(|&column| self.values(column).any(is_fraction))
            }
        };
        Ok(if is_log { columns } else { Vec::new() })
    }

    fn is_mostly_numeric(&self, columns: &[usize]) -> bool {
        columns.iter().all(|&column| self.is_mostly(column, looks_numeric))
    }

    /// The columns of numbers that have no role, apart from `id`.
    ///
    /// A column that is named like an axis counts even if its numbers are spelt in a way that
    /// cannot be read. Reading then fails at its first cell, and the vectors do not lose a
    /// coordinate.
    pub(super) fn spare_numbers(&self, id: Option<usize>) -> Vec<usize> {
        // Without a header nothing says that a column is not a coordinate, so each must be one.
        let is_number = |at| {
            !self.is_named()
                || self.are_axes(&[at]) && self.is_mostly(at, resembles_number)
                || self.sample(at).any(looks_numeric)
                    && self.is_mostly(at, |cell| looks_numeric(cell) || is_placeholder(cell))
        };
        self.spare().into_iter().filter(|&at| Some(at) != id && is_number(at)).collect()
    }

    /// The columns without a role, apart from the `used` ones, whose cells are numbers among
    /// symbols.
    pub(super) fn unreadable_numbers(&self, used: &[usize]) -> Vec<usize> {
        let used: HashSet<_> = used.iter().collect();
        let has_numbers = |at| self.is_mostly(at, |cell| number_among_symbols(cell).is_some());
        self.spare().into_iter().filter(|at| !used.contains(at) && has_numbers(*at)).collect()
    }

    /// The columns that are named like an axis, and have no value in the sample.
    pub(super) fn empty_axes(&self) -> impl Iterator<Item = usize> {
        let is_empty = |at: usize| self.is_named() && self.values(at).next().is_none();
        self.spare().into_iter().filter(move |&at| is_empty(at) && self.are_axes(&[at]))
    }

    /// Whether every column is named like an axis, or has no name.
    pub(super) fn are_axes(&self, columns: &[usize]) -> bool {
        let is_axis = |name: String| name.len() == 1 || AXES.split(' ').any(|axis| axis == name);
        !self.is_named() || columns.iter().all(|&column| is_axis(self.leaf(column)))
    }

    /// Whether columns of numbers stand in a log of requests, or are named as measurements.
    pub(super) fn are_measurements(&self, columns: &[usize]) -> bool {
        let is_of_request = |column| {
            let roles = [Role::Time, Role::Prompt, Role::Cost, Role::Op];
            roles.into_iter().any(|role| self.rank(role, column).is_some())
        };
        columns.iter().any(|&column| is_measure(&self.leaf(column)))
            || (0..self.len()).any(is_of_request)
    }

    /// The column of ids beside these vectors. A column with very few values for many different
    /// vectors, such as `object` in a response of OpenAI, is not taken for the id.
    pub(super) fn id_of(&self, vector: &[usize]) -> Result<Option<usize>> {
        let variety = vector.first().map_or(0, |&column| self.distinct(column));
        let is_kind = |column| {
            let distinct = self.distinct(column);
            self.rows() > 2 && distinct <= 3 && distinct < variety && distinct <= self.rows() / 2
        };
        if self.is_named() || self.is_chosen(Role::Id) || self.width() == 1 {
            return self.find_where(Role::Id, |column| !is_kind(column));
        }
        // Without a header, ids come first: words in GloVe's files, integers in a database's.
        let spare = self.spare();
        let Some((&first, others)) = spare.split_first() else { return Ok(None) };
        let integers = |column| self.sample(column).map(numeral).collect::<Option<Vec<_>>>();
        if let [list] = vector {
            let is_word = |cell: &str| !cell.contains(' ') && !is_fraction(cell);
            let is_id = self.sample(first).all(is_word)
                && self.sample(first).collect::<HashSet<_>>().len() == self.rows();
            return Ok((first < *list && is_id).then_some(first));
        }
        if !vector.is_empty() || others.is_empty() {
            return Ok(None);
        }
        let is_coordinate =
            |cell: &str| looks_numeric(cell) || number_among_symbols(cell).is_some_and(is_fraction);
        if !self.sample(first).all(|cell| is_coordinate(cell) || is_placeholder(cell))
            && !self.is_mostly(first, is_coordinate)
        {
            return Ok(Some(first));
        }
        let is_rising = |ids: Vec<i128>| ids.len() > 2 && ids.is_sorted_by(|a, b| a < b);
        if integers(first).is_some_and(is_rising) && others.iter().all(|&at| integers(at).is_none())
        {
            refuse!(
                "column {first} may hold ids or coordinates; set {} to {first} or to false",
                Role::Id.option()
            );
        }
        Ok(None)
    }
}

/// Whether a cell seems meant as one number, in whatever spelling, such as `1.5D-3` or `12 km`.
fn resembles_number(cell: &str) -> bool {
    cell.contains(char::is_numeric)
        && !cell.starts_with(|c: char| c.is_alphabetic() || matches!(c, '[' | '{'))
        && !looks_like_date(cell)
}

pub(super) fn is_measure(name: &str) -> bool {
    MEASURES.split(' ').any(|word| name.contains(word))
}
