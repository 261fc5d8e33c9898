//! Consecutive requests of a trace, as borrowed columns.

use std::borrow::Cow;
use std::ops::Range;

use super::{Numbering, op};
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
    /// What the row does, as one of [`op`]. Without this column every row is a get.
    pub ops: Option<&'a [u8]>,
    /// The tenant. Only entries of the same scope can serve a request.
    pub scopes: Option<&'a [u64]>,
    /// What the request costs if it misses.
    pub costs: Option<&'a [f64]>,
}

impl Columns<'_> {
    fn slice(&self, range: Range<usize>) -> Self {
        Self {
            times: self.times.map(|column| &column[range.clone()]),
            sizes: self.sizes.map(|column| &column[range.clone()]),
            versions: self.versions.map(|column| &column[range.clone()]),
            nodes: self.nodes.map(|column| &column[range.clone()]),
            ops: self.ops.map(|column| &column[range.clone()]),
            scopes: self.scopes.map(|column| &column[range.clone()]),
            costs: self.costs.map(|column| &column[range]),
        }
    }

    /// Each column's name and, if it is there, its length.
    pub(crate) fn lengths(&self) -> [(&'static str, Option<usize>); 7] {
        [
            ("times", self.times.map(<[_]>::len)),
            ("sizes", self.sizes.map(<[_]>::len)),
            ("versions", self.versions.map(<[_]>::len)),
            ("nodes", self.nodes.map(<[_]>::len)),
            ("ops", self.ops.map(<[_]>::len)),
            ("scopes", self.scopes.map(<[_]>::len)),
            ("costs", self.costs.map(<[_]>::len)),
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
        let largest = self.columns.ops.and_then(|ops| ops.iter().copied().max()).unwrap_or(op::GET);
        ensure!(largest <= op::DELETE, "ops must be 0 (get), 1 (set) or 2 (delete), got {largest}");
        let mut costs = self.columns.costs.unwrap_or_default().iter();
        ensure!(
            costs.all(|cost| (0.0..f64::INFINITY).contains(cost)),
            "costs must be finite and zero or more"
        );
        Ok(())
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        Self { keys: &self.keys[range.clone()], columns: self.columns.slice(range) }
    }
}

/// Requests as a cache sees them, with items numbered densely so that its state can be arrays.
#[derive(Clone, Copy, Debug)]
pub struct Requests<'a> {
    /// The requested items. In a trace with scopes, each pair of a scope and an item has a number
    /// of its own here.
    pub items: &'a [Item],
    /// A bound above every item so far. It may grow from one block to the next.
    pub item_count: usize,
    /// The index in the whole trace of the first of these requests.
    pub first: u64,
    /// The other columns, each as long as `items`.
    pub columns: Columns<'a>,
    pub(crate) numbering: &'a Numbering,
}

impl<'a> Requests<'a> {
    /// The requested items, whatever their scopes.
    pub(crate) fn catalog_items(&self) -> Cow<'a, [Item]> {
        match self.columns.scopes {
            None => Cow::Borrowed(self.items),
            Some(_) => self.items.iter().map(|&entry| self.numbering.item(entry)).collect(),
        }
    }

    pub(crate) fn slice(&self, range: Range<usize>) -> Self {
        Self {
            items: &self.items[range.clone()],
            first: self.first + range.start as u64,
            columns: self.columns.slice(range),
            ..*self
        }
    }
}
