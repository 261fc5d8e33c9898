//! The pass over the lists that turns occupancies into rates: equations (25) and (26).
//!
//! Along a row of a grid each item's list is the one before it, shifted by one. The items of such a
//! *shifted run* are processed side by side, over contiguous memory. Every sum keeps the order that
//! it has when items are processed one by one, so no result depends on where runs are found.

use std::ops::Range;

use crate::{Control, Problem, Result, simd, sort_shared};

/// Shorter runs are no faster than single items, and longer ones would not stay in the first-level
/// cache.
const RUN_LENGTHS: std::ops::RangeInclusive<usize> = 8..=128;
/// Items with longer lists than this are walked alone, for the same reason.
const MAX_RUN_DEGREE: usize = 256;

/// Two ways to write the chance of a miss, which differ only where it is below the rounding error.
///
/// Beside a very popular item that difference is multiplied by exp(RT), and changes the path of the
/// iteration, by up to 0.2% in hit ratio after the paper's 25 steps.
#[derive(Clone, Copy)]
pub(super) enum Miss {
    /// One minus the approximate hits of (28), which the reference values of Algorithm 2 follow.
    Complement,
    /// The products of (25), which keep their precision and so make G smooth.
    Product,
}

/// The state of one item's walk.
#[derive(Clone, Copy)]
struct ListState {
    none_nearer: f64,
    /// The chance that a nearer item served the request, or under [`Miss::Product`] was refused.
    settled: f64,
}

impl Miss {
    const START: ListState = ListState { none_nearer: 1.0, settled: 0.0 };

    #[inline(always)]
    fn step(
        self,
        ListState { none_nearer, settled }: ListState,
        accepted: f64,
        occupancy: f64,
    ) -> ListState {
        let share = match self {
            Self::Complement => accepted,
            Self::Product => 1.0 - accepted,
        };
        let settled = settled + share * occupancy * none_nearer;
        ListState { none_nearer: none_nearer * (1.0 - occupancy), settled }
    }

    #[inline(always)]
    fn finish(self, state: ListState) -> f64 {
        match self {
            Self::Complement => (1.0 - state.settled).max(0.0),
            Self::Product => state.none_nearer + state.settled,
        }
    }
}

struct ShiftedRun {
    items: Range<usize>,
    /// The first item's entries, sorted by descending neighbour. In that order each neighbour
    /// receives its terms by ascending item, as it does when items are processed one by one.
    order: Vec<usize>,
}

/// A range of consecutive items. Each partition adds to its own copy of the refresh rates, so that
/// partitions can be processed in parallel.
pub(super) struct Partition {
    items: Range<usize>,
    runs: Vec<ShiftedRun>,
    /// What these items' requests add to each item's refresh rate.
    pub refresh_rate: Vec<f64>,
    /// What a run adds, by entry and then by item.
    added: Vec<f64>,
}

impl Partition {
    pub fn new(problem: &Problem, items: Range<usize>) -> Self {
        let follows = |item: usize| {
            let (own, before) = (problem.others(item), problem.others(item - 1));
            let shifted = |(a, b)| {
                problem.neighbor(a) == problem.neighbor(b) + 1
                    && problem.accepted(a) == problem.accepted(b)
            };
            own.len() == before.len() && own.len() <= MAX_RUN_DEGREE && own.zip(before).all(shifted)
        };
        let (mut runs, mut first) = (Vec::new(), items.start);
        while first < items.end {
            let most = items.end.min(first + RUN_LENGTHS.end());
            let end = (first + 1..most).find(|&item| !follows(item)).unwrap_or(most);
            if RUN_LENGTHS.contains(&(end - first)) {
                let mut order: Vec<_> = problem.others(first).collect();
                sort_shared(&mut order, |&a, &b| problem.neighbor(b).cmp(&problem.neighbor(a)));
                runs.push(ShiftedRun { items: first..end, order });
            }
            first = end;
        }
        let largest = runs.iter().map(|run| run.items.len() * run.order.len()).max();
        let added = vec![0.0; largest.unwrap_or(0)];
        Self { items, runs, refresh_rate: vec![0.0; problem.len()], added }
    }

    /// Sets the refresh rates, and for each of the partition's items the chance that a request
    /// misses given that the item is not cached.
    pub fn walk(
        &mut self,
        problem: &Problem,
        form: Miss,
        occupancy: &[f64],
        miss: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let Self { items, runs, refresh_rate, added } = self;
        refresh_rate.fill(0.0);
        let (mut runs, mut item) = (runs.iter().peekable(), items.start);
        while item < items.end {
            let miss = &mut miss[item - items.start..];
            if let Some(run) = runs.next_if(|run| run.items.start == item) {
                simd::vectorized(
                    #[inline(always)]
                    || run.walk(problem, form, occupancy, miss, refresh_rate, added),
                );
                item = run.items.end;
            } else {
                miss[0] = walk_alone(problem, form, item, occupancy, refresh_rate);
                item += 1;
            }
            control.check()?;
        }
        Ok(())
    }
}

#[inline]
fn walk_alone(
    problem: &Problem,
    form: Miss,
    item: usize,
    occupancy: &[f64],
    refresh_rate: &mut [f64],
) -> f64 {
    let rate = problem.rates[item] * (1.0 - occupancy[item]);
    let (entries, mut state) = (problem.others(item), Miss::START);
    for (entry, &neighbor) in entries.clone().zip(&problem.lists.indices()[entries]) {
        let (neighbor, accepted) = (neighbor as usize, problem.accepted(entry));
        refresh_rate[neighbor] += rate * accepted * state.none_nearer;
        state = form.step(state, accepted, occupancy[neighbor]);
    }
    form.finish(state)
}

impl ShiftedRun {
    #[inline(always)]
    fn walk(
        &self,
        problem: &Problem,
        form: Miss,
        occupancy: &[f64],
        miss: &mut [f64],
        refresh_rate: &mut [f64],
        added: &mut [f64],
    ) {
        const MOST: usize = *RUN_LENGTHS.end();

        let (first, length) = (self.items.start, self.items.len().min(MOST));
        let (rates, own) = (&problem.rates[first..][..length], &occupancy[first..][..length]);
        let (mut none_nearer, mut settled) =
            ([Miss::START.none_nearer; MOST], [Miss::START.settled; MOST]);
        let entries = problem.others(first);
        for (entry, added) in entries.clone().zip(added.chunks_exact_mut(length)) {
            let (accepted, others) =
                (problem.accepted(entry), &occupancy[problem.neighbor(entry)..][..length]);
            for at in 0..length {
                let state = ListState { none_nearer: none_nearer[at], settled: settled[at] };
                added[at] = rates[at] * (1.0 - own[at]) * accepted * state.none_nearer;
                ListState { none_nearer: none_nearer[at], settled: settled[at] } =
                    form.step(state, accepted, others[at]);
            }
        }
        for (at, miss) in miss[..length].iter_mut().enumerate() {
            *miss = form.finish(ListState { none_nearer: none_nearer[at], settled: settled[at] });
        }
        for &entry in &self.order {
            let added = &added[(entry - entries.start) * length..][..length];
            for (rate, added) in refresh_rate[problem.neighbor(entry)..].iter_mut().zip(added) {
                *rate += added;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog::{Acceptance, Catalog, Grid, Metric, Space};

    #[test]
    fn shifted_runs_change_no_bit() {
        let control = Control::default();
        let grid = Catalog::new(Space::Grid(Grid::new(20, Metric::Euclidean, true).unwrap()));
        let values: Vec<f64> = (1..=400).map(|item| (f64::from(item) * 0.618).fract()).collect();
        for (acceptance, form) in
            [(Acceptance::Always, Miss::Complement), (Acceptance::PowerLaw(2.0), Miss::Product)]
        {
            let problem =
                Problem::new(&values, grid.neighbors(2.5, &control).unwrap(), &acceptance).unwrap();
            let [with, without] = [usize::MAX, 0].map(|runs| {
                let (mut partition, mut miss) = (Partition::new(&problem, 30..400), vec![0.0; 370]);
                assert!(partition.runs.len() > 10);
                partition.runs.truncate(runs);
                partition.walk(&problem, form, &values, &mut miss, &control).unwrap();
                (miss, partition.refresh_rate)
            });
            assert_eq!(with, without);
        }
    }
}
