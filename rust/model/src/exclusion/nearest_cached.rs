//! The chance that each neighbour of an item is the nearest cached one. It is found by a *walk*
//! along the item's list, nearest first.
//!
//! Each step needs a square root and two divisions of the previous step's result, so one list
//! cannot keep a processor busy. Lists of like length are therefore laid side by side, sixteen to a
//! bundle, and walked in single precision, whose error is far below the solver's tolerance.

use std::cmp::Reverse;

use crate::sums::BLOCK;
use crate::{Control, Item, Problem, Result, parallel, simd};

/// The lists, or items, that are processed side by side.
pub(super) const LANES: usize = 16;

/// How the nearer items of a list are taken to lie: 0 if they all exclude one another, and 1 if
/// they form two independent groups.
const SCATTER: f32 = 0.4;
/// A floor on the chance that none of the nearer items excludes an item. A jammed neighbourhood
/// leaves about this much anyway, so the floor bounds the walk's slope at little cost in accuracy.
const LEAST_ROOM: f32 = 0.05;

/// An item's occupancy and its complement, each to full precision and never quite zero.
#[derive(Clone, Copy)]
pub(super) struct Presence {
    pub cached: f32,
    pub absent: f32,
}

impl Presence {
    #[inline(always)]
    pub fn from_odds(odds: f64) -> Self {
        let absent = 1.0 / (1.0 + odds);
        Self { cached: (odds * absent).max(1e-18) as f32, absent: absent as f32 }
    }
}

/// How an entry's item is kept out by the items before it in a list.
#[derive(Clone, Copy, Default)]
pub(super) struct Coupling {
    /// The share of the nearer neighbours, by occupancy, that exclude it; negative if they favour
    /// it.
    pub overlap: f32,
    /// How strongly those exclude it, from 0 to 1.
    pub strength: f32,
    /// How strongly the list's own item excludes it.
    pub own_strength: f32,
}

/// What a request finds, given that its own item is not cached.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    /// The chance that no neighbour is cached.
    pub vacant: f32,
    /// The chance that it misses.
    pub miss: f32,
    /// The chance that no neighbour which would nearly always be accepted stands in its way.
    pub open: f32,
    /// How fast `miss` falls as all the odds of being cached rise together, in logarithms.
    pub stiffness: f32,
}

/// How far a neighbour with this acceptance probability keeps an item out of the cache altogether.
/// It is 0 for probabilities up to 0.95, and rises linearly to 1 from there.
#[inline(always)]
pub(super) fn hardness(accepted: f32) -> f32 {
    (1.0 - 20.0 * (1.0 - accepted)).max(0.0)
}

/// The entries at one depth of a bundle. A list that has ended is padded with a dummy item.
#[derive(Clone, Copy)]
struct Step {
    neighbor: [Item; LANES],
    overlap: [f32; LANES],
    /// The result: the chance that this is the nearest cached neighbour.
    nearest: [f32; LANES],
}

/// What else a step needs if offers may be refused.
#[derive(Clone, Copy)]
struct SoftExclusion {
    accepted: [f32; LANES],
    strength: [f32; LANES],
    own_strength: [f32; LANES],
}

const HARD: SoftExclusion =
    SoftExclusion { accepted: [1.0; LANES], strength: [1.0; LANES], own_strength: [1.0; LANES] };

struct Bundle {
    /// The lists' own items; fewer than [`LANES`] at the end of a block.
    items: Vec<usize>,
    steps: Vec<Step>,
    /// One for each step, or none if every offer is accepted.
    soft_exclusion: Vec<SoftExclusion>,
}

/// All the lists, in bundles, and what the last walk found.
pub(super) struct BundledLists<'a> {
    problem: &'a Problem,
    /// The bundles of each block of items. An item without neighbours is in none.
    blocks: Vec<Vec<Bundle>>,
    pub outcomes: Vec<Outcome>,
}

impl<'a> BundledLists<'a> {
    /// The lists with no couplings yet. `items` counts the dummy items too.
    pub fn new(problem: &'a Problem, items: usize, control: &Control) -> Result<Self> {
        let blocks = parallel::try_map((0..problem.len()).step_by(BLOCK), |first| {
            let block = first..problem.len().min(first + BLOCK);
            let mut items: Vec<_> =
                block.filter(|&item| !problem.others(item).is_empty()).collect();
            items.sort_by_key(|&item| Reverse(problem.others(item).len()));
            let bundle = |items| control.check().map(|()| Bundle::new(problem, items));
            items.chunks(LANES).map(bundle).collect()
        })?;
        let alone = Outcome { vacant: 1.0, miss: 1.0, open: 1.0, stiffness: 0.0 };
        Ok(Self { problem, blocks, outcomes: vec![alone; items] })
    }

    /// Sets the couplings. `couple` gets scratch space and an item, and fills in that item's list.
    pub fn couple<S>(
        &mut self,
        scratch: impl Fn() -> S + Sync,
        couple: impl Fn(&mut S, usize, &mut Vec<Coupling>) + Sync,
        control: &Control,
    ) -> Result<()> {
        parallel::try_runs(&mut self.blocks, 1, |_, blocks| {
            let (scratch, couplings) = (&mut scratch(), &mut Vec::new());
            for Bundle { items, steps, soft_exclusion } in blocks.iter_mut().flatten() {
                for (lane, &item) in items.iter().enumerate() {
                    couplings.clear();
                    couple(scratch, item, couplings);
                    for (step, coupling) in steps.iter_mut().zip(&*couplings) {
                        step.overlap[lane] = coupling.overlap;
                    }
                    for (soft_exclusion, coupling) in soft_exclusion.iter_mut().zip(&*couplings) {
                        soft_exclusion.strength[lane] = coupling.strength;
                        soft_exclusion.own_strength[lane] = coupling.own_strength;
                    }
                }
                control.check()?;
            }
            Ok(())
        })
    }

    /// Walks every list.
    pub fn run(&mut self, presence: &[Presence], control: &Control) -> Result<()> {
        let blocks = self.blocks.iter_mut().zip(self.outcomes.chunks_mut(BLOCK));
        parallel::try_for_each(blocks, |(bundles, outcomes)| {
            for bundle in bundles {
                simd::vectorized(
                    #[inline(always)]
                    || bundle.walk(presence, outcomes),
                );
            }
            control.check()
        })
    }

    /// Adds to `served` the rate at which each item serves the others, given the rate at which each
    /// is requested while it is not cached.
    pub fn spread(&self, demand: impl Fn(usize) -> f64, served: &mut [f64]) {
        for Bundle { items, steps, soft_exclusion } in self.blocks.iter().flatten() {
            let rates = per_lane(items, 0.0, &demand);
            let mut unfinished = items.len();
            for (depth, step) in steps.iter().enumerate() {
                while step.neighbor[unfinished - 1] as usize == self.problem.len() {
                    unfinished -= 1;
                }
                let accepted = &soft_exclusion.get(depth).unwrap_or(&HARD).accepted;
                let mut flows = rates;
                for lane in 0..LANES {
                    flows[lane] *= f64::from(step.nearest[lane] * accepted[lane]);
                }
                for (&neighbor, flow) in step.neighbor[..unfinished].iter().zip(&flows) {
                    served[neighbor as usize] += flow;
                }
            }
        }
    }

    /// For each entry of the lists, the chance that it is the nearest cached neighbour.
    pub fn nearest(&self) -> Vec<f32> {
        let mut chances = vec![0.0; self.problem.lists.indices().len()];
        for Bundle { items, steps, .. } in self.blocks.iter().flatten() {
            for (lane, &item) in items.iter().enumerate() {
                let chances = chances[self.problem.others(item)].iter_mut();
                chances.zip(steps).for_each(|(chance, step)| *chance = step.nearest[lane]);
            }
        }
        chances
    }
}

impl Bundle {
    /// `items` are in order of falling degree.
    fn new(problem: &Problem, items: &[usize]) -> Self {
        let (dummy, zeros) = (problem.len() as Item, [0.0; LANES]);
        let depth = problem.others(items[0]).len();
        let mut steps =
            vec![Step { neighbor: [dummy; LANES], overlap: zeros, nearest: zeros }; depth];
        let uncoupled = SoftExclusion { accepted: zeros, strength: zeros, own_strength: zeros };
        let mut soft_exclusion =
            vec![uncoupled; if problem.acceptance.is_some() { depth } else { 0 }];
        for (lane, &item) in items.iter().enumerate() {
            for (step, entry) in steps.iter_mut().zip(problem.others(item)) {
                step.neighbor[lane] = problem.neighbor(entry) as Item;
            }
            for (soft_exclusion, entry) in soft_exclusion.iter_mut().zip(problem.others(item)) {
                soft_exclusion.accepted[lane] = problem.accepted(entry) as f32;
            }
        }
        Self { items: items.to_vec(), steps, soft_exclusion }
    }

    /// Each `d_` value is the slope of its namesake as all the odds of being cached rise together.
    #[inline(always)]
    fn walk(&mut self, presence: &[Presence], outcomes: &mut [Outcome]) {
        let odds = |item: usize| presence[item].cached / presence[item].absent;
        let own_odds = per_lane(&self.items, 0.0, odds);
        let mut vacant = [1.0f32; LANES];
        // `decay` is the slope of -ln(vacant).
        let [mut refused, mut passable, mut decay, mut d_refused] = [[0.0f32; LANES]; 4];

        for (depth, step) in self.steps.iter_mut().enumerate() {
            let soft = *self.soft_exclusion.get(depth).unwrap_or(&HARD);
            let [mut all_cached, mut all_absent] = [[0.0; LANES]; 2];
            for lane in 0..LANES {
                Presence { cached: all_cached[lane], absent: all_absent[lane] } =
                    presence[step.neighbor[lane] as usize];
            }
            for lane in 0..LANES {
                let (cached, absent) = (all_cached[lane], all_absent[lane]);
                let (overlap, strength) = (step.overlap[lane], soft.strength[lane]);

                // The chance that one of the nearer items which exclude this one is cached.
                let root = vacant[lane].sqrt();
                let bend = SCATTER * overlap * (1.0 - overlap) * (1.0 - root);
                let crowded = overlap * (1.0 - vacant[lane]) + bend * (1.0 - root);
                let d_crowded = (overlap * vacant[lane] - bend * root) * decay[lane];
                let roomy = crowded < 1.0 - LEAST_ROOM;
                let crowded = if roomy { crowded } else { 1.0 - LEAST_ROOM };
                let d_crowded = if roomy { d_crowded } else { 0.0 };
                let per_room = 1.0 / (1.0 - crowded);

                // Knowing that none of them is cached, nor the list's own item, lifts its chance.
                let lift = strength * crowded * per_room;
                let own_lift = soft.own_strength[lane] * own_odds[lane];
                let gained = cached * (lift + own_lift + lift * own_lift);
                let d_lift = (1.0 + own_lift) * strength * d_crowded * per_room * per_room;
                let d_chance =
                    (cached + gained) * absent + cached * (d_lift + (1.0 + lift) * own_lift);

                // The chance of going on is not cut off at zero, but bends into a hyperbola.
                let (left, knee) = (absent - gained, LEAST_ROOM * absent);
                let plain = left > knee;
                let inverse = 1.0 / if plain { left } else { knee + knee - left };
                let passed = if plain { left } else { knee * (knee * inverse) };
                let chance = if plain { cached + gained } else { 1.0 - passed };
                let d_decay = d_chance * inverse;

                let (nearest, refusal) = (vacant[lane] * chance, 1.0 - soft.accepted[lane]);
                step.nearest[lane] = nearest;
                refused[lane] += nearest * refusal;
                passable[lane] += nearest * (1.0 - hardness(soft.accepted[lane]));
                d_refused[lane] +=
                    refusal * vacant[lane] * (passed * d_decay - chance * decay[lane]);
                decay[lane] += d_decay;
                vacant[lane] = (vacant[lane] * passed).max(1e-12);
            }
        }

        for (lane, &item) in self.items.iter().enumerate() {
            let miss = vacant[lane] + refused[lane];
            outcomes[item % BLOCK] = Outcome {
                vacant: vacant[lane],
                miss: miss.min(1.0),
                open: (vacant[lane] + passable[lane]).min(1.0),
                stiffness: ((vacant[lane] * decay[lane] - d_refused[lane]) / miss).max(0.0),
            };
        }
    }
}

#[inline(always)]
fn per_lane<T: Copy>(items: &[usize], padding: T, value: impl Fn(usize) -> T) -> [T; LANES] {
    let mut values = [padding; LANES];
    values.iter_mut().zip(items).for_each(|(slot, &item)| *slot = value(item));
    values
}
