//! Solves for all the occupancies and the characteristic time together.
//!
//! A sweep reads only the previous sweep's values, so items are updated in parallel and in no
//! particular order.

use rayon::prelude::*;

use super::balance::{Balance, ENDLESS, Traffic, Unknown};
use super::coupling;
use super::walk::{Presence, Walk, hardness};
use crate::model::blocks::{BLOCK, total};
use crate::model::exponential::exp_m1;
use crate::model::root::solve_time;
use crate::model::stride::{Pace, Stride};
use crate::model::{Eviction, Prediction, Problem};
use crate::{Control, Item, Result};

/// The sums of one sweep.
pub(super) struct Sweep {
    pub hit_ratio: f64,
    pub residual: f64,
    /// The Newton step in ln(time) that fills the cache once the items have taken theirs.
    time_push: f64,
}

pub(super) struct Solver<'a> {
    problem: &'a Problem,
    eviction: Eviction,
    walk: Walk<'a>,
    unknowns: Vec<Unknown>,
    /// The odds as the walk reads them, and the phantom item.
    presence: Vec<Presence>,
    /// The rate at which each item serves the others.
    served: Vec<f64>,
    time: f64,
    time_stride: Stride,
    /// A time in which even the rarest item is requested many times. It stands for infinity.
    eternity: f64,
    /// Whether the time is to be found from the capacity.
    seeks_time: bool,
}

impl<'a> Solver<'a> {
    pub fn new(
        problem: &'a Problem,
        eviction: Eviction,
        damping: f64,
        control: &Control,
    ) -> Result<Self> {
        let rarest = problem.rates.iter().copied().filter(|&rate| rate > 0.0).fold(1.0, f64::min);
        let eternity = ENDLESS / rarest;
        let pooled = problem.pooled_rates(|entry| problem.accepted(entry));
        // The first guess takes each neighbourhood for a group that holds one item at a time.
        let shares: Vec<_> = (problem.rates.iter().zip(&pooled))
            .map(|(&rate, pooled)| if rate > 0.0 { rate / pooled } else { 0.0 })
            .collect();
        let guess = |item: usize, time: f64| -shares[item] * exp_m1(-pooled[item] * time);

        let endless = eviction.spares(problem.most_cached());
        let time = match eviction {
            Eviction::Timer { duration, .. } if !endless => duration,
            Eviction::Capacity(capacity) if !endless => {
                solve_time(capacity.min(0.9 * shares.iter().sum::<f64>()), capacity, |time| {
                    control.check()?;
                    Ok((0..problem.len()).fold((0.0, 0.0), |(cached, slope), item| {
                        let occupancy = guess(item, time);
                        (cached + occupancy, slope + problem.rates[item] - pooled[item] * occupancy)
                    }))
                })?
            }
            _ => eternity,
        };
        let unknown = |item| {
            let occupancy = guess(item, time) * (1.0 - 0.2 * -exp_m1(-pooled[item] * time));
            Unknown {
                odds: occupancy / (1.0 - occupancy),
                advantage: 1.0,
                stride: Stride::new(damping),
                step: 0.0,
                balance: Balance::default(),
            }
        };
        let unknowns: Vec<_> = (0..problem.len()).map(unknown).collect();
        let presence = unknowns.iter().map(|unknown| Presence::from_odds(unknown.odds));
        let mut solver = Self {
            problem,
            eviction,
            walk: Walk::new(problem, control)?,
            presence: presence.chain([Presence { cached: 0.0, absent: 1.0 }]).collect(),
            unknowns,
            served: vec![0.0; problem.len() + 1],
            time,
            time_stride: Stride::new(0.0),
            eternity,
            seeks_time: !endless && matches!(eviction, Eviction::Capacity(_)),
        };
        solver.recouple(false, control)?;
        Ok(solver)
    }

    /// Measures the couplings anew at the present occupancies, and with `select` the advantages.
    pub fn recouple(&mut self, select: bool, control: &Control) -> Result<()> {
        let problem = self.problem;
        if select {
            let (top, ex) = (1e3, 0.6);
            let turnover: Vec<_> = (self.unknowns.iter())
                .map(|unknown| 1.0 / unknown.balance.tenure.max(1e-3) + 1.0 / top)
                .collect();
            let presence = &self.presence;
            self.unknowns.par_iter_mut().enumerate().for_each(|(item, unknown)| {
                let (mut around, mut weights) = (0.0, 0.0);
                for entry in problem.lists.span(item as Item) {
                    let neighbor = problem.neighbor(entry);
                    let weight =
                        f64::from(presence[neighbor].cached) * hardness(problem.accepted(entry));
                    (around, weights) = (around + weight * turnover[neighbor], weights + weight);
                }
                unknown.advantage = (around / weights / turnover[item]).powf(ex);
            });
        }
        let capacity = match self.eviction {
            Eviction::Capacity(capacity) if self.seeks_time => capacity.max(1.0),
            _ => f64::INFINITY,
        };
        coupling::measure(problem, &self.presence, capacity, &mut self.walk, control)
    }

    /// Finds every item's balance and next step.
    pub fn sweep(&mut self, control: &Control) -> Result<Sweep> {
        let (problem, presence) = (self.problem, &self.presence);
        self.walk.run(presence, control)?;
        self.served.fill(0.0);
        let absent =
            |item| if problem.is_fresh(item) { 1.0 } else { f64::from(presence[item].absent) };
        self.walk.spread(|item| problem.rates[item] * absent(item), &mut self.served);

        let pace = Pace {
            grow: 1.1,
            shrink: 0.7,
            min_gain: 0.02,
            max_gain: 3.0,
            momentum: 0.5,
            max_step: 1.5,
        };
        let jam = 30.0;
        let (time, refreshes) = (self.time, self.eviction.refreshes());
        let blocks = self.unknowns.par_chunks_mut(BLOCK).enumerate();
        let [hit_ratio, cached, moving, moved, slope] = total(blocks.map(|(index, unknowns)| {
            let mut sums = [0.0; 5];
            for (item, unknown) in (index * BLOCK..).zip(unknowns) {
                let (rate, fresh) = (problem.rates[item], problem.is_fresh(item));
                let borrowed = self.served[item] / f64::from(presence[item].cached);
                let refresh_rate = (borrowed + if fresh { 0.0 } else { rate }).max(1e-300);
                let traffic =
                    Traffic { rate, refresh_rate, outcome: self.walk.outcomes[item], fresh };
                let balance = unknown.balance(traffic, time, refreshes, jam);
                unknown.balance = balance;
                unknown.step = unknown.stride.step(balance.push, pace);

                let by_odds = balance.occupancy * (1.0 - balance.occupancy);
                let terms = [
                    rate * balance.hit_probability,
                    balance.occupancy,
                    by_odds * balance.push.abs(),
                    by_odds * unknown.step,
                    by_odds * balance.push_by_time + balance.occupancy_by_time,
                ];
                sums = std::array::from_fn(|sum| sums[sum] + terms[sum]);
            }
            sums
        }));

        let (mut unfilled, mut time_push) = (0.0, 0.0);
        if let Eviction::Capacity(capacity) = self.eviction
            && self.seeks_time
            && (self.time < self.eternity || cached > capacity)
        {
            unfilled = (capacity - cached).abs();
            time_push = (capacity - cached - moved) / slope.max(f64::MIN_POSITIVE);
        }
        Ok(Sweep {
            hit_ratio,
            residual: (moving + unfilled) / cached.max(f64::MIN_POSITIVE),
            time_push,
        })
    }

    /// Takes the steps that `sweep` found.
    pub fn advance(&mut self, sweep: &Sweep) {
        let pace = Pace {
            grow: 1.2,
            shrink: 0.5,
            min_gain: 0.5,
            max_gain: 30.0,
            momentum: 0.0,
            max_step: 15.0,
        };
        let time_step = self.time_stride.step(sweep.time_push.clamp(-0.5, 0.5), pace);
        if time_step != 0.0 {
            self.time = (self.time * (1.0 + exp_m1(time_step))).min(self.eternity);
        }
        let blocks = self.unknowns.par_chunks_mut(BLOCK).zip(self.presence.par_chunks_mut(BLOCK));
        blocks.for_each(|(unknowns, presence)| {
            for (unknown, presence) in unknowns.iter_mut().zip(presence) {
                let step =
                    (unknown.step + unknown.balance.push_by_time * time_step).clamp(-1.5, 1.5);
                // The first Padé approximant of exp(step) will do for a step.
                unknown.odds = (unknown.odds * (2.0 + step) / (2.0 - step)).min(1e9);
                *presence = Presence::from_odds(unknown.odds);
            }
        });
    }

    /// The results of the last sweep.
    pub fn finish(self) -> Prediction {
        let balances = || self.unknowns.iter().map(|unknown| unknown.balance);
        let mut occupancy: Vec<_> = balances().map(|balance| balance.occupancy).collect();
        let mut time = self.time;
        match self.eviction {
            Eviction::Capacity(capacity) if time < self.eternity => {
                top_up(&mut occupancy, capacity)
            }
            Eviction::Capacity(_) => time = f64::INFINITY,
            Eviction::Timer { duration, .. } => time = duration,
        }
        let hit_probability = (balances().zip(&occupancy).enumerate())
            .map(|(item, (balance, &cached))| {
                balance.hit_probability.max(if self.problem.is_fresh(item) { 0.0 } else { cached })
            })
            .collect();
        Prediction::direct(&self.problem.rates, hit_probability, occupancy, time)
    }
}

/// Shares out what the tolerance leaves between the sum of `occupancy` and `capacity`.
fn top_up(occupancy: &mut [f64], capacity: f64) {
    let slack: f64 = occupancy.iter().map(|o| o * (1.0 - o)).sum();
    let shift = (capacity - occupancy.iter().sum::<f64>()) / slack.max(f64::MIN_POSITIVE);
    occupancy.iter_mut().for_each(|o| *o += shift.clamp(-1.0, 1.0) * *o * (1.0 - *o));
}
