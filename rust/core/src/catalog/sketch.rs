//! Short float32 stand-ins for vectors, which rule out far pairs and never a near one.
//!
//! A row x is centred and scaled to u, and its sketch is y = Pu, computed in float32. P either
//! holds the k directions of most variance or, where those are not worth the product, just keeps
//! the first k coordinates. Under cosine, rows are first brought to unit length, and a radius r
//! becomes the Euclidean radius √(2r).
//!
//! # The bound
//!
//! Let ε = 2⁻²³, twice float32's rounding unit, let d be the dimension and let σ bound P's norm.
//! In any order of summation y is within e = (d + 8) ε σ √k |u| of Pu; kept coordinates are within
//! e = ε |y|. So a pair within the scaled radius R has |y₁ - y₂| ≤ σR + e₁ + e₂, and for any t > 0
//!
//! ```text
//! |y₁ - y₂|² ≤ (1 + t) σ²R²  +  2 (1 + 1/t) e₁²  +  2 (1 + 1/t) e₂².
//! ```
//!
//! The first term is the *allowance*, and the others are each item's *slack*. Both are widened by
//! (d + 8) ε for the rounding of the comparison. One by dot products also loses up to 2 (k + 4) ε |y|²
//! to cancellation, which joins the slack. Manhattan vectors are never projected, and
//! |y₁ - y₂|₁ ≤ (1 + t) R + the slacks, each ε |y|₁.

use ndarray::{Array2, Axis};

use super::metric::{dot, manhattan_norm};
use super::panel::{self, Filter, Kernel, LANES, Line, Panels};
use super::{Metric, Vectors};
use crate::{Control, Item, Result, parallel};

const EPSILON: f64 = f32::EPSILON as f64;
/// The t of the bound. A larger one widens the allowance and makes the slacks smaller.
const WIDENING: f64 = 2e-3;
/// Covers whatever underflows in float32.
const LEAST_SLACK: f64 = 1e-33;

/// Widths are tried in steps of this.
const STEP: usize = 8;
/// Sketches this narrow are compared by differences. In so few dimensions neighbours can be so
/// close that a dot product's cancellation would let most pairs through.
pub(super) const NARROW: usize = 8;
/// An exact distance costs about this many of the filter's multiply-adds per dimension.
const RECHECK_COST: f64 = 24.0;
/// The cost of projecting is spread over about this many comparisons of each sketch.
const COMPARISONS: f64 = 1000.0;

/// How one catalog's vectors are sketched for one radius.
#[derive(Clone, Copy)]
pub(crate) struct Sketcher {
    /// The number of coordinates in a sketch.
    pub width: usize,
    /// Whether they lie along fitted directions, and are not the vector's own.
    pub projects: bool,
    pub filter: Filter,
    /// The scaled radius.
    scaled_radius: f64,
    /// Slack per unit of |u|², or under Manhattan of |u|₁.
    slack: f64,
}

impl Sketcher {
    /// The sketcher at which filtering a pair, plus measuring it if it passes, costs least.
    pub fn new(vectors: &Vectors, radius: f64) -> Self {
        let (axes, dimensions) = (vectors.axes(), vectors.dimensions());
        let scaled_radius = axes.scale * vectors.metric().euclidean_radius(radius, dimensions);
        let mut choice =
            Choice { width: dimensions, projects: false, cost: f64::INFINITY, variance: 0.0 };
        if !axes.trial.is_empty() {
            choice.improve(vectors, &axes.projected_trial, true, scaled_radius);
            choice.improve(vectors, &axes.trial, false, scaled_radius);
        }
        Self::with(vectors, choice.width, choice.projects, scaled_radius)
    }

    /// The sketcher of this one's leading coordinates, at most [`NARROW`] of them.
    pub(super) fn narrowed(&self, vectors: &Vectors) -> Self {
        Self::with(vectors, self.width.min(NARROW), self.projects, self.scaled_radius)
    }

    fn with(vectors: &Vectors, width: usize, projects: bool, scaled_radius: f64) -> Self {
        let rounding = (vectors.dimensions() as f64 + 8.0) * EPSILON;
        let stretch = if projects { vectors.axes().stretch } else { 1.0 };
        let error = if projects { rounding * stretch * (width as f64).sqrt() } else { EPSILON };
        let (square, slack) =
            ((stretch * scaled_radius).powi(2), 2.0 * (1.0 + 1.0 / WIDENING) * error * error);
        // A sketch is no longer than its row times the stretch.
        let cancellation = 2.0 * (width as f64 + 4.0) * EPSILON * stretch * stretch;
        let (kernel, allowance, slack) = match vectors.metric() {
            Metric::Manhattan => (Kernel::Absolute, scaled_radius, error),
            _ if width <= NARROW => (Kernel::Squares, square, slack),
            _ => (Kernel::Products, square, slack + cancellation),
        };
        // Finite, so that an empty column's infinite bias always wins.
        let allowance = (allowance * (1.0 + WIDENING) * (1.0 + rounding)).min(1e30) as f32;
        let filter = Filter { kernel, allowance };
        Self { width, projects, filter, scaled_radius, slack: slack * (1.0 + rounding) }
    }

    /// Fills the leading panels with the sketches of `items`, in parallel.
    pub fn sketch_all(
        &self,
        vectors: &Vectors,
        items: &[Item],
        panels: &mut Panels,
        control: &Control,
    ) -> Result<()> {
        let mut panels: Vec<_> = panels.panels_mut().zip(items.chunks(LANES)).collect();
        parallel::try_runs(&mut panels, 1, |_, panels| {
            let mut rows = Vec::new();
            panels.iter_mut().try_for_each(|(panel, items)| {
                self.sketch(vectors, items, panel, &mut rows);
                control.check()
            })
        })
    }

    /// `rows` is scratch space.
    fn sketch(&self, vectors: &Vectors, items: &[Item], panel: &mut [Line], rows: &mut Vec<f32>) {
        let axes = vectors.axes();
        let length = if self.projects { vectors.dimensions() } else { self.width };
        rows.resize(LANES * length, 0.0);
        let mut slacks = [f32::NEG_INFINITY; LANES];
        for ((&item, row), slack) in items.iter().zip(rows.chunks_mut(length)).zip(&mut slacks) {
            vectors.write_centered(item, (&axes.center, axes.scale), row, |value| value as f32);
            let size = match self.filter.kernel {
                Kernel::Absolute => manhattan_norm(row),
                _ => dot(row, row),
            };
            *slack = (self.slack * size + LEAST_SLACK) as f32;
        }
        match self.projects {
            true => panel::project(rows, &axes.directions, &mut panel[1..]),
            false => panel::transpose(rows, length, &mut panel[1..]),
        }
        self.filter.set_biases(panel, slacks);
    }
}

/// The cheapest kind of sketch so far, and its cost per pair in multiply-adds.
struct Choice {
    width: usize,
    projects: bool,
    cost: f64,
    /// The variance of the trial vectors that the sketch keeps. A cheaper sketch must keep as much,
    /// since the trial is too small to show how it does on the few pairs that are nearly
    /// neighbours.
    variance: f32,
}

impl Choice {
    /// Tries the leading rows of `coordinates`, whose columns are the trial vectors.
    fn improve(
        &mut self,
        vectors: &Vectors,
        coordinates: &Array2<f32>,
        projects: bool,
        scaled_radius: f64,
    ) {
        let (dimensions, count) = (vectors.dimensions() as f64, coordinates.ncols());
        let is_manhattan = vectors.metric() == Metric::Manhattan;
        let limit = if is_manhattan { scaled_radius } else { scaled_radius * scaled_radius } as f32;
        let per_coordinate = 1.0 + f64::from(projects) * dimensions / COMPARISONS;
        // The pairs are those of a vector from the first half and one from the second.
        let mut gaps = Array2::<f32>::zeros((count / 2, count - count / 2));
        let (mut width, mut variance) = (0, 0.0);
        for band in coordinates.axis_chunks_iter(Axis(0), STEP) {
            width += band.nrows();
            variance += band.fold(0.0, |sum, value| sum + value * value);
            if width as f64 * per_coordinate >= self.cost {
                break;
            }
            for line in band.rows() {
                let (first, second) = line.split_at(Axis(0), count / 2);
                for (mut gaps, &a) in gaps.rows_mut().into_iter().zip(first) {
                    match is_manhattan {
                        true => gaps.zip_mut_with(&second, |gap, b| *gap += (a - b).abs()),
                        false => gaps.zip_mut_with(&second, |gap, b| *gap += (a - b) * (a - b)),
                    }
                }
            }
            let passing = gaps.iter().filter(|&&gap| gap <= limit).count() as f64;
            let rechecks = RECHECK_COST * dimensions * passing / gaps.len().max(1) as f64;
            let cost = width as f64 * per_coordinate + rechecks;
            if cost < self.cost && variance >= self.variance {
                *self = Self { width, projects, cost, variance };
            }
        }
    }
}
