//! Exact radius search among all of a catalog's vectors.
//!
//! Items are sorted into a k-d tree whose leaves are the filter's panels. Two leaves are compared
//! only if their boxes are near enough, each pair once, and what passes the filter is measured in
//! float64. In a few dimensions the boxes do the work and the time is near-linear; in many, the
//! filter does.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Vectors;
use super::neighbors::{Neighbors, Pair, check_size};
use super::panel::{LANES, Panels};
use super::sketch::Sketcher;
use super::tree::{Node, Tree};
use crate::{Control, Result, parallel};

/// Leaves per task. Their panels stay in the processor's cache while the others stream past.
const GROUP: usize = 8;

pub(super) fn search(vectors: &Vectors, radius: f64, control: &Control) -> Result<Neighbors> {
    let pairs = if vectors.is_empty() { Vec::new() } else { find_pairs(vectors, radius, control)? };
    Neighbors::from_pairs(radius, vectors.len(), pairs, control)
}

fn find_pairs(vectors: &Vectors, radius: f64, control: &Control) -> Result<Vec<Vec<Pair>>> {
    let sketcher = Sketcher::new(vectors, radius);
    let (tree, order) = Tree::new(vectors, &sketcher, control)?;
    let mut panels = Panels::new(sketcher.width, order.len());
    sketcher.sketch_all(vectors, &order, &mut panels, control)?;

    let groups = tree.root().parts(GROUP, &|_| true);
    let found = AtomicUsize::new(0);
    control.begin(groups.len() as u64);
    let search_group = |group: &Node| {
        let own = group.parts(1, &|_| true);
        let relevant = |node: &Node| node.leaves.end > group.leaves.start && tree.near(node, group);
        let others = tree.root().parts(1, &relevant);

        let (mut pairs, mut passed) = (Vec::new(), Vec::new());
        for other in others {
            let (second, before) = (other.leaves.start, pairs.len());
            for leaf in
                own.iter().filter(|leaf| leaf.leaves.start <= second && tree.near(leaf, other))
            {
                let first = leaf.leaves.start;
                sketcher.filter.pairs(panels.panel(first), panels.panel(second), &mut passed);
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
                // The size is checked only about every million pairs, since the check asks the
                // system for memory.
                if total >> 20 != (total - added) >> 20 {
                    check_size(total, radius)?;
                }
            }
        }
        pairs.shrink_to_fit();
        control.advance(1).map(|()| pairs)
    };
    parallel::try_map(groups.into_iter(), search_group)
}
