//! Short float32 stand-ins for vectors, which rule out far pairs and never a near one.
//!
//! A row x is centred and scaled to u, and its sketch is y = Pu, computed in float32, where P holds
//! the k leading directions (or is the identity). Under cosine, rows are first brought to unit
//! length, and a radius r becomes the Euclidean radius √(2r).
//!
//! # The bound
//!
//! Let ε = 2⁻²³, twice float32's rounding unit, let d be the dimension and let σ bound P's norm.
//! In any order of summation y is within e = (d + 2) ε σ √k |u| of Pu. So a pair within the scaled
//! radius R has |y₁ - y₂| ≤ σR + e₁ + e₂, and for any t > 0
//!
//! ```text
//! |y₁ - y₂|² ≤ (1 + t) σ²R²  +  2 (1 + 1/t) e₁²  +  2 (1 + 1/t) e₂².
//! ```
//!
//! The first term is the *allowance*. The others are each item's *slack*, to which is added
//! 2 (k + 4) ε |y|² for the rounding of the comparison itself. Manhattan vectors are sketched whole,
//! and |y₁ - y₂|₁ ≤ (1 + t) R + the slacks, each (d + 4) ε |y|₁.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, s};

use super::axes::{Axes, shifted_rows};
use super::panel::{Filter, Kernel, Panels};
use super::{Metric, Vectors};
use crate::Item;

const EPSILON: f64 = f32::EPSILON as f64;
/// The bound's t: a wider allowance buys smaller slacks.
const WIDENING: f64 = 2e-3;
/// Covers whatever underflows in float32.
const LEAST_SLACK: f64 = 1e-33;
/// An exact distance costs about this many of the filter's multiply-adds per dimension.
const RECHECK_COST: f64 = 24.0;

/// How one catalog's vectors are sketched for one radius.
#[derive(Clone, Copy)]
pub(crate) struct Sketcher {
    /// The number of coordinates in a sketch.
    pub width: usize,
    pub filter: Filter,
    /// Slack per unit of |u|², for the error of the sketch itself.
    error: f64,
}

/// The sketches of some items, one row each.
pub(crate) struct Sketches {
    pub coordinates: Array2<f32>,
    pub slacks: Vec<f32>,
}

impl Sketcher {
    pub fn new(vectors: &Vectors, radius: f64) -> Self {
        let (axes, dimensions) = (vectors.axes(), vectors.dimensions());
        let terms = dimensions as f64 + 8.0;
        // The float64 distance that decides a pair has rounding errors of its own.
        let reach = axes.scale
            * match vectors.metric() {
                Metric::Cosine => (2.0 * (radius + 4.0 * terms * f64::EPSILON)).sqrt(),
                _ => radius,
            };
        let width = cheapest_width(axes, dimensions, reach);
        let (stretch, error) = match width < dimensions {
            true => (axes.stretch, terms * EPSILON * axes.stretch * (width as f64).sqrt()),
            false => (1.0, EPSILON),
        };
        let (kernel, allowance) = match vectors.metric() {
            Metric::Manhattan => (Kernel::Absolute, reach),
            _ => (Kernel::Squared, (stretch * reach).powi(2)),
        };
        let allowance = allowance * (1.0 + WIDENING) * (1.0 + terms * EPSILON);
        Self {
            width,
            // Finite, so that an empty column's infinite bias always wins.
            filter: Filter::new(kernel, allowance.min(1e30) as f32),
            error: 2.0 * (1.0 + 1.0 / WIDENING) * error * error * (1.0 + terms * EPSILON),
        }
    }

    pub fn sketch(&self, vectors: &Vectors, items: &[Item]) -> Sketches {
        let axes = vectors.axes();
        let rows = shifted_rows(vectors, items, &axes.center, axes.scale);
        let rounding = (self.width as f64 + 4.0) * EPSILON;
        // A sketch is no longer than its row times the stretch, so the row's norm serves for both.
        let per_square = self.error + 2.0 * rounding * axes.stretch.powi(2);
        let slacks = rows.rows().into_iter().map(|row| match self.filter.kernel {
            Kernel::Absolute => rounding * row.fold(0.0, |sum, &y| sum + f64::from(y.abs())),
            Kernel::Squared => per_square * f64::from(row.dot(&row)),
        });
        Sketches {
            slacks: slacks.map(|slack| (slack + LEAST_SLACK) as f32).collect(),
            coordinates: match self.width < vectors.dimensions() {
                true => rows.dot(&axes.directions.slice(s![..self.width, ..]).t()),
                false => rows,
            },
        }
    }
}

impl Sketches {
    /// Lays the sketches of the given rows out for the filter.
    pub fn pack(&self, filter: Filter, rows: impl ExactSizeIterator<Item = usize>) -> Panels {
        let mut panels = Panels::new(self.coordinates.ncols(), rows.len());
        for (column, row) in rows.enumerate() {
            let sketch = self.coordinates.row(row);
            let bias = filter.bias(sketch, self.slacks[row]);
            panels.set(column, sketch.iter().copied(), bias);
        }
        panels
    }
}

/// The width at which filtering a pair, plus measuring it if it passes, costs least on the trial
/// rows.
fn cheapest_width(axes: &Axes, dimensions: usize, reach: f64) -> usize {
    const STEP: usize = 8;

    let rows = axes.trial.ncols();
    let cost = |width: usize, products: &Array2<f32>| {
        let near = |&(a, b): &(usize, usize)| {
            let square = products[(a, a)] + products[(b, b)] - 2.0 * products[(a, b)];
            f64::from(square) <= reach * reach
        };
        let pairs = (0..rows).flat_map(|a| (0..a).map(move |b| (a, b)));
        let passing = 2.0 * pairs.filter(near).count() as f64 / (rows * rows).max(1) as f64;
        width as f64 + RECHECK_COST * dimensions as f64 * passing
    };

    let mut best = (dimensions, cost(dimensions, &axes.trial_products));
    let mut products = Array2::zeros((rows, rows));
    for (index, band) in axes.trial.exact_chunks((STEP, rows.max(1))).into_iter().enumerate() {
        let width = (index + 1) * STEP;
        if width as f64 >= best.1 {
            break;
        }
        general_mat_mul(1.0, &band.t(), &band, 1.0, &mut products);
        let cost = cost(width, &products);
        if cost < best.1 {
            best = (width, cost);
        }
    }
    best.0
}
