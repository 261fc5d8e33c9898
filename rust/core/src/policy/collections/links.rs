//! Doubly linked lists of slots in one array, with a value for each slot.
//!
//! The lists are numbered from 0, below [`FIRST_SLOT`]. A list's number is also the index of the
//! node that joins its two ends, so no operation has a case for an empty list.

use std::ops::{Index, IndexMut};

use super::{FIRST_SLOT, Slot};

#[derive(Clone, Copy, Default)]
struct Node<T> {
    newer: Slot,
    older: Slot,
    value: T,
}

/// A slot is in at most one list at a time.
pub(in crate::policy) struct Links<T = ()>(Vec<Node<T>>);

impl<T: Copy + Default> Default for Links<T> {
    fn default() -> Self {
        let empty = |list| Node { newer: list, older: list, value: T::default() };
        Self((0..FIRST_SLOT).map(empty).collect())
    }
}

impl<T: Copy + Default> Links<T> {
    /// Allows slots below `slots`, which never shrinks.
    pub fn reserve(&mut self, slots: usize) {
        self.0.resize(slots, Node::default());
    }

    /// Makes a slot that is in no list the newest of `list`.
    #[inline(always)]
    pub fn push(&mut self, list: u8, slot: Slot) {
        let newest = std::mem::replace(&mut self.0[usize::from(list)].older, slot);
        self.0[newest as usize].newer = slot;
        let node = &mut self.0[slot as usize];
        (node.newer, node.older) = (list.into(), newest);
    }

    /// Takes a slot out of its list.
    #[inline(always)]
    pub fn unlink(&mut self, slot: Slot) {
        let Node { newer, older, .. } = self.0[slot as usize];
        self.0[newer as usize].older = older;
        self.0[older as usize].newer = newer;
    }

    /// Makes a slot that is in some list the newest of `list`.
    #[inline(always)]
    pub fn move_to(&mut self, list: u8, slot: Slot) {
        self.unlink(slot);
        self.push(list, slot);
    }

    #[inline(always)]
    pub fn oldest(&self, list: u8) -> Option<Slot> {
        self.newer(list.into())
    }

    #[inline(always)]
    pub fn pop_oldest(&mut self, list: u8) -> Option<Slot> {
        let slot = self.oldest(list)?;
        // Unlike `unlink`, this knows one of the two neighbours without reading it.
        let newer = self.0[slot as usize].newer;
        self.0[usize::from(list)].newer = newer;
        self.0[newer as usize].older = list.into();
        Some(slot)
    }

    /// The slot that follows `slot` in its list.
    #[inline(always)]
    pub fn newer(&self, slot: Slot) -> Option<Slot> {
        Some(self.0[slot as usize].newer).filter(|&next| next >= FIRST_SLOT)
    }

    /// The slots of a list, oldest first.
    pub fn iter(&self, list: u8) -> impl Iterator<Item = Slot> {
        std::iter::successors(self.oldest(list), |&slot| self.newer(slot))
    }
}

impl<T> Index<Slot> for Links<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &T {
        &self.0[slot as usize].value
    }
}

impl<T> IndexMut<Slot> for Links<T> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.0[slot as usize].value
    }
}
