//! An order of the items in which runs of 16, 256, 4096 and so on lie close together.
//!
//! The items are halved recursively, as in a k-d tree, but by rank and at multiples of the run
//! length, so lattices and duplicates need no care. The order affects which local optimum a search
//! finds and how fast, never whether it is one.

use ndarray::{Array1, aview1};

use super::simd_lanes::LANES;
use crate::{Control, Item, Result, parallel};

/// Above this many dimensions no single axis says much about the distance.
pub(super) const FEW_DIMENSIONS: usize = 8;

/// Rounds of two-means that choose where to cut in many dimensions.
const ROUNDS: usize = 4;

/// Orders the rows of `coordinates`.
pub(super) fn by_proximity(
    coordinates: &[f64],
    dimensions: usize,
    control: &Control,
) -> Result<Vec<Item>> {
    let rows = Rows { coordinates, dimensions };
    let mut keyed: Vec<_> = (0..coordinates.len() / dimensions).map(|i| (0.0, i as Item)).collect();
    rows.split(&mut keyed, control)?;
    Ok(keyed.into_iter().map(|(_, item)| item).collect())
}

struct Rows<'a> {
    coordinates: &'a [f64],
    dimensions: usize,
}

impl Rows<'_> {
    fn row(&self, item: Item) -> &[f64] {
        &self.coordinates[item as usize * self.dimensions..][..self.dimensions]
    }

    fn split(&self, part: &mut [(f64, Item)], control: &Control) -> Result<()> {
        if part.len() <= LANES {
            part.sort_unstable_by_key(|&(_, item)| item);
            return Ok(());
        }
        control.check()?;
        let run = LANES.pow((part.len() - 1).ilog(LANES));
        let cut = part.len().div_ceil(run) / 2 * run;
        let axis = self.widest_axis(part);
        partition(part, cut, |item| self.row(item)[axis]);
        if self.dimensions > FEW_DIMENSIONS {
            for _ in 0..ROUNDS {
                control.check()?;
                let (low, high) = (self.mean(&part[..cut]), self.mean(&part[cut..]));
                let direction = high - low;
                partition(part, cut, |item| direction.dot(&aview1(self.row(item))));
            }
        }
        let (low, high) = part.split_at_mut(cut);
        parallel::join(&mut || self.split(low, control), &mut || self.split(high, control))
    }

    fn widest_axis(&self, part: &[(f64, Item)]) -> usize {
        let mut ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); self.dimensions];
        for &(_, item) in part {
            for ((low, high), &coordinate) in ranges.iter_mut().zip(self.row(item)) {
                (*low, *high) = (low.min(coordinate), high.max(coordinate));
            }
        }
        let width = |axis: usize| ranges[axis].1 - ranges[axis].0;
        (0..self.dimensions).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0)
    }

    fn mean(&self, part: &[(f64, Item)]) -> Array1<f64> {
        let sum = Array1::zeros(self.dimensions);
        part.iter().fold(sum, |sum, &(_, item)| sum + aview1(self.row(item))) / part.len() as f64
    }
}

/// Moves the `cut` items of lowest `key` to the front.
fn partition(part: &mut [(f64, Item)], cut: usize, key: impl Fn(Item) -> f64) {
    for entry in part.iter_mut() {
        entry.0 = key(entry.1);
    }
    part.select_nth_unstable_by(cut, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
}
