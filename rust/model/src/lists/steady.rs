//! The fixed point: the timers at which every list is full on average.
//!
//! The paper adjusts one timer at a time, which is slow when there are many lists. Here all are
//! solved together, in logarithms. The equation of a list sets the odds that an item is at least
//! that high, which grow with the list's timer, roughly as a power of it. The equations are solved
//! on summaries of the items first, so that very few passes over the items themselves are needed.

use super::classes::{self, Class};
use super::item::{Chain, Shares};
use super::newton::Newton;
use super::{ListCache, ListPrediction};
use crate::matrix::{Dynamic, Order, Vector};
use crate::root_finder::solve_time;
use crate::sums::BLOCK;
use crate::workload::MarkovArrivals;
use crate::workload::phases::with_phases;
use crate::{Control, Result, parallel};

/// The relative error in a list's contents that counts as solved.
const TOLERANCE: f64 = 1e-9;
/// The number of items from which a fine summary is much shorter than the items.
const REFINE_ABOVE: usize = 100_000;

/// The equations of the lists that overflow.
///
/// If the lists have room for every requested item, the items settle in the top ones and the
/// lowest occupied list never evicts. That list then plays the part of "in no list" for the rest.
pub(super) struct Equations<'a> {
    cache: &'a ListCache,
    arrivals: &'a MarkovArrivals,
    classes: &'a [Class],
    /// How many lists, from the first, never overflow.
    idle: usize,
    /// What `Shares::inside` and `Shares::outside` must sum to.
    inside: Vec<f64>,
    outside: Vec<f64>,
}

/// One pass over items or classes.
struct Pass {
    totals: Shares,
    hit_probability: Vec<f64>,
    occupancy: Vec<f64>,
}

impl<'a> Equations<'a> {
    pub fn new(cache: &'a ListCache, arrivals: &'a MarkovArrivals, classes: &'a [Class]) -> Self {
        let items: f64 = classes.iter().map(|class| class.count).sum();
        let mut inside = cache.sizes();
        if let ListCache::LruM { .. } = cache {
            (1..inside.len()).rev().for_each(|list| inside[list - 1] += inside[list]);
        }
        inside.retain(|&capacity| capacity < items);
        let outside = inside.iter().map(|capacity| items - capacity).collect();
        Self { cache, arrivals, classes, idle: cache.lists() - inside.len(), inside, outside }
    }

    /// Solves for every item.
    pub fn predict(&self, control: &Control) -> Result<ListPrediction> {
        let (mut newton, _) = self.solve_classes(control)?;
        let items = self.arrivals.rates().len();
        if self.arrivals.is_shared() && items > REFINE_ABOVE {
            self.refine(&mut newton, &classes::summarize(self.arrivals, classes::FINE), control)?;
        }
        let mut history = Vec::new();
        let (residual, pass) = newton.solve(
            TOLERANCE,
            |point| {
                self.evaluate(point, items, &|item| Class::single(self.arrivals, item), control)
            },
            |pass| history.push(self.hits(&pass.totals)),
        )?;

        let mut characteristic_times = vec![f64::INFINITY; self.idle];
        characteristic_times
            .extend(newton.point.iter().map(|log| log.exp() / self.arrivals.total_rate()));
        let mut list_probabilities = vec![0.0; self.idle];
        list_probabilities.extend(&pass.totals.found);
        Ok(ListPrediction {
            hit_ratio: self.hits(&pass.totals),
            hit_probability: pass.hit_probability,
            occupancy: pass.occupancy,
            characteristic_times,
            list_probabilities,
            converged: residual.iter().all(|error| error.abs() <= TOLERANCE),
            residual: residual.max_norm(),
            history,
        })
    }

    /// Solves for the classes, and returns the solver and the hit ratio.
    pub fn solve_classes(&self, control: &Control) -> Result<(Newton, f64)> {
        let mut newton = Newton::new(self.first_guess(control)?);
        let hit_ratio = self.refine(&mut newton, self.classes, control)?;
        Ok((newton, hit_ratio))
    }

    fn refine(&self, newton: &mut Newton, classes: &[Class], control: &Control) -> Result<f64> {
        let equations =
            |point: &_| self.evaluate(point, classes.len(), &|index| classes[index], control);
        let (_, pass) = newton.solve(TOLERANCE / 10.0, equations, |_| ())?;
        Ok(self.hits(&pass.totals))
    }

    /// For each list, Che's time for an LRU cache that reaches as far down the ranking as it does.
    fn first_guess(&self, control: &Control) -> Result<Vector<Dynamic>> {
        let mut point = Vector::zeros(Dynamic(self.inside.len()));
        for (log_time, &capacity) in point.iter_mut().zip(&self.inside) {
            let time = solve_time(capacity, capacity, |time| {
                control.check()?;
                Ok(self.classes.iter().fold((0.0, 0.0), |(cached, slope), class| {
                    let present = -(-class.rate * time).exp_m1();
                    (
                        cached + class.count * present,
                        slope + class.count * class.rate * (1.0 - present),
                    )
                }))
            })?;
            *log_time = time.ln();
        }
        Ok(point)
    }

    /// The residuals when the timers are exp(`point`) requests long.
    fn evaluate(
        &self,
        point: &Vector<Dynamic>,
        count: usize,
        class: &(dyn Fn(usize) -> Class + Sync),
        control: &Control,
    ) -> Result<(Vector<Dynamic>, Pass)> {
        let times: Vec<f64> = point.iter().map(|log| log.exp()).collect();
        let (mut hit_probability, mut occupancy) = (vec![0.0; count], vec![0.0; count]);
        let blocks = hit_probability.chunks_mut(BLOCK).zip(occupancy.chunks_mut(BLOCK));
        let blocks = parallel::try_map(blocks.enumerate(), |(block, (hits, occupancy))| {
            let classes = (block * BLOCK..).map(class).take(hits.len());
            let members = classes.zip(hits.iter_mut().zip(occupancy));
            with_phases!(self.arrivals.phases(), |d| self.sum_block(d, &times, members, control))
        })?;

        let mut totals = Shares::zeros(times.len());
        blocks.iter().for_each(|block| totals.add(block, 1.0, 1.0));
        let requests: f64 = totals.found.iter().sum();
        totals.found.iter_mut().for_each(|found| *found /= requests);
        let excess = |actual: f64, wanted: f64| (actual / wanted).max(f64::MIN_POSITIVE).ln();
        let residual = Vector::from_fn(Dynamic(times.len()), |list| {
            excess(totals.inside[list], self.inside[list])
                - excess(totals.outside[list], self.outside[list])
        });
        Ok((residual, Pass { totals, hit_probability, occupancy }))
    }

    /// Sums the shares of `members`, and writes the hit probability and occupancy of each.
    fn sum_block<'o, D: Order>(
        &self,
        d: D,
        times: &[f64],
        members: impl Iterator<Item = (Class, (&'o mut f64, &'o mut f64))>,
        control: &Control,
    ) -> Result<Shares> {
        let mut totals = Shares::zeros(times.len());
        let mut chain = Chain::new(times.len());
        let mut process = self.arrivals.process(d, 0);
        let first_real = self.cache.first_real_list();
        for (class, (hit_probability, occupancy)) in
            members.filter(|(class, _)| class.is_requested())
        {
            control.check()?;
            if !self.arrivals.is_shared() {
                process = self.arrivals.process(d, class.item);
            }
            match self.cache {
                _ if times.is_empty() => chain.shares.found[0] = 1.0,
                ListCache::LruM { .. } => chain.lru_m(&process, class.rate, times),
                ListCache::HLru { .. } => chain.h_lru(&process, class.rate, times),
            }
            totals.add(&chain.shares, class.count, class.count * class.rate);
            *hit_probability = self.hits(&chain.shares);
            *occupancy = match first_real.checked_sub(self.idle) {
                Some(first) => chain.shares.inside[first].min(1.0),
                None => 1.0,
            };
        }
        Ok(totals)
    }

    /// The share of requests that find their item in a list that holds data.
    #[inline]
    fn hits(&self, shares: &Shares) -> f64 {
        match self.cache.first_real_list().checked_sub(self.idle) {
            Some(first) => shares.found[first + 1..].iter().sum::<f64>().min(1.0),
            None => 1.0,
        }
    }
}
