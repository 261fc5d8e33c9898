//! The frame in which vectors are sketched: a centre, a scale and the directions of most variance.
//!
//! The frame is fitted to a sample by a few steps of subspace iteration. A poor fit lets more pairs
//! through the filter but changes no result, since the filter's bound uses only the measured
//! [`stretch`](Axes::stretch).

use ndarray::{Array2, ArrayView2, Axis, s};
use rand::SeedableRng;
use rand::seq::index;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::panel::{LANES, Line};
use super::{Metric, Vectors};
use crate::Item;

/// Rows from which the directions are fitted.
const FIT_ROWS: usize = 768;
/// Other rows, on which a sketch's width is chosen. On the fitted rows the directions would seem to
/// keep more of the variance than they do.
const TRIAL_ROWS: usize = 384;
const MAX_DIRECTIONS: usize = 192;
const ITERATIONS: usize = 2;
/// Shorter vectors are sketched whole.
const MIN_DIMENSIONS: usize = 17;

pub(super) struct Axes {
    pub center: Vec<f64>,
    /// Brings every centred row within the unit ball, where float32 cannot overflow.
    pub scale: f64,
    /// Nearly orthonormal, the strongest first, as [`project`](super::panel::project) takes them.
    pub directions: Vec<Line>,
    /// No vector grows by more than this factor when projected on leading directions.
    pub stretch: f64,
    /// The trial rows as columns; none if vectors are sketched whole.
    pub trial: Array2<f32>,
    /// The same along the directions.
    pub projected_trial: Array2<f32>,
}

impl Axes {
    pub fn fit(vectors: &Vectors) -> Self {
        let dimensions = vectors.dimensions();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let size = vectors.len().min(FIT_ROWS + TRIAL_ROWS);
        let sample = index::sample(&mut rng, vectors.len(), size);
        let sample: Vec<Item> = sample.iter().map(|item| item as Item).collect();

        let scale = 0.5 / vectors.extent().max(1e-100);
        let uncentred = shifted_rows(vectors, &sample, &vec![0.0; dimensions], scale);
        let sums = uncentred.mapv(f64::from).sum_axis(Axis(0));
        let center = (sums / (size.max(1) as f64 * scale)).to_vec();

        let rows = shifted_rows(vectors, &sample, &center, scale);
        let tried = if dimensions < MIN_DIMENSIONS {
            0
        } else {
            size * TRIAL_ROWS / (FIT_ROWS + TRIAL_ROWS)
        };
        let (trial, fit) = rows.view().split_at(Axis(0), tried);
        // Projections bound Euclidean distances only.
        let count = match vectors.metric() == Metric::Manhattan || tried == 0 {
            true => 0,
            false => MAX_DIRECTIONS.min(dimensions / 2).min(fit.nrows() / 2),
        };
        let directions = leading_directions(fit, count);
        let bands = directions.axis_chunks_iter(Axis(0), LANES);
        let lines = |band: ArrayView2<'_, f32>| -> Vec<Line> {
            band.columns().into_iter().map(|column| column.iter().copied().collect()).collect()
        };
        Self {
            center,
            scale,
            directions: bands.flat_map(lines).collect(),
            stretch: stretch(&directions),
            trial: trial.t().as_standard_layout().into_owned(),
            projected_trial: directions.dot(&trial.t()).as_standard_layout().into_owned(),
        }
    }
}

/// The rows of `items`, centred and scaled.
fn shifted_rows(vectors: &Vectors, items: &[Item], center: &[f64], scale: f64) -> Array2<f32> {
    let dimensions = vectors.dimensions();
    let mut values = vec![0.0; items.len() * dimensions];
    for (&item, row) in items.iter().zip(values.chunks_mut(dimensions)) {
        vectors.write_centered(item, (center, scale), row, |value| value as f32);
    }
    Array2::from_shape_vec((items.len(), dimensions), values).expect("one row per item")
}

fn leading_directions(rows: ArrayView2<'_, f32>, count: usize) -> Array2<f32> {
    let mut directions = rows.slice(s![..count, ..]).to_owned();
    for _ in 0..ITERATIONS {
        directions = directions.dot(&rows.t()).dot(&rows);
        orthonormalize(&mut directions);
    }
    directions
}

/// Modified Gram-Schmidt. A row that the earlier ones nearly span becomes zero.
fn orthonormalize(rows: &mut Array2<f32>) {
    for index in 0..rows.nrows() {
        let (earlier, mut rest) = rows.view_mut().split_at(Axis(0), index);
        let mut row = rest.row_mut(0);
        let before = row.dot(&row).sqrt();
        for other in earlier.rows() {
            let overlap = row.dot(&other);
            row.scaled_add(-overlap, &other);
        }
        let after = row.dot(&row).sqrt();
        row *= if after > 1e-4 * before { after.recip() } else { 0.0 };
    }
}

/// Gershgorin's bound on the largest singular value.
fn stretch(directions: &Array2<f32>) -> f64 {
    let exact = directions.mapv(f64::from);
    let sums = exact.dot(&exact.t()).mapv(f64::abs).sum_axis(Axis(1));
    sums.fold(1.0, |most: f64, &sum| most.max(sum)).sqrt()
}
