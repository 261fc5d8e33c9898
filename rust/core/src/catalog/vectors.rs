//! Items given as the rows of a matrix, which is read in place.

use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use hashbrown::{DefaultHashBuilder, HashTable};

use super::Buffer;
use super::axes::Axes;
use super::coordinate::Coordinate;
use super::metric::{Metric, dot};
use crate::{Control, Item, MAX_ITEMS, Result, parallel, simd};

/// Norms in this range can be squared, and two squares multiplied, without leaving float64.
const SAFE_NORMS: std::ops::RangeInclusive<f64> = 1e-75..=1e75;

/// A row-major matrix in one of the precisions that are read in place.
pub enum Coordinates {
    /// Half precision, as the bits of each value.
    F16(Buffer<u16>),
    /// Single precision.
    F32(Buffer<f32>),
    /// Double precision.
    F64(Buffer<f64>),
}

impl Coordinates {
    fn len(&self) -> usize {
        match self {
            Self::F16(values) => (**values).as_ref().len(),
            Self::F32(values) => (**values).as_ref().len(),
            Self::F64(values) => (**values).as_ref().len(),
        }
    }
}

/// Evaluates `$body` with `$rows` bound to the first `$columns` of the row of each of `$items`.
macro_rules! with_rows {
    ($vectors:expr, $items:expr, $columns:expr, |$rows:pat_param| $body:expr) => {
        match &*$vectors.coordinates {
            Coordinates::F16(values) => {
                let $rows = $vectors.rows(values, $items, $columns);
                $body
            }
            Coordinates::F32(values) => {
                let $rows = $vectors.rows(values, $items, $columns);
                $body
            }
            Coordinates::F64(values) => {
                let $rows = $vectors.rows(values, $items, $columns);
                $body
            }
        }
    };
}

/// Vectors under a metric.
pub struct Vectors {
    coordinates: Arc<Coordinates>,
    /// Each item's row of the matrix, if only some rows are items.
    selection: Option<Vec<Item>>,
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
        let values = coordinates.len();
        ensure!(dimensions > 0, "vectors must have at least one column");
        ensure!(
            values.is_multiple_of(dimensions),
            "{values} values do not fill rows of {dimensions}"
        );
        ensure!(values / dimensions <= MAX_ITEMS, "a catalog holds at most {MAX_ITEMS} items");
        let unchecked = Self {
            coordinates: Arc::new(coordinates),
            selection: None,
            dimensions,
            metric,
            squared_norms: Vec::new(),
            axes: OnceLock::new(),
        };
        let mut squared_norms = vec![0.0; values / dimensions];
        parallel::try_fill(&mut squared_norms, 512, |item| {
            control.check()?;
            Ok(with_rows!(unchecked, [item as Item], dimensions, |[row]| dot(row, row)))
        })?;
        if let Some(item) = squared_norms.iter().position(|&norm| !is_sound(norm, metric)) {
            let fault = with_rows!(unchecked, [item as Item], dimensions, |[row]| fault(row));
            return Err(crate::Error::Invalid(format!("row {item} of vectors {fault}")));
        }
        Ok(Self { squared_norms, ..unchecked })
    }

    /// The vectors of `items`, numbered anew in that order. They are read from the same matrix.
    ///
    /// # Panics
    /// If an item is out of range.
    pub fn select(&self, items: &[Item]) -> Self {
        Self {
            coordinates: self.coordinates.clone(),
            selection: Some(items.iter().map(|&item| self.row_of(item) as Item).collect()),
            squared_norms: items.iter().map(|&item| self.squared_norms[item as usize]).collect(),
            axes: OnceLock::new(),
            ..*self
        }
    }

    /// For each item, the first one whose row has the same bits, which may be itself.
    pub fn originals(&self, control: &Control) -> Result<Vec<Item>> {
        let bytes = |item: Item| -> &[u8] {
            let columns = self.dimensions;
            match &*self.coordinates {
                Coordinates::F16(all) => bytemuck::cast_slice(self.rows(all, [item], columns)[0]),
                Coordinates::F32(all) => bytemuck::cast_slice(self.rows(all, [item], columns)[0]),
                Coordinates::F64(all) => bytemuck::cast_slice(self.rows(all, [item], columns)[0]),
            }
        };
        let hasher = DefaultHashBuilder::default();
        let hash = |&item: &Item| hasher.hash_one(bytes(item));
        // With room for all, no row is hashed twice.
        let mut seen = HashTable::with_capacity(self.len());
        let original = |item: Item| {
            let is_same = |&other: &Item| bytes(other) == bytes(item);
            control.check().map(|()| *seen.entry(hash(&item), is_same, hash).or_insert(item).get())
        };
        (0..self.len() as Item).map(original).collect()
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
        with_rows!(self, [a, b], self.dimensions, |[a, b]| self.metric.between(a, b, norms))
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
        ensure!(is_sound(squared_norm, self.metric), "the point {}", fault(point));
        let distance = |item: usize| {
            control.check()?;
            let norms = || self.squared_norms[item] * squared_norm;
            Ok(with_rows!(self, [item as Item], self.dimensions, |[row]| {
                self.metric.between(row, point, norms)
            }))
        };
        let mut distances = vec![0.0; self.len()];
        parallel::try_fill(&mut distances, 512, distance).map(|()| distances)
    }

    #[inline]
    fn row_of(&self, item: Item) -> usize {
        self.selection.as_ref().map_or(item, |rows| rows[item as usize]) as usize
    }

    #[inline(always)]
    fn rows<'a, T, const N: usize>(
        &self,
        values: &'a Buffer<T>,
        items: [Item; N],
        columns: usize,
    ) -> [&'a [T]; N] {
        let (values, mut rows) = ((**values).as_ref(), [&[][..]; N]);
        for (row, item) in rows.iter_mut().zip(items) {
            *row = &values[self.row_of(item) * self.dimensions..][..columns];
        }
        rows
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
        fn scale<T: Coordinate>(row: &[T], factor: f64, out: &mut [f64]) {
            for (out, &value) in out.iter_mut().zip(row) {
                *out = value.value() * factor;
            }
        }

        let factor = self.normalizer(item);
        with_rows!(self, [item], self.dimensions, |[row]| scale(row, factor, out));
    }

    /// The largest norm of a row, once rows are normalised as [`Self::write_centered`] does.
    pub(super) fn extent(&self) -> f64 {
        match self.metric {
            Metric::Cosine => 1.0,
            _ => self.squared_norms.iter().copied().fold(0.0, f64::max).sqrt(),
        }
    }

    /// Writes as much of `(row - center) * scale` as fits, after normalising the row. `round` gives
    /// the values their precision.
    pub(super) fn write_centered<T>(
        &self,
        item: Item,
        (center, scale): (&[f64], f64),
        out: &mut [T],
        round: impl Fn(f64) -> T,
    ) {
        let (factor, length) = (self.normalizer(item), self.dimensions.min(out.len()));
        with_rows!(self, [item], length, |[row]| simd::vectorized(
            #[inline(always)]
            move || {
                for ((out, value), center) in out.iter_mut().zip(row).zip(center) {
                    *out = round((value.value() * factor - center) * scale);
                }
            }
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

/// Whether a vector with this norm has a distance from others.
fn is_sound(squared_norm: f64, metric: Metric) -> bool {
    let norm = squared_norm.sqrt();
    SAFE_NORMS.contains(&norm) || (metric != Metric::Cosine && norm < 1.0)
}

/// What is wrong with a vector that is not sound.
fn fault<T: Coordinate>(row: &[T]) -> String {
    let mut values = row.iter().map(|value| value.value());
    match values.clone().enumerate().find(|(_, v)| !v.is_finite()) {
        Some((column, value)) => format!("holds {value} in column {column}"),
        None if values.all(|v| v == 0.0) => "is a zero vector, which has no cosine distance".into(),
        None => format!("has a norm outside {SAFE_NORMS:?}; rescale the vectors"),
    }
}
