//! Turns keys into dense item numbers, once for all the caches that see a trace.
//!
//! Small keys are their own numbers, which costs nothing. From the first large key on, the range of
//! small keys is frozen and every key outside it is numbered through a hash table. Memory therefore
//! follows the number of distinct keys, and no result depends on which way a key went.
//!
//! What a cache holds is an *entry*: an item, or in a trace with scopes a scope and an item.

use super::key_table::KeyTable;
use super::scopes::ScopedEntries;
use super::{Batch, Requests};
use crate::{Error, Item, MAX_ITEMS, Result, simd};

/// Keys under this bound count as small. Arrays of that length are cheap, as untouched pages are
/// never backed by memory.
const SMALL_KEYS: u64 = 1 << 22;

#[derive(Debug)]
pub(crate) struct Numbering {
    /// The number of items, if keys are indices into a catalog.
    limit: Option<usize>,
    /// Keys below this are their own numbers.
    small: usize,
    /// The keys numbered from `small` on.
    large: KeyTable,
    /// `None` in a trace without scopes, where an item is its own entry.
    scoped: Option<ScopedEntries>,
}

impl Numbering {
    pub fn new(limit: Option<usize>) -> Self {
        Self { limit, small: limit.unwrap_or(0), large: KeyTable::default(), scoped: None }
    }

    pub fn item_count(&self) -> usize {
        self.small + self.large.keys().len()
    }

    /// Whether every number so far is its key.
    pub fn is_identity(&self) -> bool {
        self.large.keys().is_empty()
    }

    pub fn key(&self, item: Item) -> u64 {
        match (item as usize).checked_sub(self.small) {
            Some(index) => self.large.keys()[index],
            None => u64::from(item),
        }
    }

    #[inline]
    pub fn item(&self, entry: Item) -> Item {
        self.scoped.as_ref().map_or(entry, |scoped| scoped.pairs[entry as usize].1)
    }

    #[inline]
    pub fn scope(&self, entry: Item) -> Option<u64> {
        self.scoped.as_ref().map(|scoped| scoped.pairs[entry as usize].0)
    }

    /// The entry of an item in a scope, if that pair has been numbered.
    #[inline]
    pub fn entry(&self, scope: u64, item: Item) -> Option<Item> {
        self.scoped.as_ref()?.find(scope, item)
    }

    /// Fails if a key is outside the catalog. `first` is the first key's index in the trace.
    pub fn check(&self, keys: &[u64], first: u64) -> Result<()> {
        let Some(limit) = self.limit else { return Ok(()) };
        match (first..).zip(keys).find(|&(_, &key)| key >= limit as u64) {
            None => Ok(()),
            // The key is shown as signed, since a negative index is a likelier mistake than one
            // above 2^63.
            Some((index, &key)) => Err(Error::Invalid(format!(
                "request {index} is for item {}, outside the catalog of {limit} items",
                key as i64
            ))),
        }
    }

    /// Writes the number of each request's entry to `entries`.
    pub fn number(&mut self, batch: &Batch<'_>, first: u64, entries: &mut [Item]) -> Result<()> {
        self.number_keys(batch.keys, first, entries)?;
        let Some(scopes) = batch.columns.scopes else { return Ok(()) };
        self.scoped.get_or_insert_default().number(scopes, entries)
    }

    /// A batch as a cache sees it, given the `entries` that [`number`](Self::number) wrote.
    pub fn requests<'a>(
        &'a self,
        batch: &Batch<'a>,
        first: u64,
        entries: &'a [Item],
    ) -> Requests<'a> {
        let item_count = self.scoped.as_ref().map_or(self.item_count(), |it| it.pairs.len());
        Requests { items: entries, item_count, first, columns: batch.columns, numbering: self }
    }

    fn number_keys(&mut self, keys: &[u64], first: u64, items: &mut [Item]) -> Result<()> {
        if self.is_identity() {
            let largest = narrow(keys, items);
            if keys.is_empty() || largest < self.small as u64 {
                return Ok(());
            }
            self.check(keys, first)?;
            if largest < SMALL_KEYS {
                self.small = largest as usize + 1;
                return Ok(());
            }
        }
        ensure!(
            self.item_count() + keys.len() <= MAX_ITEMS,
            "a trace holds at most {MAX_ITEMS} distinct items"
        );
        self.large.number(keys, self.small as Item, items)
    }
}

/// Truncates each key into `items` and returns the largest key, or one too large for an item.
fn narrow(keys: &[u64], items: &mut [Item]) -> u64 {
    simd::lightly_vectorized(
        #[inline(always)]
        || {
            let (mut bits, mut largest) = (0, 0);
            for (&key, item) in keys.iter().zip(items) {
                *item = key as Item;
                (bits, largest) = (bits | key, largest.max(*item));
            }
            if bits >> Item::BITS == 0 { largest.into() } else { bits }
        },
    )
}
