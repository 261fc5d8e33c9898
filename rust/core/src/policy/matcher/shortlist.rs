//! The nearest cached entry by following a request's [shortlist](crate::catalog::Shortlists).
//!
//! A lead has only a lower bound on its distance, so this is a best-first search (Hjaltason and
//! Samet, 1999). Cached entries wait in a queue under their bounds. The first is measured and goes
//! back under its distance, and one that comes first once it is measured is the nearest.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::select_unpredictable;
use std::sync::Arc;

use super::similar::{Chance, Nearest, Status};
use crate::catalog::shortlists::Lead;
use crate::catalog::{Acceptance, Catalog, Shortlists, within};
use crate::policy::extend_zeroed;
use crate::policy::rule::{STOP, Visit};
use crate::workload::Requests;
use crate::{Error, Item, Result, simd};

pub(super) struct ShortlistSearch {
    shortlists: Arc<Shortlists>,
    radius: f64,
    /// The greatest bound of an item within the radius.
    widest: f32,
    /// A search tidies this, although it changes nothing that a cache can see.
    state: State,
}

#[derive(Default)]
struct State {
    /// The entries and ghosts in each cluster. One that has left stays until the cluster is read.
    members: Vec<Vec<Member>>,
    /// For each entry, a bit for each of its item's clusters that has it among its members.
    memberships: Vec<u8>,
    queue: BinaryHeap<Reverse<Waiting>>,
    /// The members of clusters that the latest request has met, and a bit for each entry that is
    /// set for those. Most are in several of its clusters, and are compared with it only once.
    met: Vec<Item>,
    has_met: Vec<u64>,
    /// The entries of one cluster that are about to be compared with a request, and their items.
    compared: (Vec<Item>, Vec<Item>),
    code: Vec<i8>,
    /// What a custom function of acceptance has raised.
    failure: Option<Error>,
}

#[derive(Clone, Copy)]
struct Member {
    entry: Item,
    item: Item,
    bit: u8,
}

/// An entry in the queue. Floats are held as their bits, which order as they do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    /// A lower bound, or once the entry is measured the greatest bound of an item as near.
    bound: u32,
    distance: Option<u64>,
    item: Item,
    entry: Item,
}

impl ShortlistSearch {
    /// The search of an empty cache.
    pub fn new(shortlists: Arc<Shortlists>, radius: f64) -> Self {
        let members = vec![Vec::new(); shortlists.clusters.count];
        let widest = shortlists.greatest_bound(radius);
        Self { shortlists, radius, widest, state: State { members, ..State::default() } }
    }

    /// The search for one block. [`finish_block`](Self::finish_block) must follow.
    pub fn lookup<'a>(
        &'a mut self,
        catalog: &'a Catalog,
        acceptance: &'a Acceptance,
        requests: &'a Requests<'a>,
    ) -> impl Nearest + use<'a> {
        let Self { shortlists, radius, widest, state } = self;
        extend_zeroed(&mut state.memberships, requests.item_count);
        extend_zeroed(&mut state.has_met, requests.item_count.div_ceil(64));
        let (radius, widest, state) = (*radius, *widest, RefCell::new(state));
        Lookup { shortlists, catalog, acceptance, requests, radius, widest, state }
    }

    pub fn finish_block(&mut self) -> Result<()> {
        self.state.failure.take().map_or(Ok(()), Err)
    }
}

struct Lookup<'a> {
    shortlists: &'a Shortlists,
    catalog: &'a Catalog,
    acceptance: &'a Acceptance,
    requests: &'a Requests<'a>,
    radius: f64,
    widest: f32,
    state: RefCell<&'a mut State>,
}

impl Lookup<'_> {
    /// The nearest entry of the `wanted` status, which is the requested one if that has it.
    fn nearest(&self, position: usize, statuses: &[Status], wanted: Status) -> Option<(Item, f64)> {
        let own = self.requests.items[position];
        if statuses[own as usize] == wanted {
            return Some((own, 0.0));
        }
        let mut nearest = None;
        self.visit(position, statuses, wanted, self.radius, &mut |entry, distance| {
            nearest = Some((entry, distance));
            STOP
        });
        nearest
    }

    /// As [`Nearest::visit_near`], for the entries of the `wanted` status.
    fn visit(
        &self,
        position: usize,
        statuses: &[Status],
        wanted: Status,
        mut limit: f64,
        visit: Visit<'_>,
    ) {
        let (numbering, own) = (self.requests.numbering, self.requests.items[position]);
        if let Some(&later) = self.requests.items.get(position + simd::AHEAD / 3) {
            self.shortlists.prefetch(numbering.item(later));
        }
        let (request, scope) = (numbering.item(own), numbering.scope(own));
        let state = &mut **self.state.borrow_mut();
        state.queue.clear();
        state.met.drain(..).for_each(|entry| state.has_met[entry as usize / 64] = 0);
        let mut leads = self.shortlists.leads(request).peekable();
        // Several leads can reach one entry. These two keep its copies from being handled again.
        let (mut previous, mut visited) = (None, None);
        let mut farthest = self.shortlists.greatest_bound(limit).min(self.widest);
        while limit >= 0.0 {
            let first = state.queue.peek().map_or(f32::INFINITY, |it| f32::from_bits(it.0.bound));
            match leads.next_if(|lead| lead.0 <= first.min(farthest)) {
                Some((bound, Lead::Item(item))) => {
                    let entry = scope.map_or(Some(item), |scope| numbering.entry(scope, item));
                    if let Some(entry) = entry.filter(|&it| statuses[it as usize] == wanted) {
                        let bound = bound.to_bits();
                        state.queue.push(Reverse(Waiting { bound, distance: None, item, entry }));
                    }
                    continue;
                }
                Some((_, Lead::Cluster(cluster))) => {
                    let is_wanted =
                        |it: Item| statuses[it as usize] == wanted && numbering.scope(it) == scope;
                    self.enqueue_cluster(state, cluster, request, statuses, is_wanted);
                    continue;
                }
                None if first > farthest => return,
                None => {}
            }
            let Some(Reverse(next)) = state.queue.pop() else { return };
            if previous.replace(next) == Some(next) {
                continue;
            }
            match next.distance.map(f64::from_bits) {
                Some(distance) if distance > limit => return,
                Some(_) if Some(next) <= visited => {}
                Some(distance) => {
                    (limit, visited) = (visit(next.entry, distance), Some(next));
                    farthest = self.shortlists.greatest_bound(limit).min(self.widest);
                }
                None => {
                    let distance = self.catalog.distance(request, next.item);
                    if within(distance, self.radius) {
                        let bound = self.shortlists.greatest_bound(distance).to_bits();
                        let distance = Some(distance.to_bits());
                        state.queue.push(Reverse(Waiting { bound, distance, ..next }));
                    }
                }
            }
        }
    }

    /// Queues the wanted members of a cluster that may be within the radius.
    fn enqueue_cluster(
        &self,
        state: &mut State,
        cluster: u32,
        request: Item,
        statuses: &[Status],
        is_wanted: impl Fn(Item) -> bool,
    ) {
        let State { members, memberships, queue, met, has_met, compared, code, .. } = state;
        let (members, (entries, items)) = (&mut members[cluster as usize], compared);
        // Whether a member is new or has left cannot be predicted, so each is written in any case
        // and the end of what is kept moves on only if it belongs there.
        let (mut kept, mut count) = (0, 0);
        entries.resize(members.len(), 0);
        items.resize(members.len(), 0);
        for index in 0..members.len() {
            let member @ Member { entry, item, bit } = members[index];
            let has_left = statuses[entry as usize] == Status::Absent;
            if has_left {
                memberships[entry as usize] ^= bit;
            }
            members[kept] = member;
            kept += usize::from(!has_left);

            let (word, mask) = (&mut has_met[entry as usize / 64], 1 << (entry % 64));
            (entries[count], items[count]) = (entry, item);
            let is_new = is_wanted(entry) & (*word & mask == 0);
            *word |= select_unpredictable(is_new, mask, 0);
            count += usize::from(is_new);
        }
        members.truncate(kept);
        let (entries, items) = (&entries[..count], &items[..count]);
        met.extend(entries);
        self.shortlists.clusters.codes.bounds(request, items, code, |index, bound| {
            if bound <= self.widest {
                let (bound, item, entry) = (bound.to_bits(), items[index], entries[index]);
                queue.push(Reverse(Waiting { bound, distance: None, item, entry }));
            }
        });
    }
}

impl Nearest for Lookup<'_> {
    const SPECIALIZED: bool = false;

    fn find(
        &self,
        position: usize,
        entry: Item,
        statuses: &[Status],
        chance: Option<&mut Chance>,
    ) -> Option<(Item, f64)> {
        let found = self.nearest(position, statuses, Status::Cached)?;
        let Some(chance) = chance.filter(|_| found.0 != entry) else { return Some(found) };
        let failure = &mut self.state.borrow_mut().failure;
        if failure.is_none() {
            match self.acceptance.of_distances(&[found.1]) {
                Ok(chances) => return chance.accepts(chances[0]).then_some(found),
                Err(error) => *failure = Some(error),
            }
        }
        None
    }

    fn visit_near(&self, position: usize, statuses: &[Status], limit: f64, visit: Visit<'_>) {
        self.visit(position, statuses, Status::Cached, limit, visit);
    }

    fn find_ghost(&self, position: usize, _: Item, statuses: &[Status]) -> Option<(Item, f64)> {
        self.nearest(position, statuses, Status::Ghost)
    }

    /// An entry that is leaving is a member of all its clusters, so this only acts on a new one.
    fn toggle(&mut self, entry: Item) {
        let (state, item) = (self.state.get_mut(), self.requests.numbering.item(entry));
        let joined = std::mem::replace(&mut state.memberships[entry as usize], u8::MAX);
        if joined == u8::MAX {
            return;
        }
        for (index, &cluster) in self.shortlists.clusters.listings(item).iter().enumerate() {
            if joined & (1 << index) == 0 {
                state.members[cluster as usize].push(Member { entry, item, bit: 1 << index });
            }
        }
    }
}
