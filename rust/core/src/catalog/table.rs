//! Distances given pair by pair. Row r, column m is the distance at which item m serves request r.
//!
//! A table need not be symmetric or obey the triangle inequality.

use super::neighbors::sort_entries;
use super::{Buffer, Neighbors, within};
use crate::{Control, Item, MAX_ITEMS, Result};

/// How far from zero a zero may lie: `1 - x @ x.T` in float32 is off by about this much.
const ROUNDING: f64 = 1e-5;

/// A square matrix of distances, dense or sparse.
pub struct Table {
    items: usize,
    values: Buffer<f64>,
    /// Row bounds and ascending columns of a sparse matrix, whose absent entries are infinite.
    pattern: Option<(Vec<usize>, Vec<Item>)>,
}

impl Table {
    /// A row-major `items` by `items` matrix.
    pub fn dense(items: usize, values: Buffer<f64>, control: &Control) -> Result<Self> {
        let table = Self { items, values, pattern: None };
        ensure!(
            items.checked_mul(items) == Some(table.values().len()),
            "{} distances do not make a {items} by {items} matrix",
            table.values().len()
        );
        table.checked(control)
    }

    /// A matrix in compressed sparse rows, with each row's columns in ascending order.
    pub fn sparse(
        indptr: Vec<usize>,
        columns: Vec<Item>,
        values: Buffer<f64>,
        control: &Control,
    ) -> Result<Self> {
        let items = indptr.len().saturating_sub(1);
        let ascending = |row: &[Item]| {
            row.is_sorted_by(|a, b| a < b) && row.last().is_none_or(|&last| (last as usize) < items)
        };
        ensure!(
            items <= MAX_ITEMS
                && columns.len() == (*values).as_ref().len()
                && indptr.windows(2).all(|row| columns.get(row[0]..row[1]).is_some_and(ascending)),
            "matrix is not a square matrix in compressed sparse rows with ascending columns"
        );
        Self { items, values, pattern: Some((indptr, columns)) }.checked(control)
    }

    pub(crate) fn len(&self) -> usize {
        self.items
    }

    /// The distance at which `item` serves `request`, as stored.
    #[inline]
    pub(super) fn distance(&self, request: Item, item: Item) -> f64 {
        let request = request as usize;
        let entry = match &self.pattern {
            None => Some(request * self.items + item as usize),
            Some((indptr, columns)) => {
                let row = &columns[indptr[request]..indptr[request + 1]];
                row.binary_search(&item).ok().map(|offset| indptr[request] + offset)
            }
        };
        entry.map_or(f64::INFINITY, |entry| non_negative(self.values()[entry]))
    }

    pub(super) fn neighbors(&self, radius: f64, control: &Control) -> Result<Neighbors> {
        let row = |request: Item, entries: &mut Vec<(f64, Item)>| {
            let first = entries.len();
            let near = self.row(request).filter(|&(d, item)| within(d, radius) && item != request);
            entries.extend(near.map(|(distance, item)| (non_negative(distance), item)));
            sort_entries(&mut entries[first..]);
        };
        Neighbors::from_rows(radius, self.items, row, control)
    }

    /// The number of distances stored.
    pub(crate) fn entries(&self) -> usize {
        self.values().len()
    }

    #[inline]
    fn values(&self) -> &[f64] {
        (*self.values).as_ref()
    }

    /// A row as stored: its values and, if the matrix is sparse, their columns.
    #[inline]
    pub(crate) fn stored(&self, request: Item) -> (&[f64], Option<&[Item]>) {
        let request = request as usize;
        match &self.pattern {
            None => (&self.values()[request * self.items..][..self.items], None),
            Some((indptr, columns)) => {
                let span = indptr[request]..indptr[request + 1];
                (&self.values()[span.clone()], Some(&columns[span]))
            }
        }
    }

    fn row(&self, request: Item) -> impl Iterator<Item = (f64, Item)> {
        let (values, columns) = self.stored(request);
        let entries = values.iter().enumerate();
        entries.map(move |(offset, &value)| (value, columns.map_or(offset as Item, |c| c[offset])))
    }

    fn checked(self, control: &Control) -> Result<Self> {
        for row in 0..self.items as Item {
            for (value, column) in self.row(row) {
                ensure!(
                    value >= -ROUNDING,
                    "matrix holds {value} in row {row}, column {column}; distances are zero or more"
                );
                ensure!(
                    row != column || value <= ROUNDING,
                    "matrix holds {value} on the diagonal, in row {row}; an item is at distance 0 \
                     from itself (is this a matrix of similarities?)"
                );
            }
            control.check()?;
        }
        Ok(self)
    }
}

/// Reads what rounding left just under zero, and negative zero, as zero.
#[inline]
fn non_negative(distance: f64) -> f64 {
    if distance > 0.0 { distance } else { 0.0 }
}
