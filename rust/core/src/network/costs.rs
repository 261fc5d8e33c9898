//! Approximation costs, distance^gamma, from one request to sixteen items at a time.
//!
//! Costs are computed when needed rather than stored. They are float64 but may differ from
//! [`Catalog::distance`] in the last bits, so they guide searches, and whatever is reported to the
//! user goes through [`Costs::of_distance`].

use std::sync::Arc;

use super::distance_table;
use super::simd_lanes::{Aligned, LANES, Lanes};
use crate::catalog::{Catalog, Metric, Space};
use crate::simd::{max, min, vectorized};
use crate::{Item, Result};

/// Marks a lane without an item.
pub(crate) const VACANT: Item = Item::MAX;

/// Sixteen items with their coordinates transposed, one item per lane.
#[derive(Clone)]
pub(crate) struct Panel {
    pub items: [Item; LANES],
    /// A vacant lane lies at infinity.
    axes: Vec<Aligned<Lanes>>,
}

impl Panel {
    pub fn vacant(dimensions: usize) -> Self {
        Self { items: [VACANT; LANES], axes: vec![Aligned([f64::INFINITY; LANES]); dimensions] }
    }

    pub fn set(&mut self, lane: usize, point: Point<'_>) {
        self.items[lane] = point.item;
        for (axis, &coordinate) in self.axes.iter_mut().zip(point.coordinates) {
            axis.0[lane] = coordinate;
        }
    }

    pub fn vacate(&mut self, lane: usize) {
        self.items[lane] = VACANT;
        for axis in &mut self.axes {
            axis.0[lane] = f64::INFINITY;
        }
    }
}

/// An item and where it lies. A catalog of given distances has no coordinates.
#[derive(Clone, Copy)]
pub(crate) struct Point<'a> {
    pub item: Item,
    pub coordinates: &'a [f64],
}

/// How differences along the axes make a distance.
#[derive(Clone, Copy)]
pub(crate) struct Norm {
    pub metric: Metric,
    /// The side of a wrapped grid.
    pub period: Option<f64>,
}

/// The cost of answering a request for one item with another.
pub(crate) struct Costs {
    catalog: Arc<Catalog>,
    norm: Option<Norm>,
    dimensions: usize,
    gamma: f64,
}

pub(crate) fn check_gamma(gamma: f64) -> Result<()> {
    ensure!(gamma.is_finite() && gamma > 0.0, "gamma must be positive and finite, got {gamma}");
    Ok(())
}

impl Costs {
    pub fn new(catalog: Arc<Catalog>, gamma: f64) -> Result<Self> {
        check_gamma(gamma)?;
        let (norm, dimensions) = match catalog.space() {
            Space::Vectors(vectors) => {
                (Some(Norm { metric: vectors.metric(), period: None }), vectors.dimensions())
            }
            Space::Grid(grid) => {
                let period = grid.wraps().then(|| grid.side() as f64);
                (Some(Norm { metric: grid.metric(), period }), 2)
            }
            Space::Table(_) => (None, 0),
        };
        Ok(Self { catalog, norm, dimensions, gamma })
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// `None` for given distances.
    pub fn norm(&self) -> Option<Norm> {
        self.norm
    }

    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// Writes the coordinates of `item`, scaled to unit length under the cosine metric.
    pub fn locate<'a>(&self, item: Item, coordinates: &'a mut [f64]) -> Point<'a> {
        match self.catalog.space() {
            Space::Vectors(vectors) => vectors.write_row(item, coordinates),
            Space::Grid(grid) => {
                let side = grid.side() as Item;
                coordinates.copy_from_slice(&[item / side, item % side].map(f64::from));
            }
            Space::Table(_) => {}
        }
        Point { item, coordinates }
    }

    pub fn of_distance(&self, distance: f64) -> f64 {
        if self.gamma == 1.0 { distance } else { distance.powf(self.gamma) }
    }

    /// Fills `out` with the costs from each request to the items of its panel.
    pub fn fill<'a>(&self, pairs: impl Iterator<Item = (Point<'a>, &'a Panel)>, out: &mut [Lanes]) {
        if let Space::Table(table) = self.catalog.space() {
            for ((request, panel), costs) in pairs.zip(&mut *out) {
                distance_table::read(table, request.item, &panel.items, costs);
            }
            return self.finish_given(out);
        }
        let Some(Norm { metric, period }) = self.norm else { return };
        let around = |gap: f64, period: f64| min(gap.abs(), (period - gap.abs()).abs());
        vectorized(
            #[inline(always)]
            || {
                match (metric, period) {
                    (Metric::Manhattan, None) => sum_axes(pairs, out, f64::abs),
                    (Metric::Manhattan, Some(side)) => {
                        sum_axes(pairs, out, |gap| around(gap, side))
                    }
                    (_, None) => sum_axes(pairs, out, |gap| gap * gap),
                    (_, Some(side)) => sum_axes(pairs, out, |gap| around(gap, side).powi(2)),
                }
                self.finish(metric, out.as_flattened_mut());
            },
        );
    }

    /// Turns distances read from a table into costs.
    pub fn finish_given(&self, distances: &mut [Lanes]) {
        vectorized(
            #[inline(always)]
            || {
                apply(distances.as_flattened_mut(), |distance| max(distance, 0.0));
                raise(distances.as_flattened_mut(), self.gamma);
            },
        );
    }

    /// Turns sums of absolute (Manhattan) or squared differences into costs. It is monotone, so it
    /// also turns a floor on the sum into a floor on the cost.
    #[inline(always)]
    pub fn finish(&self, metric: Metric, sums: &mut [f64]) {
        let exponent = match metric {
            Metric::Manhattan => self.gamma,
            Metric::Euclidean => self.gamma / 2.0,
            Metric::Cosine => {
                // Between unit vectors, 1 - cos is half the squared distance.
                apply(sums, |sum| sum / 2.0);
                self.gamma
            }
        };
        raise(sums, exponent);
    }
}

#[inline(always)]
fn raise(values: &mut [f64], exponent: f64) {
    // `powf` does not vectorise, and takes many times as long as the rest of a kernel.
    match exponent {
        1.0 => {}
        0.25 => apply(values, |value| value.sqrt().sqrt()),
        0.5 => apply(values, f64::sqrt),
        0.75 => apply(values, |value| value.sqrt() * value.sqrt().sqrt()),
        1.5 => apply(values, |value| value * value.sqrt()),
        2.0 => apply(values, |value| value * value),
        3.0 => apply(values, |value| value * value * value),
        4.0 => apply(values, |value| (value * value) * (value * value)),
        _ => apply(values, |value| if value.is_finite() { value.powf(exponent) } else { value }),
    }
}

#[inline(always)]
fn apply(values: &mut [f64], function: impl Fn(f64) -> f64) {
    for value in values {
        *value = function(*value);
    }
}

/// Sums `term` over the axes. It takes two pairs at a time, so that the processor can work on one
/// sum while it waits for an addition of the other.
#[inline(always)]
fn sum_axes<'a>(
    mut pairs: impl Iterator<Item = (Point<'a>, &'a Panel)>,
    out: &mut [Lanes],
    term: impl Fn(f64) -> f64,
) {
    for out in out.chunks_mut(2) {
        let Some(first) = pairs.next() else { return };
        let second = pairs.next().unwrap_or(first);
        let axes =
            |(request, panel): (Point<'a>, &'a Panel)| panel.axes.iter().zip(request.coordinates);
        let (mut first_sums, mut second_sums) = ([0.0; LANES], [0.0; LANES]);
        for ((first, &from_first), (second, &from_second)) in axes(first).zip(axes(second)) {
            for (sum, coordinate) in first_sums.iter_mut().zip(&first.0) {
                *sum += term(coordinate - from_first);
            }
            for (sum, coordinate) in second_sums.iter_mut().zip(&second.0) {
                *sum += term(coordinate - from_second);
            }
        }
        out[0] = first_sums;
        if let Some(out) = out.get_mut(1) {
            *out = second_sums;
        }
    }
}
