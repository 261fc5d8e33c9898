//! The Jacobian of G (Proposition 7), as products and norms.
//!
//! J = S - u w<sup>T</sup>. The sparse part S is the derivative at a fixed time, w holds its column
//! sums, and u is each item's share of the slope in time. S links items two steps apart, so it may
//! be nearly dense and is never stored: a product differentiates the pass over the lists instead.
//! No step divides by 1 - o, so an occupancy may be 1.

use std::sync::Arc;

use super::map::Map;
use super::rates::Miss;
use crate::exponential::{MAX_EXPONENT, exp_m1};
use crate::{Control, Eviction, Problem, Result};

/// The Jacobian of the damped map, (1 - β) J + β I, at one point.
pub struct Jacobian {
    problem: Arc<Problem>,
    occupancy: Vec<f64>,
    damping: f64,
    /// ∂g/∂R.
    by_refresh: Vec<f64>,
    /// λ ∂g/∂E.
    by_miss: Vec<f64>,
    /// u.
    by_time: Vec<f64>,
    /// For each entry but an item's own, the chance that no other item nearer than it is cached.
    none_nearer: Vec<f64>,
}

impl Jacobian {
    /// Fails where G has no derivative, because no finite time fills the cache.
    pub fn new(
        problem: Arc<Problem>,
        capacity: f64,
        occupancy: Vec<f64>,
        damping: f64,
        control: &Control,
    ) -> Result<Self> {
        let items = problem.len();
        ensure!(capacity > 0.0, "capacity must be positive, got {capacity}");
        ensure!(
            occupancy.len() == items,
            "occupancy has {} entries for {items} items",
            occupancy.len()
        );
        for (item, o) in occupancy.iter().enumerate() {
            ensure!(
                (0.0..=1.0).contains(o),
                "occupancy must lie in [0, 1], got {o} for item {item}"
            );
        }
        let mut map = Map::new(&problem, Eviction::Capacity(capacity), Miss::Product, capacity);
        map.apply(&occupancy, control)?;
        let time = map.time;
        ensure!(
            time.is_finite(),
            "there is no Jacobian: at this occupancy no characteristic time fills a capacity of {capacity}"
        );

        let (mut by_refresh, mut by_miss, mut by_time) = (Vec::new(), Vec::new(), Vec::new());
        for item in 0..items {
            let (rate, refresh_rate) = (problem.rates[item], map.refresh_rate[item]);
            let exponent = (refresh_rate * time).min(MAX_EXPONENT);
            let served = exp_m1(exponent);
            let odds_per_miss = rate / refresh_rate * served;
            let absent = 1.0 / (1.0 + odds_per_miss * map.miss[item]);
            let variance = map.image[item] * absent;
            // The logarithmic slopes of the stay, (exp(RT) - 1) / R, in T and in R.
            let in_time = if served > 0.0 { exponent + exponent / served } else { 1.0 };
            let in_rate = if exponent < 1e-5 { exponent / 2.0 } else { in_time - 1.0 };
            by_refresh.push(variance * in_rate / refresh_rate);
            by_miss.push(odds_per_miss * absent * absent);
            by_time.push(variance * in_time);
        }
        let slope: f64 = by_time.iter().sum();
        by_time.iter_mut().for_each(|share| *share /= slope);

        let mut none_nearer = vec![1.0; problem.lists.indices().len()];
        for item in 0..items {
            for entry in problem.others(item).skip(1) {
                let absent = 1.0 - occupancy[problem.neighbor(entry - 1)];
                none_nearer[entry] = none_nearer[entry - 1] * absent;
            }
            control.check()?;
        }
        Ok(Self { problem, occupancy, damping, by_refresh, by_miss, by_time, none_nearer })
    }

    /// The product with `vector`.
    pub fn apply(&self, vector: &[f64], control: &Control) -> Result<Vec<f64>> {
        self.check(vector)?;
        let problem = &self.problem;
        let mut product = vec![0.0; problem.len()];
        for (item, &rate) in problem.rates.iter().enumerate() {
            // The changes in `none_nearer` and in the chance of a refusal.
            let (mut d_none, mut d_refused) = (0.0, 0.0);
            for entry in problem.others(item) {
                let (neighbor, accepted) = (problem.neighbor(entry), problem.accepted(entry));
                let none = self.none_nearer[entry];
                let d_reach = (1.0 - self.occupancy[item]) * d_none - vector[item] * none;
                product[neighbor] += self.by_refresh[neighbor] * rate * accepted * d_reach;
                let d_nearest = self.occupancy[neighbor] * d_none + vector[neighbor] * none;
                d_refused += (1.0 - accepted) * d_nearest;
                d_none = (1.0 - self.occupancy[neighbor]) * d_none - vector[neighbor] * none;
            }
            product[item] += self.by_miss[item] * (d_none + d_refused);
            control.check()?;
        }
        let excess: f64 = product.iter().sum();
        product.iter_mut().zip(&self.by_time).for_each(|(value, share)| *value -= share * excess);
        Ok(self.damped(product, vector))
    }

    /// The product of the transpose with `vector`.
    pub fn apply_transposed(&self, vector: &[f64], control: &Control) -> Result<Vec<f64>> {
        self.check(vector)?;
        let mean: f64 = vector.iter().zip(&self.by_time).map(|(value, share)| value * share).sum();
        Ok(self.damped(self.weigh_rows(|item| vector[item] - mean, control)?, vector))
    }

    /// The 1-norm and the infinity norm, exactly, at the cost of the sum of squared degrees.
    pub fn norms(&self, control: &Control) -> Result<(f64, f64)> {
        let (problem, items) = (&self.problem, self.problem.len());
        let column_sums = self.weigh_rows(|_| 1.0, control)?;
        let rank_one: f64 = column_sums.iter().map(|sum| sum.abs()).sum();
        let scale = 1.0 - self.damping;
        // Sums start as if S were zero, and are corrected wherever it is not.
        let mut columns: Vec<f64> = column_sums.iter().map(|sum| scale * sum.abs()).collect();
        let mut largest_row = 0.0f64;

        let mut served = vec![Vec::new(); items];
        for request in 0..items {
            problem.others(request).for_each(|e| served[problem.neighbor(e)].push((request, e)));
            control.check()?;
        }
        let (mut row, mut touched) = (vec![None; items], Vec::new());
        control.begin(items as u64);
        for (item, requests) in served.iter().enumerate() {
            let mut add = |column: usize, value: f64| {
                *row[column].get_or_insert_with(|| {
                    touched.push(column);
                    0.0
                }) += value;
            };
            add(item, 0.0);
            self.differentiate(
                item,
                problem.others(item).end,
                self.by_miss[item],
                |_| 0.0,
                &mut add,
            );
            for &(request, at) in requests {
                let weight = |entry| if entry == at { self.by_refresh[item] } else { 0.0 };
                self.differentiate(request, at + 1, 0.0, weight, &mut add);
                control.check()?;
            }

            let share = scale * self.by_time[item];
            let mut sum = share * rank_one;
            for column in touched.drain(..) {
                let sparse = scale * row[column].take().unwrap_or(0.0);
                let diagonal = if column == item { self.damping } else { 0.0 };
                let background = share * column_sums[column];
                let correction = (sparse + diagonal - background).abs() - background.abs();
                sum += correction;
                columns[column] += correction;
            }
            largest_row = largest_row.max(sum);
            control.advance(1)?;
        }
        Ok((columns.into_iter().fold(0.0, f64::max), largest_row))
    }

    /// The sum of the rows of S, each times its `weight`.
    fn weigh_rows(&self, weight: impl Fn(usize) -> f64, control: &Control) -> Result<Vec<f64>> {
        let problem = &self.problem;
        let mut sums = vec![0.0; problem.len()];
        let on_refresh = |entry| {
            let neighbor = problem.neighbor(entry);
            weight(neighbor) * self.by_refresh[neighbor]
        };
        for item in 0..problem.len() {
            let (end, on_miss) = (problem.others(item).end, weight(item) * self.by_miss[item]);
            self.differentiate(item, end, on_miss, on_refresh, &mut |at, value| sums[at] += value);
            control.check()?;
        }
        Ok(sums)
    }

    /// Walks `item`'s list backwards from `end`, and reports to `add` the derivative in each
    /// occupancy of a weighted sum: `on_miss` times the item's chance to miss, and
    /// `on_refresh(entry)` times what the item's requests add to that entry's refresh rate.
    fn differentiate(
        &self,
        item: usize,
        end: usize,
        on_miss: f64,
        on_refresh: impl Fn(usize) -> f64,
        add: &mut impl FnMut(usize, f64),
    ) {
        let problem = &self.problem;
        // The sum's derivatives in `none_nearer` at the next entry, and in the item's absence.
        let (mut by_none, mut by_absence) = (on_miss, 0.0);
        for entry in (problem.others(item).start..end).rev() {
            let (neighbor, accepted) = (problem.neighbor(entry), problem.accepted(entry));
            let (none, occupancy) = (self.none_nearer[entry], self.occupancy[neighbor]);
            let refreshed = on_refresh(entry) * problem.rates[item] * accepted;
            let refused = on_miss * (1.0 - accepted);
            add(neighbor, none * (refused - by_none));
            by_absence += refreshed * none;
            by_none = by_none * (1.0 - occupancy)
                + refused * occupancy
                + refreshed * (1.0 - self.occupancy[item]);
        }
        add(item, -by_absence);
    }

    fn damped(&self, mut product: Vec<f64>, vector: &[f64]) -> Vec<f64> {
        for (value, old) in product.iter_mut().zip(vector) {
            *value = (1.0 - self.damping) * *value + self.damping * old;
        }
        product
    }

    fn check(&self, vector: &[f64]) -> Result<()> {
        let items = self.problem.len();
        ensure!(vector.len() == items, "the vector has {} entries for {items} items", vector.len());
        Ok(())
    }
}
