//! Markovian arrival processes: demand that is bursty and correlated in time.
//!
//! Each item is requested by its own process, independent of the others. A process wanders among
//! a few phases; D1 holds the rates of the transitions that make a request and D0 those of the
//! rest. Poisson and phase-type renewal processes are special cases. The notation is that of Gast
//! and Van Houdt, "Asymptotically Exact TTL-Approximations of the Cache Replacement Algorithms
//! LRU(m) and h-LRU" (ITC 28, 2016), Section III-A.
//!
//! The matrices are kept scaled to one request per unit of time, with each item's rate beside
//! them, so that no computation depends on the user's unit of time.

mod check;
mod generate;
pub mod phases;

use self::phases::{Process, with_phases};
use super::check_rates;
use crate::matrix::Order;
use crate::{Control, Error, MAX_ITEMS, Result};

/// The most phases of a process. The models cost the cube of this number per item.
const MAX_PHASES: usize = 128;

/// Independent Markovian arrival processes, one per item.
#[derive(Clone, Debug)]
pub struct MarkovArrivals {
    rates: Vec<f64>,
    total_rate: f64,
    phases: usize,
    /// Row-major, at unit rate: one matrix for all items, or one each.
    d0: Vec<f64>,
    d1: Vec<f64>,
}

impl MarkovArrivals {
    /// Item k is requested by the process `popularity[k]` × (D0, D1).
    ///
    /// `d0` and `d1` each hold one `phases` × `phases` matrix in row-major order, or one per item.
    pub fn new(
        popularity: &[f64],
        phases: usize,
        d0: &[f64],
        d1: &[f64],
        control: &Control,
    ) -> Result<Self> {
        let items = popularity.len();
        ensure!(items <= MAX_ITEMS, "popularity has {items} items, more than {MAX_ITEMS}");
        check_rates("popularity", popularity)?;
        ensure!(
            (1..=MAX_PHASES).contains(&phases),
            "d0 and d1 must have 1 to {MAX_PHASES} phases, got {phases}"
        );
        let size = phases * phases;
        ensure!(
            d0.len() == d1.len() && (d0.len() == size || d0.len() == size * items),
            "d0 and d1 must each hold one {phases} x {phases} matrix, or one for each of the {items} items, \
             got {} and {} entries",
            d0.len(),
            d1.len()
        );

        let (mut d0, mut d1) = (d0.to_vec(), d1.to_vec());
        let shared = d0.len() == size;
        let mut rates = Vec::with_capacity(items);
        for (item, (d0, d1)) in d0.chunks_mut(size).zip(d1.chunks_mut(size)).enumerate() {
            control.check()?;
            if let Some(fault) = check::fault(phases, d0, d1) {
                let whose = if shared { String::new() } else { format!("item {item}: ") };
                return Err(Error::Invalid(whose + &fault));
            }
            rates.push(with_phases!(phases, |d| to_unit_rate(d, d0, d1)));
        }
        if shared {
            rates.resize(items, rates[0]);
        }
        rates.iter_mut().zip(popularity).for_each(|(rate, weight)| *rate *= weight);

        let total_rate: f64 = rates.iter().sum();
        ensure!(
            total_rate.is_normal(),
            "popularity, d0 and d1 give a total request rate of {total_rate:e}, which is out of range; \
             choose another unit of time"
        );
        Ok(Self { rates, total_rate, phases, d0, d1 })
    }

    /// Independent requests: item k is requested by a Poisson process of rate `popularity[k]`.
    pub fn poisson(popularity: &[f64]) -> Result<Self> {
        Self::new(popularity, 1, &[-1.0], &[1.0], &Control::default())
    }

    /// The mean request rate of each item.
    pub fn rates(&self) -> &[f64] {
        &self.rates
    }

    /// The squared coefficient of variation and the lag-1 autocorrelation of the times between an
    /// item's requests: one pair if the items share their matrices, else one each.
    pub fn burstiness(&self, control: &Control) -> Result<Vec<(f64, f64)>> {
        let distinct = if self.is_shared() { 1 } else { self.rates.len() };
        (0..distinct)
            .map(|item| {
                control.check()?;
                Ok(with_phases!(self.phases, |d| burstiness(&self.process(d, item))))
            })
            .collect()
    }

    /// The sum of the items' rates.
    pub fn total_rate(&self) -> f64 {
        self.total_rate
    }

    /// The number of phases of each process.
    pub fn phases(&self) -> usize {
        self.phases
    }

    /// Whether the items differ only in their rates.
    pub fn is_shared(&self) -> bool {
        self.d0.len() == self.phases * self.phases
    }

    /// The process of `item`, at unit rate. `d` is the number of phases.
    #[doc(hidden)]
    pub fn process<D: Order>(&self, d: D, item: usize) -> Process<D> {
        let start = self.matrix_start(item);
        Process::new(d, &self.d0[start..], &self.d1[start..])
    }

    fn matrix_start(&self, item: usize) -> usize {
        if self.is_shared() { 0 } else { item * self.phases * self.phases }
    }
}

/// Rescales valid matrices to one request per unit of time, and returns the rate they had.
fn to_unit_rate<D: Order>(d: D, d0: &mut [f64], d1: &mut [f64]) -> f64 {
    let order = d.get();
    let fastest = d0.iter().fold(0.0, |most: f64, rate| most.max(-rate));
    d0.iter_mut().chain(d1.iter_mut()).for_each(|rate| *rate /= fastest);
    // The check lets rounding through in the row sums; the diagonal absorbs it.
    for (i, (hidden, arrival)) in d0.chunks_mut(order).zip(d1.chunks(order)).enumerate() {
        hidden[i] = 0.0;
        hidden[i] = -hidden.iter().chain(arrival).sum::<f64>();
    }
    let process = Process::new(d, d0, d1);
    let rate = process.stationary().dot(&process.rate);
    d0.iter_mut().chain(d1.iter_mut()).for_each(|entry| *entry /= rate);
    rate * fastest
}

/// With a mean gap of 1, E[X²] = 2 φ (-D0)⁻¹ 1 and E[X₁X₂] = φ (-D0)⁻¹ D1 (-D0)⁻¹ 1.
fn burstiness<D: Order>(process: &Process<D>) -> (f64, f64) {
    let (phase, wait) = (process.stationary(), process.time.row_sums());
    let variance = 2.0 * phase.dot(&wait) - 1.0;
    let covariance = phase.dot(&(&process.next * &wait)) - 1.0;
    (variance, covariance / variance)
}
