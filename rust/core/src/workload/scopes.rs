//! Numbers the pairs of a scope and an item, which are what a cache holds in a trace with scopes.

use hashbrown::HashMap;

use crate::{Item, MAX_ITEMS, Result};

#[derive(Debug, Default)]
pub(super) struct ScopedEntries {
    numbers: HashMap<(u64, Item), Item>,
    /// The scope and the item of each entry, in order of appearance.
    pub pairs: Vec<(u64, Item)>,
}

impl ScopedEntries {
    /// Replaces each item by the number of its entry.
    pub fn number(&mut self, scopes: &[u64], items: &mut [Item]) -> Result<()> {
        ensure!(
            self.pairs.len() + items.len() <= MAX_ITEMS,
            "a trace holds at most {MAX_ITEMS} distinct pairs of a scope and an item"
        );
        for (&scope, item) in scopes.iter().zip(items) {
            *item = *self.numbers.entry((scope, *item)).or_insert_with_key(|&pair| {
                self.pairs.push(pair);
                self.pairs.len() as Item - 1
            });
        }
        Ok(())
    }

    #[inline]
    pub fn find(&self, scope: u64, item: Item) -> Option<Item> {
        self.numbers.get(&(scope, item)).copied()
    }
}
