//! A general cache during a replay.
//!
//! For each block of requests it grows its tables to fit the entries seen so far, and picks the
//! fastest compiled copy of the [loop](super::request_loop) that suits it.

use std::any::Any;
use std::ops::Range;

use super::request_loop::{Block, Compiled, Full, Plain, PlainItems, SimpleItems, State, serve};
use super::timers::Timers;
use super::{Evictor, GeneralCache};
use crate::catalog::Acceptance;
use crate::policy::capacity::check_sizes;
use crate::policy::eviction::Lru;
use crate::policy::matcher::{Chance, Client, Matcher, NearestSearch, SlotTable};
use crate::policy::{Cache, Capacity, Outcomes, Setting};
use crate::workload::{Batch, Requests};
use crate::{Error, Item, Result};

pub(super) struct Running {
    state: State,
    eviction: Box<dyn Compiled>,
    entries: Entries,
    is_recorded: bool,
}

enum Entries {
    Exact(SlotTable),
    Similar(NearestSearch),
}

impl Running {
    pub fn start(policy: &GeneralCache, setting: &Setting<'_>) -> Result<Self> {
        let (mut entries, mut chance, mut rule) =
            (Entries::Exact(SlotTable::default()), None, None);
        if let Some(similarity) = policy.similarity.clone() {
            let catalog = setting.require_catalog(policy.name())?.clone();
            let is_random = !matches!(similarity.acceptance, Acceptance::Always);
            chance = is_random.then(|| Chance::new(setting.seed));
            if let Some(chosen) = similarity.rule {
                ensure!(
                    catalog.labels().is_some(),
                    "a rule needs a catalog with labels, which say whether two answers are the same"
                );
                rule = Some((
                    chosen.start(similarity.radius, &catalog, setting.seed),
                    catalog.clone(),
                ));
            }
            entries = Entries::Similar(NearestSearch::new(catalog, similarity, setting));
        }
        // Without a capacity nothing is evicted, and the eviction serves only to list the contents
        // in the order in which they will expire. That is the order of LRU if a hit restarts the
        // timer, and of FIFO if it does not.
        let (evictor, capacity) = match policy.capacity {
            Some(Capacity::Items(size) | Capacity::Bytes(size)) => (policy.eviction.clone(), size),
            None if policy.lifetime.is_some_and(|it| !it.refresh) => (Evictor::fifo(), u64::MAX),
            None => (Evictor::default(), u64::MAX),
        };
        let state = State {
            capacity: policy.lifetime.is_none_or(|it| it.ttl > 0.0).then_some(capacity),
            free: capacity,
            sizes: matches!(policy.capacity, Some(Capacity::Bytes(_))).then(Vec::new),
            cached: 0,
            extra_victims: policy.extra_victims,
            timers: policy.expiry().map(|lifetime| Timers::new(lifetime, policy.name())),
            chance,
            rule,
            now: 0,
        };
        let eviction = evictor.start(capacity, setting.seed)?;
        Ok(Self { state, eviction, entries, is_recorded: setting.record })
    }
}

impl Cache for Running {
    fn check(&self, batch: &Batch<'_>, first: u64) -> Result<()> {
        if self.state.sizes.is_some() {
            check_sizes(batch)?;
        }
        self.state.timers.as_ref().map_or(Ok(()), |timers| timers.check(batch, first))
    }

    fn serve(&mut self, requests: &Requests<'_>, outcomes: &mut Outcomes) -> Result<()> {
        let Self { state, eviction, entries, is_recorded } = self;
        let slots = match entries {
            Entries::Exact(table) => table.reserve(requests)?,
            Entries::Similar(search) => search.reserve(requests)?,
        };
        eviction.reserve(slots);
        state.rule.iter_mut().for_each(|(rule, _)| rule.reserve(requests.item_count));
        state.timers.iter_mut().for_each(|timers| timers.reserve(slots));
        state.sizes.iter_mut().for_each(|sizes| sizes.resize(slots, 0));

        let eviction = &mut **eviction;
        let is_simple = !*is_recorded && requests.columns.ops.is_none() && state.rule.is_none();
        let mut server = BlockServer { state, eviction, is_simple, requests, outcomes };
        match entries {
            Entries::Exact(table) => {
                server.run(0..requests.items.len(), |state, eviction, block| {
                    if !(is_simple && state.has_plain_parts()) {
                        serve::<Full, _, _>(state, eviction, table, block)
                    } else if state.counts_items() {
                        eviction.serve_exact(state, table, block)
                    } else if let Some(lru) = (eviction as &mut dyn Any).downcast_mut::<Lru>() {
                        serve::<Plain, _, _>(state, lru, table, block)
                    } else {
                        serve::<Plain, _, _>(state, eviction, table, block)
                    }
                })
            }
            Entries::Similar(search) => search.serve(requests, &mut server),
        }
    }

    fn contents(&self) -> Vec<Item> {
        let order = self.eviction.order().map(|slots| slots.into_iter().rev());
        match (&self.entries, order) {
            (Entries::Exact(table), Some(slots)) => slots.map(|it| table.owner(it)).collect(),
            (Entries::Exact(table), None) => table.contents(),
            (Entries::Similar(search), Some(slots)) => slots.map(|it| search.owner(it)).collect(),
            (Entries::Similar(search), None) => search.contents(),
        }
    }
}

/// A cache with a block of requests to serve.
struct BlockServer<'a> {
    state: &'a mut State,
    eviction: &'a mut dyn Compiled,
    /// Whether the cache has no rule, gets no sets or deletes, and is not recorded.
    is_simple: bool,
    requests: &'a Requests<'a>,
    outcomes: &'a mut Outcomes,
}

impl BlockServer<'_> {
    /// Serves the requests at `positions` with one copy of the loop.
    fn run(
        &mut self,
        positions: Range<usize>,
        mut serve: impl FnMut(&mut State, &mut dyn Compiled, Block<'_>) -> Option<()>,
    ) -> Result<()> {
        let Self { state, eviction, requests, outcomes, .. } = self;
        let mut finished = None;
        eviction.block_runner()(&mut || {
            let block = Block { requests, positions: positions.clone(), outcomes };
            finished = serve(state, *eviction, block);
        });
        eviction.finish_block()?;
        finished.ok_or_else(|| Error::Invalid("the eviction named no victim".into()))
    }
}

impl Client for BlockServer<'_> {
    fn keeps_ghosts(&self) -> bool {
        self.eviction.has_ghosts()
    }

    fn serve<M: Matcher>(&mut self, matcher: &mut M, positions: Range<usize>) -> Result<()> {
        let is_simple = self.is_simple && self.state.counts_items();
        let is_plain = self.state.has_plain_parts();
        self.run(positions, |state, eviction, block| {
            // This constant is tested in an `if` of its own. The compiler then skips the copies of
            // the loop below for a matcher that would never use them.
            if const { !M::SPECIALIZED } {
                return serve::<Full, _, _>(state, eviction, matcher, block);
            }
            match (eviction as &mut dyn Any).downcast_mut::<Lru>() {
                _ if !is_simple => serve::<Full, _, _>(state, eviction, matcher, block),
                Some(lru) if is_plain => serve::<PlainItems, _, _>(state, lru, matcher, block),
                Some(lru) => serve::<SimpleItems, _, _>(state, lru, matcher, block),
                None => serve::<SimpleItems, _, _>(state, eviction, matcher, block),
            }
        })
    }
}
