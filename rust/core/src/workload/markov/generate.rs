//! Timed traces drawn from Markovian arrivals.
//!
//! Every item keeps the time of its next request in a tournament, so a request costs O(log items)
//! however bursty the processes are. Thinning a Poisson stream would cost O(1) per draw, but waste
//! nearly all draws on bursty demand.

use std::hint::select_unpredictable;

use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::MarkovArrivals;
use super::phases::with_phases;
use crate::{Control, Item, Result};

/// Transitions between checks for cancellation.
const CHECK_EVERY: u64 = 1 << 12;

impl MarkovArrivals {
    /// Fills `keys` and `times` with the first requests after time 0, at which every process is
    /// in its stationary state.
    pub fn generate(
        &self,
        seed: u64,
        keys: &mut [u64],
        times: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        ensure!(
            keys.len() == times.len(),
            "times has {} entries for {} requests",
            times.len(),
            keys.len()
        );
        let mut walker = Walker {
            arrivals: self,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            steps: 0,
            control,
        };
        let mut pending = walker.first_requests()?;
        control.begin(keys.len() as u64);
        for (keys, times) in keys.chunks_mut(1 << 16).zip(times.chunks_mut(1 << 16)) {
            for (key, time) in keys.iter_mut().zip(times) {
                let first = pending.first();
                (*key, *time) = (first.item().into(), first.time() / self.total_rate);
                pending.replace(walker.next_request(first)?);
            }
            control.advance(keys.len() as u64)?;
        }
        ensure!(
            times.last().is_none_or(|time| time.is_finite()),
            "a total request rate of {:e} makes the times overflow; choose another unit of time",
            self.total_rate
        );
        Ok(())
    }
}

/// A time, an item and its phase from then on, packed so that one comparison orders by time.
/// The unit of time is the mean gap between two requests of the whole trace.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Event(u128);

impl Event {
    const NEVER: Self = Self(u128::MAX);

    fn new(time: f64, item: Item, phase: usize) -> Self {
        Self(u128::from(time.to_bits()) << 64 | u128::from(item) << 32 | phase as u128)
    }

    fn time(self) -> f64 {
        f64::from_bits((self.0 >> 64) as u64)
    }

    fn item(self) -> Item {
        (self.0 >> 32) as Item
    }

    fn phase(self) -> usize {
        self.0 as u32 as usize
    }
}

/// A binary tree with each item's next request at a leaf, and the earlier child at every other node.
///
/// Unlike a heap's, the path of an update is known beforehand, so it runs without branches.
struct Tournament(Vec<Event>);

impl Tournament {
    fn new(leaves: Vec<Event>) -> Self {
        let mut nodes = leaves.repeat(2);
        for node in (1..leaves.len()).rev() {
            nodes[node] = nodes[2 * node].min(nodes[2 * node + 1]);
        }
        Self(nodes)
    }

    fn first(&self) -> Event {
        self.0[1]
    }

    /// Makes `event` its item's next request.
    #[inline]
    fn replace(&mut self, mut event: Event) {
        let mut node = self.0.len() / 2 + event.item() as usize;
        while node > 1 {
            self.0[node] = event;
            let rival = self.0[node ^ 1];
            event = select_unpredictable(rival.0 < event.0, rival, event);
            node /= 2;
        }
        self.0[1] = event;
    }
}

struct Walker<'a> {
    arrivals: &'a MarkovArrivals,
    rng: Xoshiro256PlusPlus,
    steps: u64,
    control: &'a Control,
}

impl Walker<'_> {
    fn first_requests(&mut self) -> Result<Tournament> {
        let arrivals = self.arrivals;
        let mut stationary = Vec::new();
        let mut first = vec![Event::NEVER; arrivals.rates.len()];
        for item in (0..arrivals.rates.len()).filter(|&item| arrivals.rates[item] > 0.0) {
            if stationary.is_empty() || !arrivals.is_shared() {
                self.control.check()?;
                stationary = with_phases!(arrivals.phases, |d| arrivals
                    .process(d, item)
                    .stationary()
                    .to_vec());
            }
            let phase = self.pick(stationary.iter(), 1.0);
            first[item] = self.next_request(Event::new(0.0, item as Item, phase))?;
        }
        Ok(Tournament::new(first))
    }

    /// Follows an item's process from `event` to its next request.
    #[inline]
    fn next_request(&mut self, event: Event) -> Result<Event> {
        let (arrivals, item) = (self.arrivals, event.item() as usize);
        let order = arrivals.phases;
        let (mut phase, mut gap) = (event.phase(), 0.0);
        loop {
            self.steps += 1;
            if self.steps.is_multiple_of(CHECK_EVERY) {
                self.control.check()?;
            }
            let row = arrivals.matrix_start(item) + phase * order;
            let (hidden, arrival) =
                (&arrivals.d0[row..row + order], &arrivals.d1[row..row + order]);
            let leaving = -hidden[phase];
            gap += self.rng.sample::<f64, _>(Exp1) / leaving;
            let transition = self.pick(arrival.iter().chain(hidden), leaving);
            if transition < order {
                let time = event.time() + gap * (arrivals.total_rate / arrivals.rates[item]);
                return Ok(Event::new(time, event.item(), transition));
            }
            phase = transition - order;
        }
    }

    /// Draws an index in proportion to the positive `weights`, which sum to `total`.
    #[inline]
    fn pick<'w>(&mut self, weights: impl Iterator<Item = &'w f64>, total: f64) -> usize {
        let mut left = self.rng.random::<f64>() * total;
        let mut picked = 0;
        for (index, weight) in weights.enumerate().filter(|(_, weight)| **weight > 0.0) {
            picked = if left >= 0.0 { index } else { picked };
            left -= weight;
        }
        picked
    }
}
