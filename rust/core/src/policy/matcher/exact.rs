//! The matcher of an exact cache: a table from entries to slots.
//!
//! A trace may have far more entries than a cache holds. This table is the only state per entry,
//! four bytes of it. Slots are reused, so everything else is small enough for the processor's
//! cache.

use super::{Chance, Match, Matcher};
use crate::policy::eviction::{FIRST_SLOT, Slot, Victim};
use crate::policy::extend_zeroed;
use crate::workload::Requests;
use crate::{Item, Result, simd};

pub(in crate::policy) struct SlotTable {
    /// For each entry: its slot if it is cached, the negated slot if it is a ghost, and
    /// otherwise 0.
    places: Vec<i32>,
    /// The entry in each slot that is in use, and the next free slot in each of the others.
    owners: Vec<Item>,
    first_free: Slot,
    in_use: usize,
    /// For each request of the block, the entry of one some way after it, to be prefetched.
    ahead: Vec<Item>,
}

impl Default for SlotTable {
    fn default() -> Self {
        let (places, owners, ahead) = Default::default();
        Self { places, owners, first_free: FIRST_SLOT, in_use: 0, ahead }
    }
}

impl SlotTable {
    /// Gets ready for a block, and returns a bound on the slots.
    pub fn reserve(&mut self, requests: &Requests<'_>) -> Result<usize> {
        extend_zeroed(&mut self.places, requests.item_count);
        let slots = FIRST_SLOT as usize + self.in_use + requests.items.len();
        ensure!(slots < i32::MAX as usize, "an exact cache holds at most {} entries", i32::MAX);
        self.owners.extend(self.owners.len() as Slot + 1..=slots as Slot);
        self.ahead.clear();
        self.ahead.extend(requests.items.get(simd::AHEAD..).unwrap_or_default());
        Ok(self.owners.len())
    }

    /// The entry in a slot that is in use.
    #[inline(always)]
    pub fn owner(&self, slot: Slot) -> Item {
        self.owners[slot as usize]
    }

    /// The cached entries, in the order of their slots.
    pub fn contents(&self) -> Vec<Item> {
        let is_cached =
            |&(slot, &entry): &(i32, &Item)| self.places.get(entry as usize) == Some(&slot);
        let slots = (0..).zip(&self.owners).skip(FIRST_SLOT as usize);
        slots.filter(is_cached).map(|(_, &entry)| entry).collect()
    }
}

impl Matcher for SlotTable {
    const APPROXIMATE: bool = false;
    const SPECIALIZED: bool = true;

    #[inline(always)]
    fn find(&self, position: usize, entry: Item, _: Option<&mut Chance>) -> Option<Match> {
        if let Some(&later) = self.ahead.get(position) {
            simd::prefetch(&self.places, later as usize);
        }
        self.slot(entry).map(|slot| Match { entry, slot, distance: 0.0 })
    }

    #[inline(always)]
    fn find_ghost(&self, _: usize, entry: Item) -> Option<Slot> {
        let place = self.places[entry as usize];
        (place < 0).then_some(place.unsigned_abs())
    }

    #[inline(always)]
    fn slot(&self, entry: Item) -> Option<Slot> {
        let place = self.places[entry as usize];
        (place > 0).then_some(place as Slot)
    }

    #[inline(always)]
    fn insert(&mut self, entry: Item) -> Slot {
        let slot = self.first_free;
        self.first_free = std::mem::replace(&mut self.owners[slot as usize], entry);
        self.places[entry as usize] = slot as i32;
        self.in_use += 1;
        slot
    }

    #[inline(always)]
    fn remove(&mut self, victim: Victim) -> Item {
        let entry = self.owner(victim.slot());
        match victim {
            Victim::Gone(slot) => self.forget(slot),
            Victim::Ghost(slot) => self.places[entry as usize] = -(slot as i32),
        }
        entry
    }

    #[inline(always)]
    fn forget(&mut self, slot: Slot) {
        let entry = std::mem::replace(&mut self.owners[slot as usize], self.first_free);
        self.places[entry as usize] = 0;
        self.first_free = slot;
        self.in_use -= 1;
    }

    #[inline(always)]
    fn expect_removal(&self, slot: Slot) {
        simd::prefetch(&self.places, self.owner(slot) as usize);
    }
}
