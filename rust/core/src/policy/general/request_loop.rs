//! The one loop that serves the requests of every general cache.
//!
//! For each row of the trace:
//!
//! 1. Entries whose timers have run out leave.
//! 2. A set admits its entry. If the entry is already cached, the set counts as a use of it and
//!    restarts its timer. A delete removes the entry.
//! 3. A get asks the matcher for an entry, which a rule may refuse. A hit counts as a use of that
//!    entry. A miss evicts until the requested entry fits, and admits it.
//!
//! The loop is generic over a [`Kind`] of cache, so that the compiler removes the steps which that
//! kind does not need. Two words name the common kinds:
//!
//! - A *simple* cache has no rule, gets no sets or deletes, and is not recorded (its admissions and
//!   evictions are not reported one by one).
//! - A *plain* cache is a simple one that also has no timers, never refuses the nearest entry at
//!   random, and evicts no more entries than it must.
//!
//! Each compiled copy of the loop adds to the build time. Every eviction therefore has just one
//! copy of its own, for a plain exact cache whose capacity counts items, and only LRU has a few
//! more. All other caches call the eviction through a trait object, which costs a few nanoseconds a
//! request.

use std::any::Any;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use super::timers::Timers;
use crate::Item;
use crate::catalog::Catalog;
use crate::policy::eviction::{Arrival, Eviction, Slot, Victim};
use crate::policy::matcher::{Chance, Match, Matcher, SlotTable};
use crate::policy::outcomes::{Events, Outcomes};
use crate::policy::rule::{Answers, Decider, Decision, Query, Visit};
use crate::workload::{Requests, op};

/// The state of a cache, apart from that of its eviction and its matcher.
pub(super) struct State {
    /// In items or bytes, and `u64::MAX` for an unbounded cache. It is `None` if the ttl is zero,
    /// because nothing is then admitted, not even an entry of size zero.
    pub capacity: Option<u64>,
    /// The part of the capacity that is not in use.
    pub free: u64,
    /// The size in each slot, if capacity counts bytes. An entry keeps its size until it leaves.
    pub sizes: Option<Vec<u64>>,
    /// The number of cached entries, for `extra_victims`. A plain cache does not update it.
    pub cached: usize,
    pub extra_victims: usize,
    pub timers: Option<Timers>,
    /// The source of random numbers, if the nearest entry is accepted only with some probability.
    pub chance: Option<Chance>,
    /// The rule that decides hits, and the catalog whose labels it reads.
    pub rule: Option<(Box<dyn Decider>, Arc<Catalog>)>,
    /// The number of gets so far. A simple cache does not update it, since every row is a get and
    /// the row's index gives the count.
    pub now: u64,
}

impl State {
    /// Whether the cache has no timers, no random acceptance and no extra victims. A simple cache
    /// is then also plain.
    pub fn has_plain_parts(&self) -> bool {
        self.timers.is_none() && self.chance.is_none() && self.extra_victims == 0
    }

    /// Whether capacity counts items, and is not zero.
    pub fn counts_items(&self) -> bool {
        self.sizes.is_none() && self.capacity > Some(0)
    }
}

/// What a copy of the loop may assume about its cache.
pub(super) trait Kind {
    /// The cache has no rule, gets no sets or deletes, and is not recorded.
    const SIMPLE: bool = true;
    /// The cache is simple, and has no timers, no random acceptance and no extra victims.
    const PLAIN: bool = Self::SIMPLE;
    /// Every size is 1, and there is room for at least one entry.
    const UNIT_SIZES: bool = false;
}

/// A plain cache that [counts items](State::counts_items).
pub(super) struct PlainItems;
/// A simple cache that counts items.
pub(super) struct SimpleItems;
/// Any plain cache.
pub(super) struct Plain;
/// Any cache.
pub(super) struct Full;

impl Kind for PlainItems {
    const UNIT_SIZES: bool = true;
}

impl Kind for SimpleItems {
    const PLAIN: bool = false;
    const UNIT_SIZES: bool = true;
}

impl Kind for Plain {}

impl Kind for Full {
    const SIMPLE: bool = false;
}

/// The requests to serve, and where to report on them.
pub(super) struct Block<'a> {
    pub requests: &'a Requests<'a>,
    pub positions: Range<usize>,
    pub outcomes: &'a mut Outcomes,
}

/// An eviction together with a copy of the loop that is compiled for its type. A trait object of
/// this kind can serve a whole block with one dynamic call.
pub(super) trait Compiled: Eviction + Any {
    /// [`Eviction::keeps_ghosts`], which cannot be called on a trait object.
    fn has_ghosts(&self) -> bool;

    /// [`serve`] for a plain exact cache whose capacity counts items.
    fn serve_exact(
        &mut self,
        state: &mut State,
        table: &mut SlotTable,
        block: Block<'_>,
    ) -> Option<()>;
}

impl<E: Eviction> Compiled for E {
    #[inline(always)]
    fn has_ghosts(&self) -> bool {
        E::keeps_ghosts()
    }

    fn serve_exact(
        &mut self,
        state: &mut State,
        table: &mut SlotTable,
        block: Block<'_>,
    ) -> Option<()> {
        serve::<PlainItems, _, _>(state, self, table, block)
    }
}

/// Serves a block, or stops with `None` if the eviction names no victim.
///
/// It is never inlined, so that the compiler can rely on its `&mut` arguments not aliasing.
#[inline(never)]
pub(super) fn serve<K: Kind, E: Compiled + ?Sized, M: Matcher>(
    state: &mut State,
    eviction: &mut E,
    matcher: &mut M,
    block: Block<'_>,
) -> Option<()> {
    let Block { requests, positions, outcomes } = block;
    let Outcomes { served_by, distances, events, .. } = outcomes;
    let (items, served_by) = (&requests.items[..positions.end], &mut served_by[..positions.end]);
    let distances = &mut distances[..if M::APPROXIMATE { positions.end } else { 0 }];
    let mut cache = Parts { state, eviction, matcher, requests, events, kind: PhantomData::<K> };
    for position in positions {
        let entry = items[position];
        if !K::PLAIN {
            cache.expire(position);
        }
        if !K::SIMPLE {
            match requests.columns.ops.map_or(op::GET, |ops| ops[position]) {
                op::GET => {}
                write => {
                    cache.write(position, entry, write)?;
                    continue;
                }
            }
        }

        if !K::SIMPLE {
            cache.state.now += 1;
        }
        let found = if K::SIMPLE || cache.state.rule.is_none() {
            let chance = if K::PLAIN { None } else { cache.state.chance.as_mut() };
            cache.matcher.find(position, entry, chance)
        } else if let Some(slot) = cache.matcher.slot(entry) {
            Some(Match { entry, slot, distance: 0.0 })
        } else {
            match cache.ask_rule(position, entry, |rule, query| rule.decide(query)) {
                Some(Decision::Hit(entry, distance)) => {
                    cache.matcher.slot(entry).map(|slot| Match { entry, slot, distance })
                }
                Some(Decision::Bypass) => continue,
                Some(Decision::Miss) | None => None,
            }
        };
        let Some(found) = found else {
            cache.admit(position, entry)?;
            continue;
        };
        served_by[position] = found.entry;
        if M::APPROXIMATE {
            distances[position] = found.distance;
        }
        cache.eviction.hit(found.slot, cache.now(position));
        if !K::PLAIN
            && let Some(timers) = &mut cache.state.timers
        {
            timers.hit(found.slot);
        }
    }
    Some(())
}

/// Everything that a step of the loop may change.
struct Parts<'a, K: Kind, E: ?Sized, M> {
    state: &'a mut State,
    eviction: &'a mut E,
    matcher: &'a mut M,
    requests: &'a Requests<'a>,
    events: &'a mut Events,
    kind: PhantomData<K>,
}

impl<K: Kind, E: Compiled + ?Sized, M: Matcher> Parts<'_, K, E, M> {
    /// The number of gets so far, including the row at `position` if that is one.
    #[inline(always)]
    fn now(&self, position: usize) -> u64 {
        if K::SIMPLE { self.requests.first + position as u64 + 1 } else { self.state.now }
    }

    #[inline(always)]
    fn expire(&mut self, position: usize) {
        let Some(timers) = &mut self.state.timers else { return };
        timers.advance(self.requests, position);
        while let Some(slot) = self.state.timers.as_ref().and_then(Timers::expired) {
            let entry = self.remove(slot);
            self.events.expired(position, entry);
        }
    }

    /// Calls `ask` with the rule and its view of this request. Returns `None` if there is no rule.
    #[inline(always)]
    fn ask_rule<T>(
        &mut self,
        position: usize,
        entry: Item,
        ask: impl FnOnce(&mut dyn Decider, &mut Query<'_>) -> T,
    ) -> Option<T> {
        let (rule, catalog) = self.state.rule.as_mut()?;
        let near = &|limit, visit: Visit<'_>| self.matcher.visit_near(position, limit, visit);
        let answers = Answers { labels: catalog.labels()?, numbering: self.requests.numbering };
        let checks = &mut self.events.turnover.checks;
        Some(ask(&mut **rule, &mut Query { entry, near, answers, checks }))
    }

    #[inline(never)]
    fn write(&mut self, position: usize, entry: Item, write: u8) -> Option<()> {
        match (write, self.matcher.slot(entry)) {
            (op::SET, None) => self.admit(position, entry)?,
            (op::SET, Some(slot)) => {
                self.eviction.hit(slot, self.state.now);
                self.state.timers.iter_mut().for_each(|timers| timers.restart(slot));
            }
            (_, Some(slot)) => {
                self.remove(slot);
                self.events.evicted(position, entry);
            }
            (_, None) => {}
        }
        Some(())
    }

    /// Makes room for an entry that is not cached, and caches it. An entry that is larger than the
    /// whole cache is not admitted, and evicts nothing.
    #[inline(always)]
    fn admit(&mut self, position: usize, entry: Item) -> Option<()> {
        let size = match (self.sizes().is_some(), self.requests.columns.sizes) {
            (true, Some(sizes)) => sizes[position],
            _ => 1,
        };
        if !K::UNIT_SIZES && self.state.capacity.is_none_or(|capacity| size > capacity) {
            return Some(());
        }
        if !K::SIMPLE {
            self.ask_rule(position, entry, |rule, query| rule.admit(query));
        }
        let arrival = Arrival { size, now: self.now(position), requests: self.requests, position };
        if self.eviction.has_ghosts() {
            while let Some(ghost) = self.eviction.next_forgotten() {
                self.matcher.forget(ghost);
            }
            let ghost = self.matcher.find_ghost(position, entry);
            self.eviction.miss(&arrival, ghost);
            ghost.into_iter().for_each(|ghost| self.matcher.forget(ghost));
        }
        if self.state.free < size {
            self.make_room(position, size)?;
        }

        let slot = self.matcher.insert(entry);
        if let Some(sizes) = self.sizes() {
            sizes[slot as usize] = size;
        }
        self.state.free -= size;
        self.eviction.insert(slot, &arrival);
        self.events.turnover.admissions += 1;
        if !K::PLAIN {
            self.state.cached += 1;
            self.state.timers.iter_mut().for_each(|timers| timers.start(slot));
        }
        if !K::SIMPLE {
            self.events.admitted(position, entry);
        }
        Some(())
    }

    /// Evicts until there is room for `size`, and then up to `extra_victims` more entries.
    #[inline(always)]
    fn make_room(&mut self, position: usize, size: u64) -> Option<()> {
        let mut extra = if K::PLAIN { 0 } else { self.state.extra_victims };
        loop {
            let victim = self.eviction.evict()?;
            let entry = self.vacate(victim);
            if !K::SIMPLE {
                self.events.evicted(position, entry);
            }
            if K::UNIT_SIZES || self.state.free >= size {
                if extra == 0 || self.state.cached == 0 {
                    break;
                }
                extra -= 1;
            }
        }
        if let Some(slot) = self.eviction.next_victim() {
            self.matcher.expect_removal(slot);
        }
        Some(())
    }

    /// Removes an entry that expired or was deleted, and returns it.
    #[inline(always)]
    fn remove(&mut self, slot: Slot) -> Item {
        self.eviction.remove(slot);
        self.vacate(Victim::Gone(slot))
    }

    /// Frees the space of an entry that the eviction no longer counts as cached, and returns it.
    #[inline(always)]
    fn vacate(&mut self, victim: Victim) -> Item {
        let (slot, entry) = (victim.slot(), self.matcher.remove(victim));
        self.state.free += self.sizes().map_or(1, |sizes| sizes[slot as usize]);
        if !K::PLAIN {
            self.state.cached -= 1;
            self.state.timers.iter_mut().for_each(|timers| timers.cancel(slot));
        }
        entry
    }

    /// The size in each slot, if capacity counts bytes.
    #[inline(always)]
    fn sizes(&mut self) -> Option<&mut [u64]> {
        if K::UNIT_SIZES { None } else { self.state.sizes.as_deref_mut() }
    }
}
