//! The walk along each list, nearest first, that finds which neighbour is the nearest cached one.
//!
//! Each step needs a square root and two divisions of the previous step's result, so one list cannot
//! keep a processor busy. Lists of like length are therefore laid side by side, eight to a bundle,
//! and walked in single precision, whose error is far below the solver's tolerance.

use std::cmp::Reverse;

use rayon::prelude::*;
use wide::{CmpGt, f32x8};

use crate::model::Problem;
use crate::model::blocks::BLOCK;
use crate::{Control, Item, Result};

const LANES: usize = 8;

/// An item's occupancy and its complement, each to full precision and never quite zero.
#[derive(Clone, Copy)]
pub(super) struct Presence {
    pub cached: f32,
    pub absent: f32,
}

impl Presence {
    pub fn from_odds(odds: f64) -> Self {
        let absent = 1.0 / (1.0 + odds);
        Self { cached: (odds * absent).max(1e-18) as f32, absent: absent as f32 }
    }
}

/// How an entry's item is kept out by the items before it in a list.
#[derive(Clone, Copy, Default)]
pub(super) struct Coupling {
    /// The share of the nearer neighbours, by occupancy, that are its neighbours too.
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

/// How far an acceptance probability amounts to keeping an item out for good.
#[inline]
pub(super) fn hardness<T: Copy + std::ops::Mul<Output = T>>(accepted: T) -> T {
    let square = accepted * accepted;
    (square * square) * (square * square)
}

/// The entries at one depth of a bundle. A list that has ended is padded with a phantom item.
#[derive(Clone, Copy)]
struct Step {
    neighbor: [Item; LANES],
    accepted: [f32; LANES],
    overlap: [f32; LANES],
    strength: [f32; LANES],
    own_strength: [f32; LANES],
    /// The result: the chance that this is the nearest cached neighbour.
    nearest: [f32; LANES],
}

struct Bundle {
    /// The lists' own items; fewer than eight at the end of a block.
    items: Vec<usize>,
    steps: Vec<Step>,
}

/// All the lists, in bundles, and what the last walk found.
pub(super) struct Walk<'a> {
    problem: &'a Problem,
    /// The bundles of each block of items. An item without neighbours is in none.
    blocks: Vec<Vec<Bundle>>,
    pub outcomes: Vec<Outcome>,
}

impl<'a> Walk<'a> {
    /// Lists in which nothing excludes anything yet.
    pub fn new(problem: &'a Problem, control: &Control) -> Result<Self> {
        let blocks = (0..problem.len()).into_par_iter().step_by(BLOCK).map(|first| {
            let block = first..problem.len().min(first + BLOCK);
            let mut items: Vec<_> =
                block.filter(|&item| !problem.others(item).is_empty()).collect();
            items.sort_by_key(|&item| Reverse(problem.others(item).len()));
            let bundle = |items| control.check().map(|()| Bundle::new(problem, items));
            items.chunks(LANES).map(bundle).collect()
        });
        let alone = Outcome { vacant: 1.0, miss: 1.0, open: 1.0, stiffness: 0.0 };
        Ok(Self {
            problem,
            blocks: blocks.collect::<Result<_>>()?,
            outcomes: vec![alone; problem.len()],
        })
    }

    /// Sets the couplings. `couple` gets scratch space and an item, and fills in that item's list.
    pub fn couple<S>(
        &mut self,
        scratch: impl Fn() -> S + Sync + Send,
        couple: impl Fn(&mut S, usize, &mut Vec<Coupling>) + Sync + Send,
        control: &Control,
    ) -> Result<()> {
        let start = || (scratch(), Vec::new());
        self.blocks.par_iter_mut().try_for_each_init(start, |(scratch, couplings), bundles| {
            for Bundle { items, steps } in bundles {
                for (lane, &item) in items.iter().enumerate() {
                    couplings.clear();
                    couple(scratch, item, couplings);
                    for (step, coupling) in steps.iter_mut().zip(&*couplings) {
                        step.overlap[lane] = coupling.overlap;
                        step.strength[lane] = coupling.strength;
                        step.own_strength[lane] = coupling.own_strength;
                    }
                }
                control.check()?;
            }
            Ok(())
        })
    }

    /// Walks every list. `presence` ends with the phantom item, which is never cached.
    pub fn run(&mut self, presence: &[Presence], control: &Control) -> Result<()> {
        let knobs = [0.85, 0.05];
        let blocks = self.blocks.par_iter_mut().zip(self.outcomes.par_chunks_mut(BLOCK));
        blocks.try_for_each(|(bundles, outcomes)| {
            bundles.iter_mut().for_each(|bundle| bundle.walk(presence, outcomes, knobs));
            control.check()
        })
    }

    /// Adds to `served`, which has a place for the phantom, the rate at which each item serves the
    /// others, given the rate at which each is requested while it is not cached.
    pub fn spread(&self, demand: impl Fn(usize) -> f64, served: &mut [f64]) {
        for Bundle { items, steps } in self.blocks.iter().flatten() {
            let rates: [f64; LANES] = per_lane(items, 0.0, &demand);
            for step in steps {
                let accepted = (f32x8::from(step.nearest) * f32x8::from(step.accepted)).to_array();
                for lane in 0..LANES {
                    served[step.neighbor[lane] as usize] += rates[lane] * f64::from(accepted[lane]);
                }
            }
        }
    }

    /// For each entry of the lists, the chance that it is the nearest cached neighbour.
    pub fn nearest(&self) -> Vec<f32> {
        let mut chances = vec![0.0; self.problem.lists.indices().len()];
        for Bundle { items, steps } in self.blocks.iter().flatten() {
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
        let zeros = [0.0; LANES];
        let padding = Step {
            neighbor: [problem.len() as Item; LANES],
            accepted: zeros,
            overlap: zeros,
            strength: zeros,
            own_strength: zeros,
            nearest: zeros,
        };
        let mut steps = vec![padding; problem.others(items[0]).len()];
        for (lane, &item) in items.iter().enumerate() {
            for (step, entry) in steps.iter_mut().zip(problem.others(item)) {
                step.neighbor[lane] = problem.neighbor(entry) as Item;
                step.accepted[lane] = problem.accepted(entry) as f32;
            }
        }
        Self { items: items.to_vec(), steps }
    }

    /// Each `d_` value is the slope of its namesake as all the odds of being cached rise together.
    fn walk(&mut self, presence: &[Presence], outcomes: &mut [Outcome], [spread, least]: [f32; 2]) {
        let (zero, one, least) = (f32x8::ZERO, f32x8::ONE, f32x8::splat(least));
        let odds = |item: usize| presence[item].cached / presence[item].absent;
        let own_odds = f32x8::from(per_lane(&self.items, 0.0, odds));
        let (mut vacant, mut refused, mut passable) = (one, zero, zero);
        // The slope of -ln(vacant), and of -refused.
        let (mut decay, mut d_refused) = (zero, zero);

        for step in &mut self.steps {
            let neighbors = step.neighbor.map(|neighbor| presence[neighbor as usize]);
            let cached = f32x8::from(neighbors.map(|neighbor| neighbor.cached));
            let absent = f32x8::from(neighbors.map(|neighbor| neighbor.absent));
            let [accepted, overlap, strength, own_strength] =
                [step.accepted, step.overlap, step.strength, step.own_strength].map(f32x8::from);

            // The chance that one of the nearer items which exclude this one is cached.
            let root = vacant.sqrt();
            let bend = f32x8::splat(spread) * overlap * (one - overlap) * (one - root);
            let crowded = overlap * (one - vacant) + bend * (one - root);
            let roomy = (one - least).cmp_gt(crowded);
            let d_crowded = roomy & ((overlap * vacant - bend * root) * decay);
            let crowded = roomy.blend(crowded, one - least);
            let per_room = one / (one - crowded);

            // Knowing that none of them is cached, nor the list's own item, lifts its chance.
            let (lift, own_lift) = (strength * crowded * per_room, own_strength * own_odds);
            let gained = cached * (lift + own_lift + lift * own_lift);
            let d_lift = (one + own_lift) * strength * d_crowded * per_room * per_room;
            let d_chance = (cached + gained) * absent + cached * (d_lift + (one + lift) * own_lift);

            // The chance of going on is not cut off at zero, but joins a hyperbola with its slope.
            let (left, knee) = (absent - gained, least * absent);
            let plain = left.cmp_gt(knee);
            let inverse = one / plain.blend(left, knee + knee - left);
            let passed = plain.blend(left, knee * (knee * inverse));
            let chance = plain.blend(cached + gained, one - passed);
            let d_decay = d_chance * inverse;

            let nearest = vacant * chance;
            step.nearest = nearest.to_array();
            refused += nearest * (one - accepted);
            passable += nearest * (one - hardness(accepted));
            d_refused += (one - accepted) * vacant * (chance * decay - passed * d_decay);
            decay += d_decay;
            vacant = (vacant * passed).fast_max(f32x8::splat(1e-15));
        }

        let miss = vacant + refused;
        let stiffness = ((d_refused + vacant * decay) / miss).fast_max(zero);
        let [vacant, miss, open, stiffness] =
            [vacant, miss.fast_min(one), (vacant + passable).fast_min(one), stiffness]
                .map(f32x8::to_array);
        for (lane, &item) in self.items.iter().enumerate() {
            outcomes[item % BLOCK] = Outcome {
                vacant: vacant[lane],
                miss: miss[lane],
                open: open[lane],
                stiffness: stiffness[lane],
            };
        }
    }
}

fn per_lane<T: Copy>(items: &[usize], padding: T, value: impl Fn(usize) -> T) -> [T; LANES] {
    std::array::from_fn(|lane| items.get(lane).map_or(padding, |&item| value(item)))
}
