//! The stationary state of one item, given the timer of every list.
//!
//! Both chains are those of Section III of the paper. LRU(m)'s is eliminated from the bottom list
//! up rather than by (5) and (6), because then every matrix to invert has a leak that is known
//! without subtraction.

use nalgebra::{DefaultAllocator, Dim};

use crate::workload::markov::phases::{Process, Square, Storage, Timer, stationary, visits};

/// The unnormalised weight at which LRU(m)'s levels are scaled back, well before they overflow.
const RESCALE_ABOVE: f64 = 1e100;

/// Shares of one item's time and requests, or their sums over items.
#[derive(Clone)]
pub(super) struct Shares {
    /// For each list, the time in it; for LRU(m), in it or a higher one.
    pub inside: Vec<f64>,
    /// The rest of the time, summed separately because it may be tiny.
    pub outside: Vec<f64>,
    /// The requests that find the item in no list, then in each list (the highest, for h-LRU).
    pub found: Vec<f64>,
}

impl Shares {
    pub fn zeros(lists: usize) -> Self {
        Self { inside: vec![0.0; lists], outside: vec![0.0; lists], found: vec![0.0; lists + 1] }
    }

    #[inline]
    pub fn add(&mut self, other: &Self, time_weight: f64, request_weight: f64) {
        let add = |sums: &mut [f64], terms: &[f64], weight: f64| {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
        };
        add(&mut self.inside, &other.inside, time_weight);
        add(&mut self.outside, &other.outside, time_weight);
        add(&mut self.found, &other.found, request_weight);
    }

    #[inline]
    fn scale(&mut self, time_factor: f64, request_factor: f64) {
        self.inside.iter_mut().chain(&mut self.outside).for_each(|share| *share *= time_factor);
        self.found.iter_mut().for_each(|share| *share *= request_factor);
    }
}

/// Solves items one after another, reusing its buffers.
pub(super) struct Chain<D: Dim>
where
    DefaultAllocator: Storage<D>,
{
    /// The last item's result.
    pub shares: Shares,
    /// Per list: its timer, and the visits to it before the item first climbs higher.
    levels: Vec<(Timer<D>, Square<D>)>,
    /// Per list but the last: the chance to reach it from no list without an expiry.
    runs: Vec<Square<D>>,
}

impl<D: Dim> Chain<D>
where
    DefaultAllocator: Storage<D>,
{
    pub fn new(lists: usize) -> Self {
        Self { shares: Shares::zeros(lists), levels: Vec::new(), runs: Vec::new() }
    }

    /// LRU(m): a request moves the item up one list and an expiry moves it down one.
    pub fn lru_m(&mut self, process: &Process<D>, rate: f64, times: &[f64]) {
        let top = times.len() - 1;
        // The phase in which the item first climbs above the level reached so far.
        let mut climb = process.next.clone();
        self.levels.clear();
        for time in &times[..top] {
            let timer = process.timer(rate * time);
            let requested = &timer.time * &process.arrival;
            let visits = visits(&timer.expired * &climb, requested.column_sum());
            climb = &visits * requested;
            self.levels.push((timer, visits));
        }

        let timer = process.timer(rate * times[top]);
        let mut entries = stationary(&timer.time * &process.arrival + &timer.expired * climb);
        let shares = &mut self.shares;
        let mut timer = &timer;
        for list in (0..=top).rev() {
            let time = timer.time.tr_mul(&entries);
            (shares.inside[list], shares.found[list + 1]) = (time.sum(), time.dot(&process.rate));
            entries = timer.expired.tr_mul(&entries);
            if let Some((lower, visits)) = self.levels[..list].last() {
                (timer, entries) = (lower, visits.tr_mul(&entries));
                let weight = entries.sum();
                if weight > RESCALE_ABOVE {
                    entries /= weight;
                    shares.scale(1.0 / weight, 1.0 / weight);
                }
            }
        }
        (shares.outside[0], shares.found[0]) = (process.time.tr_mul(&entries).sum(), entries.sum());
        (1..=top).for_each(|list| {
            shares.outside[list] = shares.outside[list - 1] + shares.inside[list - 1]
        });
        (0..top).rev().for_each(|list| shares.inside[list] += shares.inside[list + 1]);
        // At unit rate, the total time equals the total number of requests.
        let scale = 1.0 / shares.found.iter().sum::<f64>();
        shares.scale(scale, scale);
    }

    /// h-LRU: a request moves the item's highest list up by one and an expiry drops it from all.
    ///
    /// The first l lists form an l-LRU cache, so each list is solved as the top of its own chain.
    pub fn h_lru(&mut self, process: &Process<D>, rate: f64, times: &[f64]) {
        let wait = process.time.column_sum();
        // From a request that finds the item in no list: the chance of a run of requests that
        // reaches this list, the requests made on the way, and the chance that the run breaks.
        let mut run = process.identity();
        let mut on_the_way = &run * 0.0;
        let mut broken = on_the_way.clone();
        self.runs.clear();
        for (list, time) in times.iter().enumerate() {
            let timer = process.timer(rate * time);
            let requested = &timer.time * &process.arrival;
            let dropped = &timer.expired * &process.next;
            let at_top = &run * visits(requested.clone(), dropped.column_sum());

            let mut restarts = stationary(&broken + &at_top * &dropped);
            restarts /= (&on_the_way + &at_top).tr_mul(&restarts).sum();
            let entries = at_top.tr_mul(&restarts);
            self.shares.inside[list] = timer.time.tr_mul(&entries).sum();
            self.shares.outside[list] =
                (on_the_way.tr_mul(&restarts) + timer.expired.tr_mul(&entries)).dot(&wait);

            self.runs.push(run.clone());
            if list + 1 == times.len() {
                for (found, run) in self.shares.found.iter_mut().zip(&self.runs) {
                    *found = run.tr_mul(&restarts).sum();
                }
                self.shares.found[list + 1] = requested.tr_mul(&entries).sum();
            }
            on_the_way += &run;
            broken += &run * dropped;
            run = &run * requested;
        }
    }
}
