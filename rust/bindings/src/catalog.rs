//! Catalogs and their neighbour lists.

use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use simcache::Item;
use simcache::catalog::{self, Coordinates, Grid, Space, Table, Vectors};

use crate::arrays::{hold, lend_distances};
use crate::errors::{OrRaise, refusal};
use crate::work::Work;

type Labels<'py> = Option<PyReadonlyArray1<'py, u32>>;
type Column<'py, T> = Bound<'py, PyArray1<T>>;

#[derive(FromPyObject)]
enum Matrix<'py> {
    /// A float16 array, viewed as its bits.
    F16(PyReadonlyArray2<'py, u16>),
    F32(PyReadonlyArray2<'py, f32>),
    F64(PyReadonlyArray2<'py, f64>),
}

#[pyclass(frozen, module = "simcache._native")]
pub struct Catalog(pub Arc<catalog::Catalog>);

impl Catalog {
    fn new(space: Space, labels: Labels<'_>) -> PyResult<Self> {
        let mut catalog = catalog::Catalog::new(space);
        if let Some(labels) = labels {
            catalog = catalog.with_labels(labels.as_slice()?.to_vec()).or_raise()?;
        }
        Ok(Self(Arc::new(catalog)))
    }

    fn as_vectors(&self) -> PyResult<&Vectors> {
        match self.0.space() {
            Space::Vectors(vectors) => Ok(vectors),
            _ => Err(refusal("the catalog has no vectors")),
        }
    }
}

#[pymethods]
impl Catalog {
    #[staticmethod]
    fn vectors(
        py: Python<'_>,
        matrix: Matrix<'_>,
        metric: &str,
        labels: Labels<'_>,
        work: &Work,
    ) -> PyResult<Self> {
        let metric = metric.parse().or_raise()?;
        let (coordinates, dimensions) = match &matrix {
            Matrix::F16(array) => (Coordinates::F16(hold(array)?), array.shape()[1]),
            Matrix::F32(array) => (Coordinates::F32(hold(array)?), array.shape()[1]),
            Matrix::F64(array) => (Coordinates::F64(hold(array)?), array.shape()[1]),
        };
        let vectors =
            work.run(py, |control| Vectors::new(coordinates, dimensions, metric, control))?;
        Self::new(Space::Vectors(vectors), labels)
    }

    #[staticmethod]
    fn grid(side: usize, metric: &str, wrap: bool, labels: Labels<'_>) -> PyResult<Self> {
        let grid = Grid::new(side, metric.parse().or_raise()?, wrap).or_raise()?;
        Self::new(Space::Grid(grid), labels)
    }

    #[staticmethod]
    fn dense(
        py: Python<'_>,
        matrix: PyReadonlyArray2<'_, f64>,
        labels: Labels<'_>,
        work: &Work,
    ) -> PyResult<Self> {
        let (items, values) = (matrix.shape()[0], hold(&matrix)?);
        let table = work.run(py, |control| Table::dense(items, values, control))?;
        Self::new(Space::Table(table), labels)
    }

    #[staticmethod]
    fn sparse(
        py: Python<'_>,
        indptr: PyReadonlyArray1<'_, usize>,
        columns: PyReadonlyArray1<'_, Item>,
        values: PyReadonlyArray1<'_, f64>,
        labels: Labels<'_>,
        work: &Work,
    ) -> PyResult<Self> {
        let (indptr, columns) = (indptr.as_slice()?.to_vec(), columns.as_slice()?.to_vec());
        let values = hold(&values)?;
        let table = work.run(py, |control| Table::sparse(indptr, columns, values, control))?;
        Self::new(Space::Table(table), labels)
    }

    /// A catalog of some of the vectors, without labels, which reads the same matrix.
    fn select(&self, items: PyReadonlyArray1<'_, Item>) -> PyResult<Self> {
        let (vectors, items) = (self.as_vectors()?, items.as_slice()?);
        match items.iter().find(|&&item| item as usize >= vectors.len()) {
            Some(item) => Err(refusal(&format!("item {item} is outside the catalog"))),
            None => Self::new(Space::Vectors(vectors.select(items)), None),
        }
    }

    fn inherit_neighbors(
        &self,
        whole: &Self,
        items: PyReadonlyArray1<'_, Item>,
        radius: f64,
        work: &Work,
    ) -> PyResult<()> {
        let (py, items) = (items.py(), items.as_slice()?);
        work.run(py, |control| self.0.inherit_neighbors(&whole.0, items, radius, control))
    }

    /// For each item, the first one with the same vector.
    fn originals<'py>(&self, py: Python<'py>, work: &Work) -> PyResult<Column<'py, Item>> {
        let vectors = self.as_vectors()?;
        Ok(work.run(py, |control| vectors.originals(control))?.into_pyarray(py))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn neighbors<'py>(
        &self,
        py: Python<'py>,
        radius: f64,
        work: &Work,
    ) -> PyResult<(Column<'py, i64>, Column<'py, i64>, Column<'py, f64>)> {
        let (indptr, indices, lists) = work.run(py, |control| {
            let lists = self.0.neighbors(radius, control)?;
            let indptr: Vec<_> = lists.indptr().iter().map(|&entry| entry as i64).collect();
            let indices: Vec<_> = lists.indices().iter().map(|&item| i64::from(item)).collect();
            Ok((indptr, indices, lists))
        })?;
        Ok((indptr.into_pyarray(py), indices.into_pyarray(py), lend_distances(py, lists)?))
    }

    fn distances<'py>(
        &self,
        py: Python<'py>,
        requests: PyReadonlyArray1<'_, u64>,
        items: PyReadonlyArray1<'_, u64>,
        work: &Work,
    ) -> PyResult<Column<'py, f64>> {
        let (requests, items) = (requests.as_slice()?, items.as_slice()?);
        Ok(work.run(py, |control| self.0.distances(requests, items, control))?.into_pyarray(py))
    }

    fn distances_to<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
        work: &Work,
    ) -> PyResult<Column<'py, f64>> {
        let distances = match self.0.space() {
            Space::Vectors(vectors) => {
                work.run(py, |control| vectors.distances_to(&point, control))
            }
            Space::Grid(grid) => work.run(py, |_| grid.distances_to(&point)),
            Space::Table(_) => Err(refusal("a catalog of given distances has no coordinates")),
        };
        Ok(distances?.into_pyarray(py))
    }
}
