//! The stationary state of one item, given the timer of every list.
//!
//! Both chains are those of Section III of the paper. LRU(m)'s is eliminated from the bottom list
//! up rather than by (5) and (6), because then every matrix to invert has a leak that is known
//! without subtraction.

use crate::matrix::{Order, Square};
use crate::workload::phases::{Process, Timer, stationary, visits};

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
pub(super) struct Chain<D: Order> {
    /// The last item's result.
    pub shares: Shares,
    /// Per list: its timer, and the visits to it before the item first climbs higher.
    levels: Vec<(Timer<D>, Square<D>)>,
    /// Per list but the last: the chance to reach it from no list without an expiry.
    runs: Vec<Square<D>>,
}

impl<D: Order> Chain<D> {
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
            let visits = visits(&timer.expired * &climb, requested.row_sums());
            climb = &visits * &requested;
            self.levels.push((timer, visits));
        }

        let timer = process.timer(rate * times[top]);
        let mut entries = stationary(&timer.time * &process.arrival + &(&timer.expired * &climb));
        let shares = &mut self.shares;
        let mut timer = &timer;
        for list in (0..=top).rev() {
            let time = &entries * &timer.time;
            (shares.inside[list], shares.found[list + 1]) = (time.sum(), time.dot(&process.rate));
            entries = &entries * &timer.expired;
            if let Some((lower, visits)) = self.levels[..list].last() {
                (timer, entries) = (lower, &entries * visits);
                let weight = entries.sum();
                if weight > RESCALE_ABOVE {
                    entries = entries / weight;
                    shares.scale(1.0 / weight, 1.0 / weight);
                }
            }
        }
        (shares.outside[0], shares.found[0]) = ((&entries * &process.time).sum(), entries.sum());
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
        let wait = process.time.row_sums();
        // From a request that finds the item in no list: the chance of a run of requests that
        // reaches this list, the requests made on the way, and the chance that the run breaks.
        let mut run = process.identity();
        let mut on_the_way = run.clone() * 0.0;
        let mut broken = on_the_way.clone();
        self.runs.clear();
        for (list, time) in times.iter().enumerate() {
            let timer = process.timer(rate * time);
            let requested = &timer.time * &process.arrival;
            let dropped = &timer.expired * &process.next;
            let at_top = &run * &visits(requested.clone(), dropped.row_sums());

            let restarts = stationary(&at_top * &dropped + &broken);
            let requests = (&restarts * &(on_the_way.clone() + &at_top)).sum();
            let restarts = restarts / requests;
            let entries = &restarts * &at_top;
            self.shares.inside[list] = (&entries * &timer.time).sum();
            self.shares.outside[list] =
                (&restarts * &on_the_way + &(&entries * &timer.expired)).dot(&wait);

            self.runs.push(run.clone());
            if list + 1 == times.len() {
                for (found, run) in self.shares.found.iter_mut().zip(&self.runs) {
                    *found = (&restarts * run).sum();
                }
                self.shares.found[list + 1] = (&entries * &requested).sum();
            }
            on_the_way += &run;
            broken += &(&run * &dropped);
            run = &run * &requested;
        }
    }
}
