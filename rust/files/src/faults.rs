//! Keeps track of invalid rows, so that reading can go on and count them.
//!
//! A reader does not know whether a fault matters. A size of -1 stops a replay by bytes and no
//! other, and the user may have asked to drop such rows. So a faulty cell gets a default value and
//! its row a mark, and the caller decides.

use super::{Role, is_out_of_memory};
use crate::{Error, Result};

/// The first fault in the columns of one role.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The role. A line that cannot be split into cells is a fault of [`Role::Item`].
    pub role: Role,
    /// The number of the line.
    pub line: u64,
    /// The place and the cause.
    pub message: String,
}

/// The invalid rows among some rows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Faults {
    /// For each row, bit `role as u32` is set if its cell for that role is invalid. The list is
    /// empty until the first bit is set.
    pub marks: Vec<u32>,
    /// The first fault of each role in the file so far.
    pub first: Vec<Fault>,
}

impl Faults {
    /// The mark of a request that is in the same row of the file as the one before it.
    pub const SAME_ROW: u32 = 1 << 31;

    /// Marks a row. A row without an item gets no other mark, since it is no request.
    #[cold]
    pub(crate) fn mark(
        &mut self,
        row: usize,
        role: Role,
        line: u64,
        error: Error,
        locate: impl FnOnce(Error) -> Error,
    ) -> Result<()> {
        if !matches!(error, Error::Input(_)) || is_out_of_memory(&error) {
            return Err(error);
        }
        self.marks.resize(self.marks.len().max(row + 1), 0);
        if self.marks[row] & 1 << Role::Item as u32 != 0 {
            return Ok(());
        }
        self.marks[row] |= 1 << role as u32;
        if !self.first.iter().any(|fault| fault.role == role && fault.line <= line) {
            self.first.retain(|fault| fault.role != role);
            self.first.push(Fault { role, line, message: locate(error).to_string() });
        }
        Ok(())
    }

    /// Gives each of that many rows a mark, unless none has one.
    pub(crate) fn cover(&mut self, rows: usize) {
        if !self.marks.is_empty() {
            self.marks.resize(rows, 0);
        }
    }
}
