//! The square lattice of the papers' synthetic experiments. Item `x * side + y` lies at (x, y).

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use super::neighbors::check_size;
use super::{Metric, Neighbors};
use crate::{Control, Item, Result, sort_shared};

/// A step from one point to another.
pub(crate) type Offset = (i64, i64);

/// A square lattice with unit spacing, flat or wrapped into a torus.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    side: u32,
    metric: Metric,
    wrap: bool,
}

impl Grid {
    /// A `side` by `side` grid under the Euclidean or the Manhattan metric.
    pub fn new(side: usize, metric: Metric, wrap: bool) -> Result<Self> {
        ensure!(
            (1..=usize::from(u16::MAX)).contains(&side),
            "side must be between 1 and {}, got {side}",
            u16::MAX
        );
        ensure!(
            metric != Metric::Cosine,
            "a grid's metric must be 'euclidean' or 'manhattan', got 'cosine'"
        );
        Ok(Self { side: side as u32, metric, wrap })
    }

    /// The number of points along an edge.
    pub fn side(&self) -> usize {
        self.side as usize
    }

    /// The metric.
    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// Whether opposite edges are joined.
    pub fn wraps(&self) -> bool {
        self.wrap
    }

    pub(super) fn len(&self) -> usize {
        self.side() * self.side()
    }

    /// The distance between two points.
    #[inline]
    pub fn distance(&self, a: Item, b: Item) -> f64 {
        let (dx, dy) = self.offset(a, b);
        self.length(dx as f64, dy as f64)
    }

    /// The distance from every point to `point`, which need not be on the lattice.
    pub fn distances_to(&self, point: &[f64]) -> Result<Vec<f64>> {
        ensure!(
            point.len() == 2 && point.iter().all(|value| value.is_finite()),
            "a point on a grid has two finite coordinates, got {point:?}"
        );
        ensure!(
            crate::can_allocate(self.len() * size_of::<f64>()),
            "a grid of side {} does not fit in memory",
            self.side
        );
        let side = f64::from(self.side);
        let gap = |from: i64, to: f64| {
            let gap = (to - from as f64).abs();
            if self.wrap { (gap % side).min(side - gap % side) } else { gap }
        };
        let points = (0..self.len() as Item).map(|item| self.position(item));
        Ok(points.map(|(x, y)| self.length(gap(x, point[0]), gap(y, point[1]))).collect())
    }

    pub(super) fn break_tie(&self, request: Item, a: Item, b: Item) -> Ordering {
        counter_clockwise(self.offset(request, a), self.offset(request, b))
    }

    /// The moves along one axis that are no longer than `radius`.
    fn moves(&self, radius: f64) -> RangeInclusive<i64> {
        let side = i64::from(self.side);
        let (least, most) =
            if self.wrap { (-((side - 1) / 2), side / 2) } else { (1 - side, side - 1) };
        least.max(-radius as i64)..=most.min(radius as i64)
    }

    /// The steps from a point to its other neighbours, with their lengths, in the order of a list.
    pub(crate) fn steps(&self, radius: f64) -> Vec<(f64, Offset)> {
        let mut steps: Vec<(f64, Offset)> = self
            .moves(radius)
            .flat_map(|dx| self.moves(radius).map(move |dy| (dx, dy)))
            .map(|(dx, dy)| (self.length(dx as f64, dy as f64), (dx, dy)))
            .filter(|&(distance, _)| distance > 0.0 && distance <= radius)
            .collect();
        sort_shared(&mut steps, |a, b| {
            a.0.total_cmp(&b.0).then_with(|| counter_clockwise(a.1, b.1))
        });
        steps
    }

    pub(super) fn neighbors(&self, radius: f64, control: &Control) -> Result<Neighbors> {
        // At least a quarter of the moves stay on the grid, and half of those are in the radius.
        check_size(self.len().saturating_mul(self.moves(radius).count().pow(2) / 8), radius)?;
        let (side, steps) = (i64::from(self.side), self.steps(radius));
        let on_grid = |value: i64| match self.wrap {
            true => Some(value.rem_euclid(side)),
            false => (0..side).contains(&value).then_some(value),
        };
        let row = |item: Item, entries: &mut Vec<(f64, Item)>| {
            let (x, y) = self.position(item);
            entries.extend(steps.iter().filter_map(|&(distance, (dx, dy))| {
                Some((distance, (on_grid(x + dx)? * side + on_grid(y + dy)?) as Item))
            }));
        };
        Neighbors::from_rows(radius, self.len(), row, control)
    }

    #[inline]
    fn position(&self, item: Item) -> (i64, i64) {
        (i64::from(item / self.side), i64::from(item % self.side))
    }

    /// The shortest step from `a` to `b`. Halfway round a torus, it is the positive one.
    #[inline]
    fn offset(&self, a: Item, b: Item) -> Offset {
        let side = i64::from(self.side);
        let shortest = |step: i64| match self.wrap {
            true if 2 * step > side => step - side,
            true if 2 * step <= -side => step + side,
            _ => step,
        };
        let (a, b) = (self.position(a), self.position(b));
        (shortest(b.0 - a.0), shortest(b.1 - a.1))
    }

    #[inline]
    fn length(&self, dx: f64, dy: f64) -> f64 {
        match self.metric {
            Metric::Manhattan => dx.abs() + dy.abs(),
            _ => (dx * dx + dy * dy).sqrt(),
        }
    }
}

/// Orders steps by their angle from +x, exactly.
fn counter_clockwise(a: Offset, b: Offset) -> Ordering {
    let second_half = |(dx, dy): Offset| dy < 0 || (dy == 0 && dx < 0);
    second_half(a).cmp(&second_half(b)).then((a.1 * b.0).cmp(&(a.0 * b.1)))
}
