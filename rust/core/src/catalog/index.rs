//! Neighbour lists laid out for replay, whose speed is set by how much of them fits in the
//! processor's cache.
//!
//! Entries name items by their offset from the list's owner, and a list that equals a recent one is
//! stored once. On a grid that leaves a few dozen lists, whatever its size.

use std::hash::{BuildHasher, Hash};
use std::ops::Range;

use super::Neighbors;
use crate::Item;

/// The leading entries of each list, for which [`Index::listed_by`] is kept.
pub(crate) const RANKED: usize = u64::BITS as usize;

/// An entry of an item's list.
#[derive(Clone, Copy, PartialEq, Hash)]
#[repr(C, packed(4))]
pub(crate) struct Neighbor {
    /// Added to the list's owner, with wrapping, this gives the neighbour.
    pub offset: Item,
    distance_bits: u64,
}

impl Neighbor {
    #[inline]
    pub fn distance(self) -> f64 {
        f64::from_bits(self.distance_bits)
    }
}

/// A list in which an item appears.
#[derive(Clone, Copy, Default, PartialEq, Hash)]
#[repr(C, packed)]
pub(crate) struct Listing {
    /// Added to the item, with wrapping, this gives the list's owner.
    pub offset: Item,
    /// The item's place in that list.
    pub rank: u8,
}

pub(crate) struct Index {
    pub lists: Rows<Neighbor>,
    pub listed_by: Rows<Listing>,
}

impl Index {
    pub(super) fn new(neighbors: &Neighbors) -> Self {
        let items = neighbors.len();
        let ranked =
            |item: usize| neighbors.indices()[neighbors.span(item as Item)].iter().take(RANKED);
        let mut ends = vec![0; items + 2];
        for &neighbor in (0..items).flat_map(ranked) {
            ends[neighbor as usize + 2] += 1;
        }
        for item in 0..items {
            ends[item + 2] += ends[item + 1];
        }
        let mut listings = vec![Listing::default(); ends[items + 1]];
        for owner in 0..items {
            for (rank, &item) in (0..).zip(ranked(owner)) {
                listings[ends[item as usize + 1]] =
                    Listing { offset: (owner as Item).wrapping_sub(item), rank };
                ends[item as usize + 1] += 1;
            }
        }

        let list = |item: usize| {
            neighbors.span(item as Item).map(move |entry| Neighbor {
                offset: neighbors.indices()[entry].wrapping_sub(item as Item),
                distance_bits: neighbors.distances()[entry].to_bits(),
            })
        };
        Self {
            listed_by: Rows::new(items, |item| {
                listings[ends[item]..ends[item + 1]].iter().copied()
            }),
            lists: Rows::new(items, list),
        }
    }
}

/// One row of entries per item; equal rows may share their entries.
pub(crate) struct Rows<T> {
    /// The limit on pairs keeps these within 32 bits.
    pub spans: Vec<(u32, u32)>,
    pub entries: Vec<T>,
}

impl<T: PartialEq + Hash> Rows<T> {
    fn new<I: Iterator<Item = T>>(items: usize, row: impl Fn(usize) -> I) -> Self {
        /// Rows remembered, by a hash of their length and last entry.
        const RECENT: usize = 1 << 10;

        let hasher = hashbrown::DefaultHashBuilder::default();
        let mut recent = vec![(0, 0); RECENT];
        let (mut spans, mut entries) = (Vec::with_capacity(items), Vec::new());
        for item in 0..items {
            let start = entries.len();
            entries.extend(row(item));
            let hash = hasher.hash_one((entries.len() - start, entries[start..].last()));
            let span = &mut recent[hash as usize % RECENT];
            if entries[span.0 as usize..span.1 as usize] == entries[start..] {
                entries.truncate(start);
            } else {
                *span = (start as u32, entries.len() as u32);
            }
            spans.push(*span);
        }
        entries.shrink_to_fit();
        Self { spans, entries }
    }

    #[inline]
    pub fn span(&self, item: Item) -> Range<usize> {
        let (start, end) = self.spans[item as usize];
        start as usize..end as usize
    }
}
