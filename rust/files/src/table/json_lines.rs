//! JSON Lines as a table: the members of the first objects are its columns.
//!
//! A member that is absent or `null` is an empty cell. A line that is no object is a row with one
//! column, which has no name.

use std::ops::Range;

use hashbrown::HashMap;

use super::layout::SAMPLE_ROWS;
use super::lines::LineParser;
use super::rows::Cells;
use super::text::decode;
use crate::columns::simplified;
use crate::{MAX_COLUMNS, Result, Role, json, quoted};

/// The most members that are remembered after they first appear below the sample.
const MAX_LATE: usize = 1024;

#[derive(Clone, Default)]
pub(super) struct JsonLines {
    names: Vec<String>,
    /// The position of each member. Those that were not in the sample have none.
    columns: HashMap<Vec<u8>, Option<usize>>,
    /// The late members whose names suggest a role.
    late: Vec<(String, Role)>,
    /// Where each column's value is in the current line.
    values: Vec<Range<usize>>,
}

impl JsonLines {
    /// Learns the columns from the head of the file.
    pub fn new(head: &[u8]) -> Self {
        let mut parser = Self::default();
        let lines = head.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
        for line in lines.take(SAMPLE_ROWS).filter(|line| line.starts_with(b"{")) {
            // A fault is reported when its line is read.
            json::parts(line).iter().for_each(|(name, _)| parser.add(name));
        }
        parser
    }

    /// Makes a member a column, whether or not the first objects have it.
    pub fn add(&mut self, name: &str) {
        if self.names.len() < MAX_COLUMNS && !self.columns.contains_key(name.as_bytes()) {
            self.columns.insert(name.into(), Some(self.names.len()));
            self.names.push(name.to_owned());
        }
    }

    #[cold]
    fn note_late(&mut self, name: &[u8]) {
        use Role::*;
        if self.columns.len() < self.names.len() + MAX_LATE {
            self.columns.insert(name.into(), None);
            let (name, simple) = (decode(name).into_owned(), simplified(&decode(name)));
            let suits = |role: &Role| role.rank(&simple).is_some() || role.is_hinted_by(&simple);
            let roles = [Item, Prompt, Vector, Label, Time, Op, Count, Scope, Cost];
            self.late.extend(roles.into_iter().find(suits).map(|role| (name, role)));
        }
    }
}

impl LineParser for JsonLines {
    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn parse(&mut self, line: &[u8], cells: &mut Cells) -> Result<()> {
        self.values.clear();
        self.values.resize(self.names.len(), 0..0);
        let is_valid = if self.names.is_empty() {
            self.values.push(0..line.len());
            line[0] != b'{' && json::value_end(line, 0) == Some(line.len())
        } else {
            let member = |name: &[u8], value: &[u8]| {
                let (name, start) =
                    (json::unquoted(name), value.as_ptr().addr() - line.as_ptr().addr());
                match self.columns.get(&*name) {
                    Some(&Some(column)) => self.values[column] = start..start + value.len(),
                    Some(None) => {}
                    None => self.note_late(&name),
                }
            };
            line[0] == b'{' && json::visit(line, member).is_some()
        };
        if !is_valid {
            refuse!("{} is not JSON Lines, which has one whole object on each line", quoted(line));
        }
        self.values.iter().for_each(|value| cells.push(&json::unquoted(&line[value.clone()])));
        Ok(())
    }

    fn unused(&self) -> Vec<(String, String)> {
        let why = |role: &Role| format!("it is not in the first rows; see {}", role.option());
        self.late.iter().map(|(name, role)| (name.clone(), why(role))).collect()
    }
}
