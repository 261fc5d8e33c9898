//! A doubly linked list over the items of a catalog.
//!
//! [`Recency`](super::Recency) is faster when items outnumber the processor's cache. This list has
//! one array for its whole state, which suits a loop that needs its registers for a search.

use crate::Item;

#[derive(Clone, Copy)]
struct Link {
    newer: Item,
    older: Item,
}

/// The last link belongs to no item and joins the list's two ends.
#[derive(Default)]
pub(super) struct Ring(Vec<Link>);

/// The list while a block of requests is served.
pub(super) struct Links<'a>(&'a mut [Link]);

impl Ring {
    /// The list, over `item_count` items; that number must be the same at every call.
    #[inline(always)]
    pub fn open(&mut self, item_count: usize) -> Links<'_> {
        let ends = item_count as Item;
        self.0.resize(item_count + 1, Link { newer: ends, older: ends });
        Links(&mut self.0[..=ends as usize])
    }

    /// The items, most recent first.
    pub fn to_vec(&self) -> Vec<Item> {
        let older = |link: Option<&Link>| {
            Some(link?.older).filter(|&item| item as usize + 1 < self.0.len())
        };
        std::iter::successors(older(self.0.last()), |&item| older(self.0.get(item as usize)))
            .collect()
    }
}

impl Links<'_> {
    /// The least recent item, or the number of items if the list is empty.
    #[inline(always)]
    pub fn back(&self) -> Item {
        self.0[self.0.len() - 1].newer
    }

    /// Takes the least recent item out of a list that is not empty.
    #[inline(always)]
    pub fn pop_back(&mut self) -> Item {
        let item = self.back();
        self.unlink(item);
        item
    }

    /// Takes a present item out.
    #[inline(always)]
    pub fn unlink(&mut self, item: Item) {
        let Link { newer, older } = self.0[item as usize];
        self.0[newer as usize].older = older;
        self.0[older as usize].newer = newer;
    }

    /// Puts an absent item at the front.
    #[inline(always)]
    pub fn push_front(&mut self, item: Item) {
        let ends = self.0.len() - 1;
        let front = std::mem::replace(&mut self.0[ends].older, item);
        self.0[front as usize].newer = item;
        self.0[item as usize] = Link { newer: ends as Item, older: front };
    }
}
