//! Neighbour lists laid out for the matcher that keeps a bit mask for each item, so that a request
//! touches as few cache lines as possible. Besides each list, the index has the item's *listings*:
//! the bits that stand for it in the masks of other items.

use super::Neighbors;
use crate::{Control, Item, Result};

/// The number of leading entries of a list that have a bit in its item's mask.
pub(crate) const RANKED: usize = u64::BITS as usize;

/// An entry of a list, with its item and its distance in the same cache line.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(crate) struct Neighbor {
    pub item: Item,
    pub distance: f64,
}

/// Four bits that stand for one item in other items' masks, each as the index of a byte and a bit
/// within it. Grouping them in fours makes the length of the loop over them easier to predict. An
/// unused place has no bit set.
#[derive(Clone, Copy)]
pub(crate) struct Listings {
    /// The limit on pairs keeps these within 32 bits.
    pub bytes: [u32; 4],
    pub bits: [u8; 4],
}

pub(crate) struct Index {
    /// The lists, as [`Neighbors::indptr`] delimits them.
    pub entries: Vec<Neighbor>,
    pub listings: Vec<Listings>,
    /// Where each item's entries and listings start, and where the last item's end. The limit on
    /// pairs keeps these within 32 bits.
    pub starts: Vec<(u32, u32)>,
}

impl Index {
    pub(super) fn new(lists: &Neighbors, control: &Control) -> Result<Self> {
        let items = lists.len();
        let ranked = |item: usize| lists.indices()[lists.span(item as Item)].iter().take(RANKED);
        let mut counts = vec![0u32; items + 1];
        for owner in 0..items {
            ranked(owner).for_each(|&item| counts[item as usize] += 1);
            control.check()?;
        }
        let mut fours = 0;
        let start = |(&entry, count): (&usize, &u32)| {
            fours += count.div_ceil(4);
            (entry as u32, fours - count.div_ceil(4))
        };
        let starts: Vec<_> = lists.indptr().iter().zip(&counts).map(start).collect();

        let mut listings = Vec::with_capacity(fours as usize);
        for (item, count) in (0..).zip(&counts[..items]) {
            // Unused places point at different bytes, so that the processor need not finish one
            // write before it starts the next.
            let unused = Listings { bytes: [4, 5, 6, 7].map(|byte| 8 * item + byte), bits: [0; 4] };
            listings.extend(std::iter::repeat_n(unused, count.div_ceil(4) as usize));
        }
        let mut entries = Vec::with_capacity(lists.indices().len());
        let mut places: Vec<usize> = starts.iter().map(|start| 4 * start.1 as usize).collect();
        for owner in 0..items {
            for (rank, &item) in (0..).zip(ranked(owner)) {
                let place = &mut places[item as usize];
                listings[*place / 4].bytes[*place % 4] = 8 * owner as u32 + rank / 8;
                listings[*place / 4].bits[*place % 4] = 1 << (rank % 8);
                *place += 1;
            }
            let entry =
                |at: usize| Neighbor { item: lists.indices()[at], distance: lists.distances()[at] };
            entries.extend(lists.span(owner as Item).map(entry));
            control.check()?;
        }
        Ok(Self { entries, listings, starts })
    }
}
