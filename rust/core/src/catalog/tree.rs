//! A k-d tree over the leading coordinates of the sketches, with a panel's worth of items per leaf.
//!
//! Nodes split at the median by count, so repeated coordinates do no harm.

use std::ops::Range;

use super::Vectors;
use super::panel::{Filter, Kernel, LANES, Panels};
use super::sketch::{NARROW, Sketcher};
use crate::simd::{max, min};
use crate::{Control, Item, Result, parallel};

/// The points from which a node's widest side is judged.
const SAMPLE: usize = 32;

pub(super) struct Tree {
    root: Node,
    filter: Filter,
}

pub(super) struct Node {
    pub leaves: Range<usize>,
    bounds: Bounds,
    children: Option<Box<[Node; 2]>>,
}

#[derive(Clone, Copy)]
struct Point {
    coordinates: [f32; NARROW],
    slack: f32,
    item: Item,
}

/// A box around some points, and the largest of their slacks.
#[derive(Clone, Copy)]
struct Bounds {
    low: [f32; NARROW],
    high: [f32; NARROW],
    slack: f32,
}

impl Tree {
    /// The tree of one or more vectors, and the items in the order of its leaves.
    pub fn new(
        vectors: &Vectors,
        sketcher: &Sketcher,
        control: &Control,
    ) -> Result<(Self, Vec<Item>)> {
        /// Items sketched at a time.
        const ROUND: usize = 1 << 13;

        let sketcher = sketcher.narrowed(vectors);
        let mut order: Vec<Item> = (0..vectors.len() as Item).collect();
        let mut points = Vec::with_capacity(order.len());
        let mut panels = Panels::new(sketcher.width, ROUND.min(order.len()));
        for items in order.chunks(ROUND) {
            sketcher.sketch_all(vectors, items, &mut panels, control)?;
            points.extend(items.iter().enumerate().map(|(column, &item)| {
                let lines = panels.panel(column / LANES);
                let value =
                    |line: usize| lines.get(line).map_or(0.0, |line| line.0[column % LANES]);
                Point {
                    coordinates: std::array::from_fn(|axis| value(axis + 1)),
                    slack: -value(0),
                    item,
                }
            }));
        }
        let root = Node::build(&mut points, 0, control)?;
        order.iter_mut().zip(points).for_each(|(item, point)| *item = point.item);
        Ok((Self { root, filter: sketcher.filter }, order))
    }

    pub fn root(&self) -> &Node {
        &self.root
    }

    /// Whether an item of one node could be within the radius of an item of the other.
    pub fn near(&self, Node { bounds: a, .. }: &Node, Node { bounds: b, .. }: &Node) -> bool {
        let gaps = (0..NARROW)
            .map(|axis| max(max(a.low[axis] - b.high[axis], b.low[axis] - a.high[axis]), 0.0));
        let gap: f32 = match self.filter.kernel {
            Kernel::Absolute => gaps.sum(),
            _ => gaps.map(|gap| gap * gap).sum(),
        };
        gap <= self.filter.allowance + a.slack + b.slack
    }
}

impl Node {
    /// Arranges `points` in the tree's order; their first leaf gets the number `first`.
    fn build(points: &mut [Point], first: usize, control: &Control) -> Result<Self> {
        control.check()?;
        let leaves = first..first + points.len().div_ceil(LANES);
        if leaves.len() == 1 {
            return Ok(Self { leaves, bounds: Bounds::around(points, 1), children: None });
        }
        let Bounds { low, high, .. } = Bounds::around(points, points.len().div_ceil(SAMPLE));
        let side = |axis: usize| high[axis] - low[axis];
        let axis = (1..NARROW).fold(0, |a, b| if side(b) > side(a) { b } else { a });
        let half = leaves.len() / 2;
        points.select_nth_unstable_by(half * LANES, |a, b| {
            a.coordinates[axis].total_cmp(&b.coordinates[axis])
        });
        let (left, right) = points.split_at_mut(half * LANES);
        let halves = [(left, first), (right, first + half)].into_iter();
        let children =
            parallel::try_map(halves, |(points, first)| Self::build(points, first, control))?;
        let bounds = children[0].bounds.join(children[1].bounds);
        Ok(Self { leaves, bounds, children: children.try_into().ok() })
    }

    /// The topmost wanted nodes of at most `leaves` leaves, in order.
    pub fn parts(&self, leaves: usize, wanted: &impl Fn(&Self) -> bool) -> Vec<&Self> {
        let (mut parts, mut waiting) = (Vec::new(), vec![self]);
        while let Some(node) = waiting.pop() {
            match &node.children {
                _ if !wanted(node) => {}
                Some(children) if node.leaves.len() > leaves => {
                    waiting.extend(children.iter().rev())
                }
                _ => parts.push(node),
            }
        }
        parts
    }
}

impl Bounds {
    /// Around every `step`th of one or more points.
    fn around(points: &[Point], step: usize) -> Self {
        let of = |point: &Point| Self {
            low: point.coordinates,
            high: point.coordinates,
            slack: point.slack,
        };
        points.iter().step_by(step).map(of).fold(of(&points[0]), Self::join)
    }

    #[inline]
    fn join(self, other: Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| min(self.low[axis], other.low[axis])),
            high: std::array::from_fn(|axis| max(self.high[axis], other.high[axis])),
            slack: max(self.slack, other.slack),
        }
    }
}
