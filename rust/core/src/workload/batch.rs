//! Consecutive requests of a trace, as borrowed columns.

use std::ops::Range;

use crate::{Item, Result};

/// What a trace may say about each request besides its item.
#[derive(Clone, Copy, Debug, Default)]
pub struct Columns<'a> {
    /// When the request arrives, in any unit.
    pub times: Option<&'a [f64]>,
    /// The size of the item, in bytes.
    pub sizes: Option<&'a [u64]>,
    /// The version of a layered item that is asked for.
    pub versions: Option<&'a [u32]>,
    /// The node of a network at which the request arrives.
    pub nodes: Option<&'a [u32]>,
}

impl Columns<'_> {
    fn slice(&self, range: Range<usize>) -> Self {
        Self {
            times: self.times.map(|column| &column[range.clone()]),
            sizes: self.sizes.map(|column| &column[range.clone()]),
            versions: self.versions.map(|column| &column[range.clone()]),
            nodes: self.nodes.map(|column| &column[range]),
        }
    }

    /// Each column's name and, if it is there, its length.
    pub(crate) fn lengths(&self) -> [(&'static str, Option<usize>); 4] {
        [
            ("times", self.times.map(<[_]>::len)),
            ("sizes", self.sizes.map(<[_]>::len)),
            ("versions", self.versions.map(<[_]>::len)),
            ("nodes", self.nodes.map(<[_]>::len)),
        ]
    }
}

/// Requests as the user has them: a whole trace or a chunk of one.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    /// The requested items: catalog indices, or any keys where there is no catalog.
    pub keys: &'a [u64],
    /// The other columns, each as long as `keys`.
    pub columns: Columns<'a>,
}

impl<'a> Batch<'a> {
    /// Requests with no other columns.
    pub fn new(keys: &'a [u64]) -> Self {
        Self { keys, columns: Columns::default() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        for (name, length) in self.columns.lengths() {
            let (length, requests) = (length.unwrap_or(self.keys.len()), self.keys.len());
            ensure!(length == requests, "{name} has {length} entries for {requests} requests");
        }
        Ok(())
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        Self { keys: &self.keys[range.clone()], columns: self.columns.slice(range) }
    }
}

/// Requests as a cache sees them, with items numbered densely so that its state can be arrays.
#[derive(Clone, Copy, Debug)]
pub struct Requests<'a> {
    /// The requested items.
    pub items: &'a [Item],
    /// A bound above every item so far. It may grow from one block to the next.
    pub item_count: usize,
    /// The index in the whole trace of the first of these requests.
    pub first: u64,
    /// The other columns, each as long as `items`.
    pub columns: Columns<'a>,
}

impl Requests<'_> {
    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        Self {
            items: &self.items[range.clone()],
            item_count: self.item_count,
            first: self.first + range.start as u64,
            columns: self.columns.slice(range),
        }
    }
}
