//! Exact radius search among all of a catalog's vectors.
//!
//! Sketches are sorted into a k-d tree whose leaves are the filter's panels. Two leaves are compared
//! only if their boxes are within reach, each pair once, and what passes the filter is measured in
//! float64. In a few dimensions the boxes do the work and the time is near-linear; in many, the
//! filter does. Nodes split at the median by count, so repeated coordinates do no harm.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::Vectors;
use super::neighbors::{Neighbors, Pair, check_size};
use super::panel::{Filter, Kernel, LANES};
use super::sketch::{Sketcher, Sketches};
use crate::{Control, Item, Result};

/// Leading coordinates that the boxes cover.
const BOX_DIMENSIONS: usize = 8;
/// Leaves per task. Their panels stay in the processor's cache while the others stream past.
const GROUP: usize = 8;

pub(super) fn search(vectors: &Vectors, radius: f64, control: &Control) -> Result<Neighbors> {
    let pairs = if vectors.is_empty() { Vec::new() } else { find_pairs(vectors, radius, control)? };
    Neighbors::from_pairs(radius, vectors.len(), pairs, control)
}

fn find_pairs(vectors: &Vectors, radius: f64, control: &Control) -> Result<Vec<Vec<Pair>>> {
    let sketcher = Sketcher::new(vectors, radius);
    let filter = sketcher.filter;
    let mut order: Vec<Item> = (0..vectors.len() as Item).collect();
    let sketches = sketch_all(vectors, &sketcher, &order, control)?;
    let tree = Node::build(&sketches, &mut order, 0, control)?;
    let panels = sketches.pack(filter, order.iter().map(|&item| item as usize));
    drop(sketches);

    let mut groups = Vec::new();
    tree.collect(GROUP, &|_| true, &mut groups);
    let found = AtomicUsize::new(0);
    control.begin(groups.len() as u64);
    let search_group = |group: &Node| {
        let (mut own, mut others) = (Vec::new(), Vec::new());
        group.collect(1, &|_| true, &mut own);
        let relevant =
            |node: &Node| node.leaves.end > group.leaves.start && node.near(group, filter);
        tree.collect(1, &relevant, &mut others);

        let (mut pairs, mut passed) = (Vec::new(), Vec::new());
        for other in others {
            let (second, before) = (other.leaves.start, pairs.len());
            for leaf in
                own.iter().filter(|leaf| leaf.leaves.start <= second && leaf.near(other, filter))
            {
                let first = leaf.leaves.start;
                filter.pairs(panels.panel(first), panels.panel(second), &mut passed);
                for (i, j) in passed.drain(..).filter(|(i, j)| first < second || i < j) {
                    let (a, b) =
                        (order[first * LANES + i as usize], order[second * LANES + j as usize]);
                    let distance = vectors.distance(a, b);
                    if distance <= radius {
                        pairs.push(Pair { a, b, distance });
                    }
                }
            }
            control.check()?;
            if pairs.len() > before {
                let added = 2 * (pairs.len() - before);
                let total = found.fetch_add(added, Relaxed) + added;
                // About every million pairs: the check asks the system for memory.
                if total >> 20 != (total - added) >> 20 {
                    check_size(total, radius)?;
                }
            }
        }
        pairs.shrink_to_fit();
        control.advance(1).map(|()| pairs)
    };
    groups.into_par_iter().with_max_len(1).map(search_group).collect()
}

fn sketch_all(
    vectors: &Vectors,
    sketcher: &Sketcher,
    items: &[Item],
    control: &Control,
) -> Result<Sketches> {
    const ROWS: usize = 256;

    let mut all = Sketches {
        coordinates: Array2::zeros((items.len(), sketcher.width)),
        slacks: vec![0.0; items.len()],
    };
    let blocks: Vec<_> = all.coordinates.axis_chunks_iter_mut(Axis(0), ROWS).collect();
    (blocks, all.slacks.par_chunks_mut(ROWS), items.par_chunks(ROWS))
        .into_par_iter()
        .try_for_each(|(mut coordinates, slacks, items)| {
            let block = sketcher.sketch(vectors, items);
            coordinates.assign(&block.coordinates);
            slacks.copy_from_slice(&block.slacks);
            control.check()
        })?;
    Ok(all)
}

struct Node {
    leaves: Range<usize>,
    low: [f32; BOX_DIMENSIONS],
    high: [f32; BOX_DIMENSIONS],
    /// The largest slack of an item below.
    slack: f32,
    children: Option<Box<[Node; 2]>>,
}

impl Node {
    /// Arranges `items` in the tree's order; their first leaf gets the number `first`.
    fn build(
        sketches: &Sketches,
        items: &mut [Item],
        first: usize,
        control: &Control,
    ) -> Result<Self> {
        control.check()?;
        let width = sketches.coordinates.ncols();
        let values = sketches.coordinates.as_slice().expect("sketches are row-major");
        let sketch = |item: Item| &values[item as usize * width..][..width.min(BOX_DIMENSIONS)];

        let leaves = items.len().div_ceil(LANES);
        let mut corner = [0.0; BOX_DIMENSIONS];
        corner[..width.min(BOX_DIMENSIONS)].copy_from_slice(sketch(items[0]));
        let (mut low, mut high, mut slack) = (corner, corner, 0.0f32);
        for &item in &*items {
            for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(sketch(item)) {
                (*low, *high) = (low.min(value), high.max(value));
            }
            slack = slack.max(sketches.slacks[item as usize]);
        }

        let mut children = None;
        if leaves > 1 {
            let side = |axis: usize| high[axis] - low[axis];
            let axis = (1..BOX_DIMENSIONS).fold(0, |a, b| if side(b) > side(a) { b } else { a });
            let middle = leaves / 2 * LANES;
            items.select_nth_unstable_by(middle, |&a, &b| {
                sketch(a)[axis].total_cmp(&sketch(b)[axis])
            });
            let (left, right) = items.split_at_mut(middle);
            let (left, right) = rayon::join(
                || Self::build(sketches, left, first, control),
                || Self::build(sketches, right, first + leaves / 2, control),
            );
            children = Some(Box::new([left?, right?]));
        }
        Ok(Self { leaves: first..first + leaves, low, high, slack, children })
    }

    /// Whether some pair from the two boxes could pass the filter.
    fn near(&self, other: &Self, filter: Filter) -> bool {
        let gaps = (0..BOX_DIMENSIONS).map(|axis| {
            (self.low[axis] - other.high[axis]).max(other.low[axis] - self.high[axis]).max(0.0)
        });
        let gap: f32 = match filter.kernel {
            Kernel::Squared => gaps.map(|gap| gap * gap).sum(),
            Kernel::Absolute => gaps.sum(),
        };
        gap <= filter.allowance + self.slack + other.slack
    }

    /// Appends the topmost wanted nodes of at most `leaves` leaves.
    fn collect<'a>(
        &'a self,
        leaves: usize,
        wanted: &impl Fn(&Self) -> bool,
        out: &mut Vec<&'a Self>,
    ) {
        if !wanted(self) {
            return;
        }
        match &self.children {
            Some(children) if self.leaves.len() > leaves => {
                children.iter().for_each(|child| child.collect(leaves, wanted, out));
            }
            _ => out.push(self),
        }
    }
}
