//! The best static choice of layers to cache: a multiple-choice knapsack.
//!
//! Each item keeps its first k layers, for some k. The linear relaxation is solved greedily on the
//! concave hulls of the items' options. It gives a bound, and a price for space at which every item
//! has a favourite option. Any other option forfeits a known share of the bound, so dynamic
//! programming need only try the items with the least to forfeit. That usually proves the optimum;
//! the problem is NP-hard, so the search has a budget, and what it leaves open stays in the bound.

use std::cmp::Ordering;

use ndarray::ArrayView2;

use crate::workload::Layers;
use crate::{Control, Result, parallel};

/// The most partial solutions that the search makes.
const BUDGET: usize = 1 << 22;
/// Hit ratios this close are equal but for rounding.
const ROUNDING: f64 = 1e-12;

/// A static allocation of layers.
#[derive(Clone, Debug)]
pub struct LayerAllocation {
    /// How many layers of each item are cached.
    pub layers: Vec<u32>,
    /// The share of requests that hit.
    pub hit_ratio: f64,
    /// No static allocation hits more. It equals `hit_ratio` when that is proved optimal.
    pub upper_bound: f64,
}

/// Chooses the layers that serve the most of `demand`, which has shape (items, versions).
pub fn allocate_layers(
    layers: &Layers,
    demand: ArrayView2<f64>,
    control: &Control,
) -> Result<LayerAllocation> {
    let problem = Problem { layers, shares: layers.shares(demand)?, items: demand.nrows() };
    let relaxed = problem.relax(control)?;
    let (kept, open) = problem.search(relaxed, control)?;
    let hit_ratio = problem.total(&kept).hits.min(1.0);
    Ok(LayerAllocation { layers: kept, hit_ratio, upper_bound: (hit_ratio + open).min(1.0) })
}

/// The space that some layers take and the hits that they bring, or a change in both.
#[derive(Clone, Copy, Default)]
struct Load {
    size: i128,
    hits: f64,
}

impl Load {
    fn plus(self, other: Self) -> Self {
        Self { size: self.size + other.size, hits: self.hits + other.hits }
    }

    fn minus(self, other: Self) -> Self {
        Self { size: self.size - other.size, hits: self.hits - other.hits }
    }

    fn density(self) -> f64 {
        self.hits / self.size as f64
    }

    /// The hits, less the cost of the space at `price`.
    fn profit(self, price: f64) -> f64 {
        self.hits - price * self.size as f64
    }
}

/// An edge of an item's concave hull.
struct Upgrade {
    density: f64,
    size: u64,
    item: usize,
    from: u32,
    to: u32,
}

/// The solution of the linear relaxation.
struct Relaxed {
    /// The hits per unit of space of the first upgrade that does not fit.
    price: f64,
    /// Each item's most profitable option at that price. Together they fit.
    favourite: Vec<u32>,
    /// The same, with the remaining space filled greedily.
    filled: Vec<u32>,
}

/// A departure from the favourites: a chain of changes, and their combined effect.
#[derive(Clone, Copy, Default)]
struct State {
    load: Load,
    last_change: Option<usize>,
}

struct Change {
    item: usize,
    kept: u32,
    previous: Option<usize>,
}

struct Problem<'a> {
    layers: &'a Layers,
    shares: Vec<f64>,
    items: usize,
}

impl Problem<'_> {
    /// The load of keeping 0, 1, 2, ... layers of `item`.
    fn options(&self, item: usize) -> impl Iterator<Item = Load> {
        let layers = self.layers.fitting(item).zip(&self.shares[item * self.layers.count()..]);
        let prefixes = layers.scan(Load::default(), |load, (size, &hits)| {
            *load = load.plus(Load { size: size.into(), hits });
            Some(*load)
        });
        std::iter::once(Load::default()).chain(prefixes)
    }

    fn option(&self, item: usize, kept: u32) -> Load {
        self.options(item).nth(kept as usize).expect("only layers that fit are kept")
    }

    fn total(&self, kept: &[u32]) -> Load {
        kept.iter()
            .enumerate()
            .fold(Load::default(), |sum, (item, &kept)| sum.plus(self.option(item, kept)))
    }

    /// The capacity, less any remainder that no combination of layers can fill.
    fn usable_capacity(&self) -> u64 {
        let rows = self.layers.items().unwrap_or(1);
        let sizes = (0..rows).flat_map(|item| self.layers.fitting(item));
        let divisor = sizes.fold(0, |mut divisor, mut size| {
            while size != 0 {
                (divisor, size) = (size, divisor % size);
            }
            divisor
        });
        self.layers.capacity() - self.layers.capacity() % divisor.max(1)
    }

    fn relax(&self, control: &Control) -> Result<Relaxed> {
        let mut upgrades = Vec::new();
        let mut hull: Vec<(u32, Load, f64)> = Vec::new();
        for item in 0..self.items {
            control.check()?;
            hull.clear();
            for (kept, load) in (0..).zip(self.options(item)) {
                let density_from = |hull: &[(u32, Load, f64)]| {
                    hull.last().map_or(f64::INFINITY, |last| load.minus(last.1).density())
                };
                while hull.last().is_some_and(|last| last.2 <= density_from(&hull)) {
                    hull.pop();
                }
                hull.push((kept, load, density_from(&hull)));
            }
            upgrades.extend(hull.windows(2).filter(|edge| edge[1].2 > 0.0).map(|edge| {
                let ((from, lower, _), (to, upper, density)) = (edge[0], edge[1]);
                Upgrade { density, size: upper.minus(lower).size as u64, item, from, to }
            }));
        }
        sort(
            &mut upgrades,
            &|a, b| b.density.total_cmp(&a.density).then(a.item.cmp(&b.item)),
            control,
        )?;

        let mut free = self.usable_capacity();
        let mut filled = vec![0; self.items];
        let mut first_refusal = None;
        for upgrade in upgrades {
            if upgrade.size > free {
                first_refusal.get_or_insert_with(|| (upgrade.density, filled.clone()));
            } else if filled[upgrade.item] == upgrade.from {
                filled[upgrade.item] = upgrade.to;
                free -= upgrade.size;
            }
        }
        let (price, favourite) = first_refusal.unwrap_or_else(|| (0.0, filled.clone()));
        Ok(Relaxed { price, favourite, filled })
    }

    /// The other options of `item`, as changes from its favourite.
    fn alternatives(&self, item: usize, favourite: u32) -> impl Iterator<Item = (u32, Load)> {
        let base = self.option(item, favourite);
        let options = (0..).zip(self.options(item));
        options
            .filter(move |(kept, _)| *kept != favourite)
            .map(move |(kept, load)| (kept, load.minus(base)))
    }

    /// The best allocation found, and by how much another could still beat it.
    fn search(&self, relaxed: Relaxed, control: &Control) -> Result<(Vec<u32>, f64)> {
        let Relaxed { price, mut favourite, filled } = relaxed;
        // Loads from here on are relative to the favourites.
        let base = self.total(&favourite);
        let free = i128::from(self.usable_capacity()) - base.size;
        let bound = |load: Load| price * free as f64 + load.profit(price);
        let mut best = State { load: self.total(&filled).minus(base), last_change: None };

        let mut candidates = Vec::new();
        for (item, &kept) in favourite.iter().enumerate() {
            control.check()?;
            let forfeit = self
                .alternatives(item, kept)
                .map(|(_, load)| -load.profit(price))
                .fold(f64::INFINITY, f64::min);
            if bound(Load::default()) - forfeit > best.load.hits + ROUNDING {
                candidates.push((forfeit.max(0.0), item));
            }
        }
        sort(&mut candidates, &|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)), control)?;

        let mut changes = Vec::new();
        let mut states = vec![State::default()];
        let (mut work, mut open) = (0, 0.0);
        for (forfeit, item) in candidates {
            control.check()?;
            // Every state has already been compared with the best. It is worth keeping only if it
            // could beat the best after one more change, which forfeits at least `forfeit`.
            states.retain(|state| bound(state.load) - forfeit > best.load.hits + ROUNDING);
            work += states.len() * (self.layers.count() + 1);
            if states.is_empty() {
                break;
            } else if work > BUDGET {
                open = bound(Load::default()) - forfeit - best.load.hits;
                break;
            }
            let unchanged = states.len();
            for (kept, change) in self.alternatives(item, favourite[item]) {
                for index in 0..unchanged {
                    let load = states[index].load.plus(change);
                    if bound(load) > best.load.hits + ROUNDING {
                        let state = State { load, last_change: Some(changes.len()) };
                        changes.push(Change { item, kept, previous: states[index].last_change });
                        states.push(state);
                        if load.size <= free && load.hits > best.load.hits {
                            best = state;
                        }
                    }
                }
            }
            keep_undominated(&mut states);
        }

        if best.last_change.is_none() {
            return Ok((filled, open));
        }
        for index in std::iter::successors(best.last_change, |&index| changes[index].previous) {
            favourite[changes[index].item] = changes[index].kept;
        }
        Ok((favourite, open))
    }
}

/// Drops every state for which another has as many hits in no more space.
fn keep_undominated(states: &mut Vec<State>) {
    states.sort_by(|a, b| a.load.size.cmp(&b.load.size).then(b.load.hits.total_cmp(&a.load.hits)));
    states.dedup_by(|larger, smaller| larger.load.hits <= smaller.load.hits);
}

/// Sorts in parallel, and in pieces small enough for cancellation to be noticed.
fn sort<T: Send>(
    values: &mut [T],
    order: &(impl Fn(&T, &T) -> Ordering + Sync),
    control: &Control,
) -> Result<()> {
    control.check()?;
    if values.len() <= 1 << 16 {
        values.sort_unstable_by(order);
        return Ok(());
    }
    let (lower, _, upper) = values.select_nth_unstable_by(values.len() / 2, order);
    parallel::join(&mut || sort(lower, order, control), &mut || sort(upper, order, control))
}
