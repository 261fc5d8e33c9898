//! The Markov chain of a tiny LRU, SIM-LRU or RND-LRU cache, as ground truth.
//!
//! A state is the ordered list of cached items (Section 3 of Y. Ben Mazziane, S. Alouf, G. Neglia
//! and D. S. Menasche, "TTL model for an LRU-based similarity caching policy", 2024). The states
//! grow with the factorial of the capacity. SIM-LRU's chain may have several closed classes, which
//! the paper assumes away; the answer is then the long-run average over runs from an empty cache.

mod chain;

use chain::Chain;
use hashbrown::HashMap;

use super::{Prediction, Problem};
use crate::workload::shares;
use crate::{Control, Item, Result};

/// The most states that a chain may have.
const MAX_STATES: usize = 200_000;
/// The most pairs of a state and an item, each of which is a transition to work out.
const MAX_TRANSITIONS: usize = 10_000_000;

/// Cached items can be put in any order, and nine have more orders than [`MAX_STATES`].
const LONGEST: usize = 8;
const VACANT: Item = Item::MAX;

/// The cached items, most recent first, then vacant places.
type State = [Item; LONGEST];

/// LRU, in which an item serves only itself.
pub fn lru(popularity: &[f64], capacity: usize, control: &Control) -> Result<Prediction> {
    Cache { rates: &shares(popularity)?, problem: None, capacity, evict_batch: 1 }.predict(control)
}

/// SIM-LRU or RND-LRU, which drops `evict_batch` items when it is full.
pub fn similarity(
    problem: &Problem,
    capacity: usize,
    evict_batch: usize,
    control: &Control,
) -> Result<Prediction> {
    ensure!(evict_batch > 0, "evict_batch must be at least 1, got 0");
    Cache { rates: &problem.rates, problem: Some(problem), capacity, evict_batch }.predict(control)
}

struct Cache<'a> {
    rates: &'a [f64],
    problem: Option<&'a Problem>,
    capacity: usize,
    evict_batch: usize,
}

impl Cache<'_> {
    fn predict(&self, control: &Control) -> Result<Prediction> {
        if self.capacity == 0 {
            return Ok(Prediction::empty(self.rates));
        }
        let (states, chain) = self.explore(control)?;
        let slowest = self.rates.iter().copied().filter(|&rate| rate > 0.0).fold(1.0, f64::min);
        let (shares, residual) = chain.long_run(slowest, control)?;

        let (mut hits, mut occupancy) = (vec![0.0; self.rates.len()], vec![0.0; self.rates.len()]);
        for (state, share) in states.iter().zip(shares).filter(|&(_, share)| share > 0.0) {
            cached(state).iter().for_each(|&item| occupancy[item as usize] += share);
            for (item, hit) in hits.iter_mut().enumerate() {
                *hit += self.offer(state, item).map_or(0.0, |(_, accepted)| share * accepted);
            }
            control.check()?;
        }
        hits.iter_mut().chain(&mut occupancy).for_each(|chance| *chance = chance.min(1.0));
        let prediction = Prediction::direct(self.rates, hits, occupancy, f64::NAN);
        Ok(prediction.after(Vec::new(), residual, chain::TOLERANCE))
    }

    /// The states that an empty cache can reach, breadth first so that a refusal comes quickly.
    fn explore(&self, control: &Control) -> Result<(Vec<State>, Chain)> {
        let items = self.rates.len();
        let limit = MAX_STATES.min(MAX_TRANSITIONS / items);
        let too_many = || {
            crate::Error::Invalid(format!(
                "the exact model allows {limit} states with {items} items, and a capacity of {} has \
                 more; use another model or simulate",
                self.capacity
            ))
        };
        let mut states = vec![[VACANT; LONGEST]];
        let mut numbers = HashMap::<State, usize>::from_iter([(states[0], 0)]);
        let mut chain = Chain::default();
        while let Some(&state) = states.get(chain.len()) {
            let mut moves = Vec::new();
            for (item, &rate) in self.rates.iter().enumerate().filter(|&(_, &rate)| rate > 0.0) {
                let (place, accepted) = self.offer(&state, item).unwrap_or((0, 0.0));
                let mut go = |next: State, chance: f64| {
                    let number = *numbers.entry(next).or_insert_with(|| {
                        states.push(next);
                        states.len() - 1
                    });
                    moves.push((number, chance));
                    if states.len() > limit { Err(too_many()) } else { Ok(()) }
                };
                if accepted > 0.0 {
                    let mut next = state;
                    next[..=place].rotate_right(1);
                    go(next, rate * accepted)?;
                }
                if accepted < 1.0 {
                    go(self.admit(state, item).ok_or_else(too_many)?, rate * (1.0 - accepted))?;
                }
            }
            chain.push(moves);
            control.check()?;
        }
        Ok((states, chain))
    }

    /// The place in `state` of the cached item nearest to `item`, and the chance that it is
    /// accepted.
    fn offer(&self, state: &State, item: usize) -> Option<(usize, f64)> {
        let place = |item: usize| state.iter().position(|&cached| cached as usize == item);
        place(item).map(|place| (place, 1.0)).or_else(|| {
            let problem = self.problem?;
            let offer = |entry| Some((place(problem.neighbor(entry))?, problem.accepted(entry)));
            problem.others(item).find_map(offer)
        })
    }

    /// The state after a miss, unless it is too long to represent.
    fn admit(&self, mut state: State, item: usize) -> Option<State> {
        if cached(&state).len() == self.capacity {
            state[self.capacity.saturating_sub(self.evict_batch)..].fill(VACANT);
        }
        state.rotate_right(1);
        (std::mem::replace(&mut state[0], item as Item) == VACANT).then_some(state)
    }
}

fn cached(state: &State) -> &[Item] {
    &state[..state.partition_point(|&item| item != VACANT)]
}
