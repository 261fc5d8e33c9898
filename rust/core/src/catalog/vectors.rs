//! Items given as the rows of a matrix, which is read in place.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::Buffer;
use super::axes::Axes;
use super::metric::{Metric, dot};
use crate::{Control, Item, MAX_ITEMS, Result, simd};

/// Norms in this range can be squared, and two squares multiplied, without leaving float64.
const SAFE_NORMS: std::ops::RangeInclusive<f64> = 1e-75..=1e75;

/// A row-major matrix in one of the two precisions that are read in place.
pub enum Coordinates {
    /// Single precision.
    F32(Buffer<f32>),
    /// Double precision.
    F64(Buffer<f64>),
}

/// Evaluates `$body` with `$values` bound to the slice, whichever its precision.
macro_rules! with_values {
    ($coordinates:expr, |$values:ident| $body:expr) => {
        match $coordinates {
            Coordinates::F32(buffer) => {
                let $values: &[f32] = (**buffer).as_ref();
                $body
            }
            Coordinates::F64(buffer) => {
                let $values: &[f64] = (**buffer).as_ref();
                $body
            }
        }
    };
}

/// Vectors under a metric.
pub struct Vectors {
    coordinates: Coordinates,
    dimensions: usize,
    metric: Metric,
    squared_norms: Vec<f64>,
    axes: OnceLock<Box<Axes>>,
}

impl Vectors {
    /// Checks every row: all must be finite, and under cosine none may be zero.
    pub fn new(
        coordinates: Coordinates,
        dimensions: usize,
        metric: Metric,
        control: &Control,
    ) -> Result<Self> {
        ensure!(dimensions > 0, "vectors must have at least one column");
        let squared_norms = with_values!(&coordinates, |values| {
            checked_squared_norms(values, dimensions, metric, control)?
        });
        Ok(Self { coordinates, dimensions, metric, squared_norms, axes: OnceLock::new() })
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.squared_norms.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.squared_norms.is_empty()
    }

    /// The number of columns.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The metric.
    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// The distance between two rows.
    #[inline]
    pub fn distance(&self, a: Item, b: Item) -> f64 {
        let norms = || self.squared_norms[a as usize] * self.squared_norms[b as usize];
        with_values!(&self.coordinates, |values| {
            self.metric.between(self.row(values, a), self.row(values, b), norms)
        })
    }

    /// The distance from every row to `point`.
    pub fn distances_to(&self, point: &[f64], control: &Control) -> Result<Vec<f64>> {
        ensure!(
            point.len() == self.dimensions,
            "the point has {} coordinates, but the catalog has {}",
            point.len(),
            self.dimensions
        );
        let squared_norm = dot(point, point);
        if let Some(fault) = fault(point, squared_norm, self.metric) {
            return Err(crate::Error::Invalid(format!("the point {fault}")));
        }
        let distance = |item: usize| {
            control.check()?;
            let norms = || self.squared_norms[item] * squared_norm;
            Ok(with_values!(&self.coordinates, |values| {
                self.metric.between(self.row(values, item as Item), point, norms)
            }))
        };
        (0..self.len()).into_par_iter().map(distance).collect()
    }

    #[inline]
    fn row<'a, T>(&self, values: &'a [T], item: Item) -> &'a [T] {
        &values[item as usize * self.dimensions..][..self.dimensions]
    }

    /// What brings a row to unit length under cosine, and otherwise 1.
    #[inline]
    fn normalizer(&self, item: Item) -> f64 {
        match self.metric {
            Metric::Cosine => self.squared_norms[item as usize].sqrt().recip(),
            _ => 1.0,
        }
    }

    /// Writes a row in float64, brought to unit length under cosine.
    pub(crate) fn write_row(&self, item: Item, out: &mut [f64]) {
        fn scale<T: Copy + Into<f64>>(row: &[T], factor: f64, out: &mut [f64]) {
            for (out, &value) in out.iter_mut().zip(row) {
                *out = value.into() * factor;
            }
        }

        let factor = self.normalizer(item);
        with_values!(&self.coordinates, |values| scale(self.row(values, item), factor, out));
    }

    /// The largest norm of a row, once rows are normalised as [`Self::shifted`] does.
    pub(super) fn extent(&self) -> f64 {
        match self.metric {
            Metric::Cosine => 1.0,
            _ => self.squared_norms.iter().copied().fold(0.0, f64::max).sqrt(),
        }
    }

    /// Writes as much of `(row - center) * scale` as fits, after normalising the row.
    pub(super) fn shifted(&self, item: Item, center: &[f64], scale: f64, out: &mut [f32]) {
        #[inline(always)]
        fn shift<T: Copy + Into<f64>>(row: &[T], by: (f64, &[f64], f64), out: &mut [f32]) {
            let (factor, center, scale) = by;
            for ((out, &value), center) in out.iter_mut().zip(row).zip(center) {
                *out = ((value.into() * factor - center) * scale) as f32;
            }
        }

        let factor = self.normalizer(item);
        with_values!(&self.coordinates, |values| simd::vectorized(
            #[inline(always)]
            || shift(self.row(values, item), (factor, center, scale), out)
        ));
    }

    /// The frame in which rows are sketched, fitted on first use.
    pub(super) fn axes(&self) -> &Axes {
        // Fitted outside the cell's lock, which a forked child would otherwise inherit held.
        self.axes.get().unwrap_or_else(|| {
            let axes = Box::new(Axes::fit(self));
            self.axes.get_or_init(|| axes)
        })
    }
}

fn checked_squared_norms<T: Copy + Into<f64> + Sync>(
    values: &[T],
    dimensions: usize,
    metric: Metric,
    control: &Control,
) -> Result<Vec<f64>> {
    ensure!(
        values.len().is_multiple_of(dimensions),
        "{} values do not fill rows of {dimensions}",
        values.len()
    );
    ensure!(values.len() / dimensions <= MAX_ITEMS, "a catalog holds at most {MAX_ITEMS} items");
    let mut squared_norms = vec![0.0; values.len() / dimensions];
    let rows = values.par_chunks(dimensions).with_min_len(256);
    rows.zip(&mut squared_norms).try_for_each(|(row, norm)| {
        *norm = dot(row, row);
        control.check()
    })?;
    for (index, (row, &norm)) in values.chunks(dimensions).zip(&squared_norms).enumerate() {
        if let Some(fault) = fault(row, norm, metric) {
            return Err(crate::Error::Invalid(format!("row {index} of vectors {fault}")));
        }
    }
    Ok(squared_norms)
}

/// What is wrong with a vector, if anything. A sound one is judged by its norm alone.
fn fault<T: Copy + Into<f64>>(row: &[T], squared_norm: f64, metric: Metric) -> Option<String> {
    let norm = squared_norm.sqrt();
    if SAFE_NORMS.contains(&norm) || (metric != Metric::Cosine && norm < 1.0) {
        return None;
    }
    let mut values = row.iter().map(|&value| value.into());
    Some(match values.clone().enumerate().find(|(_, v)| !v.is_finite()) {
        Some((column, value)) => format!("holds {value} in column {column}"),
        None if values.all(|v| v == 0.0) => "is a zero vector, which has no cosine distance".into(),
        None => format!("has a norm outside {SAFE_NORMS:?}; rescale the vectors"),
    })
}
