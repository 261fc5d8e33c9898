//! Reduces a block that a cache has served to what is counted: its gets, and their items.
//!
//! With this step apart, counting need not know of writes or scopes, and a trace without them pays
//! nothing.

use crate::Item;
use crate::policy::{MISS, Outcomes};
use crate::workload::{Columns, Requests, op};

/// The columns of the latest block, reduced.
#[derive(Default)]
pub(super) struct Gets {
    items: Vec<Item>,
    sizes: Vec<u64>,
    costs: Vec<f64>,
}

impl Gets {
    /// The gets of `block`, by item rather than by entry. `outcomes` is changed to match.
    pub fn of<'a>(&'a mut self, block: &Requests<'a>, outcomes: &mut Outcomes) -> Requests<'a> {
        let Columns { ops, scopes, sizes, costs, .. } = block.columns;
        if ops.is_none() && scopes.is_none() {
            return *block;
        }
        self.items = block.catalog_items().into_owned();
        if scopes.is_some() {
            let servers = outcomes.served_by.iter_mut().filter(|server| **server != MISS);
            let changed = outcomes.events.changes.iter_mut().flatten().map(|it| &mut it.item);
            servers.chain(changed).for_each(|entry| *entry = block.numbering.item(*entry));
        }
        self.sizes = sizes.unwrap_or_default().to_vec();
        self.costs = costs.unwrap_or_default().to_vec();
        if let Some(ops) = ops {
            keep_gets(&mut self.items, ops);
            keep_gets(&mut self.sizes, ops);
            keep_gets(&mut self.costs, ops);
            keep_gets(&mut outcomes.served_by, ops);
            keep_gets(&mut outcomes.distances, ops);
            let (mut row, mut gets) = (0, 0);
            for change in outcomes.events.changes.iter_mut().flatten() {
                gets += ops[row..change.position].iter().filter(|&&op| op == op::GET).count();
                row = std::mem::replace(&mut change.position, gets);
            }
        }
        let (sizes, costs) = (sizes.and(Some(&self.sizes[..])), costs.and(Some(&self.costs[..])));
        let columns = Columns { sizes, costs, ..Columns::default() };
        Requests { items: &self.items, item_count: block.numbering.item_count(), columns, ..*block }
    }
}

fn keep_gets<T>(column: &mut Vec<T>, ops: &[u8]) {
    let mut ops = ops.iter();
    column.retain(|_| ops.next() == Some(&op::GET));
}
