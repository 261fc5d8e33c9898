//! Small square matrices and their vectors, whose size may be known at compile time.
//!
//! The models need only products, sums and one linear solver, mostly of two or three rows that
//! should stay in registers. nalgebra, against which this is tested, does that as fast, but with its
//! dependencies takes 29 s of processor time to build.

use std::ops::{Add, AddAssign, Deref, DerefMut, Div, Index, IndexMut, Mul, Range, Sub};

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

/// From this order on, ndarray's blocked product is faster than plain loops.
const LEAST_BLOCKED: usize = 6;

/// The number of rows of a matrix, and how that many numbers are stored.
pub trait Order: Copy {
    /// One number for each row.
    type Row: Clone + AsRef<[f64]> + AsMut<[f64]>;
    /// One number for each row and column.
    type Rows: Clone;

    /// The number of rows.
    fn get(self) -> usize;
    /// A row of zeros.
    fn row(self) -> Self::Row;
    /// Rows of zeros.
    fn rows(self) -> Self::Rows;
    /// The numbers, row after row.
    fn flat(rows: &Self::Rows) -> &[f64];
    /// The same, to be changed.
    fn flat_mut(rows: &mut Self::Rows) -> &mut [f64];
}

/// An order that is known at compile time. The numbers are stored in place.
#[derive(Clone, Copy)]
pub struct Fixed<const N: usize>;

/// Any order. The numbers are stored on the heap.
#[derive(Clone, Copy)]
pub struct Dynamic(pub usize);

impl<const N: usize> Order for Fixed<N> {
    type Row = [f64; N];
    type Rows = [[f64; N]; N];

    fn get(self) -> usize {
        N
    }

    fn row(self) -> Self::Row {
        [0.0; N]
    }

    fn rows(self) -> Self::Rows {
        [[0.0; N]; N]
    }

    fn flat(rows: &Self::Rows) -> &[f64] {
        rows.as_flattened()
    }

    fn flat_mut(rows: &mut Self::Rows) -> &mut [f64] {
        rows.as_flattened_mut()
    }
}

impl Order for Dynamic {
    type Row = Vec<f64>;
    type Rows = Vec<f64>;

    fn get(self) -> usize {
        self.0
    }

    #[inline]
    fn row(self) -> Vec<f64> {
        vec![0.0; self.0]
    }

    #[inline]
    fn rows(self) -> Vec<f64> {
        vec![0.0; self.0 * self.0]
    }

    fn flat(rows: &Vec<f64>) -> &[f64] {
        rows
    }

    fn flat_mut(rows: &mut Vec<f64>) -> &mut [f64] {
        rows
    }
}

/// A vector, which is a row on the left of a product and a column on the right. It is also a slice.
#[derive(Clone)]
pub struct Vector<D: Order> {
    order: D,
    entries: D::Row,
}

/// A square matrix, indexed by row and column.
#[derive(Clone)]
pub struct Square<D: Order> {
    order: D,
    entries: D::Rows,
}

impl<D: Order> Vector<D> {
    /// All zeros.
    pub fn zeros(order: D) -> Self {
        Self { order, entries: order.row() }
    }

    /// The vector with `entry(i)` at each index.
    pub fn from_fn(order: D, entry: impl Fn(usize) -> f64) -> Self {
        let mut vector = Self::zeros(order);
        for i in 0..order.get() {
            vector[i] = entry(i);
        }
        vector
    }

    /// The sum of the entries.
    pub fn sum(&self) -> f64 {
        self.iter().sum()
    }

    /// The sum of the products of the two vectors' entries.
    pub fn dot(&self, other: &Self) -> f64 {
        dot(self, other)
    }

    /// The greatest absolute value of an entry.
    pub fn max_norm(&self) -> f64 {
        self.iter().fold(0.0, |most, entry| entry.abs().max(most))
    }

    /// Adds `factor` times `other`.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        add_scaled(self, factor, other);
    }

    fn flat(&self) -> &[f64] {
        self.entries.as_ref()
    }

    fn flat_mut(&mut self) -> &mut [f64] {
        self.entries.as_mut()
    }
}

impl<D: Order> Square<D> {
    /// All zeros.
    pub fn zeros(order: D) -> Self {
        Self { order, entries: order.rows() }
    }

    /// The matrix with `value` on its diagonal and zeros elsewhere.
    pub fn diagonal(order: D, value: f64) -> Self {
        let mut matrix = Self::zeros(order);
        matrix.add_to_diagonal(value);
        matrix
    }

    /// The matrix whose rows follow one another at the start of `entries`.
    pub fn from_rows(order: D, entries: &[f64]) -> Self {
        let mut matrix = Self::zeros(order);
        matrix.flat_mut().copy_from_slice(&entries[..order.get() * order.get()]);
        matrix
    }

    /// The number of rows, which is also that of columns.
    pub fn order(&self) -> D {
        self.order
    }

    /// The entries of row `i`.
    pub fn row(&self, i: usize) -> &[f64] {
        &self.flat()[i * self.order.get()..][..self.order.get()]
    }

    /// The same, to be changed.
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        let order = self.order.get();
        &mut self.flat_mut()[i * order..][..order]
    }

    /// The sum of each row.
    pub fn row_sums(&self) -> Vector<D> {
        Vector::from_fn(self.order, |i| self.row(i).iter().sum())
    }

    /// Adds `value` times the identity.
    pub fn add_to_diagonal(&mut self, value: f64) {
        for i in 0..self.order.get() {
            self[(i, i)] += value;
        }
    }

    /// Adds `factor` times the product of a column and a row.
    pub fn add_outer(&mut self, factor: f64, column: &Vector<D>, row: &Vector<D>) {
        for i in 0..self.order.get() {
            add_scaled(self.row_mut(i), factor * column[i], row);
        }
    }

    /// Overwrites this matrix with the product of `a` and `b`.
    #[inline]
    pub fn set_product(&mut self, a: &Self, b: &Self) {
        let order = self.order.get();
        if order >= LEAST_BLOCKED {
            return blocked_product(order, a.flat(), b.flat(), self.flat_mut());
        }
        for i in 0..order {
            let (row, sums) = (a.row(i), self.row_mut(i));
            for (j, sum) in sums.iter_mut().enumerate() {
                *sum = (0..order).map(|k| row[k] * b[(k, j)]).sum();
            }
        }
    }

    /// Adds `factor` times some columns of row `from` to those of another row.
    #[inline]
    pub fn add_row(&mut self, to: usize, factor: f64, from: usize, columns: Range<usize>) {
        let order = self.order.get();
        let span = |row: usize| row * order + columns.start..row * order + columns.end;
        let rows = self.flat_mut().get_disjoint_mut([span(to), span(from)]);
        let [sums, terms] = rows.expect("two different rows");
        add_scaled(sums, factor, terms);
    }

    /// The x for which this matrix times x is `right`, by Gaussian elimination with partial
    /// pivoting; nothing if the matrix is singular.
    pub fn solve(mut self, mut right: Vector<D>) -> Option<Vector<D>> {
        let order = self.order.get();
        for pivot in 0..order {
            let size = |row: &usize| self[(*row, pivot)].abs();
            let largest = (pivot..order).max_by(|a, b| size(a).total_cmp(&size(b)))?;
            if size(&largest) == 0.0 {
                return None;
            }
            for column in pivot..order {
                self.flat_mut().swap(pivot * order + column, largest * order + column);
            }
            right.swap(pivot, largest);
            for row in pivot + 1..order {
                let factor = self[(row, pivot)] / self[(pivot, pivot)];
                self.add_row(row, -factor, pivot, pivot + 1..order);
                right[row] -= factor * right[pivot];
            }
        }
        for row in (0..order).rev() {
            let known = dot(&self.row(row)[row + 1..], &right[row + 1..]);
            right[row] = (right[row] - known) / self[(row, row)];
        }
        Some(right)
    }

    fn flat(&self) -> &[f64] {
        D::flat(&self.entries)
    }

    fn flat_mut(&mut self) -> &mut [f64] {
        D::flat_mut(&mut self.entries)
    }
}

#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline]
fn add_scaled(sums: &mut [f64], factor: f64, terms: &[f64]) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

fn blocked_product(order: usize, a: &[f64], b: &[f64], out: &mut [f64]) {
    let view = |entries| ArrayView2::from_shape((order, order), entries).expect("a square");
    let mut out = ArrayViewMut2::from_shape((order, order), out).expect("a square");
    general_mat_mul(1.0, &view(a), &view(b), 0.0, &mut out);
}

impl<D: Order> Mul for &Square<D> {
    type Output = Square<D>;

    #[inline]
    fn mul(self, other: Self) -> Square<D> {
        let mut product = self.clone();
        product.set_product(self, other);
        product
    }
}

impl<D: Order> Mul<&Vector<D>> for &Square<D> {
    type Output = Vector<D>;

    #[inline]
    fn mul(self, column: &Vector<D>) -> Vector<D> {
        Vector::from_fn(self.order, |i| dot(self.row(i), column))
    }
}

impl<D: Order> Mul<&Square<D>> for &Vector<D> {
    type Output = Vector<D>;

    #[inline]
    fn mul(self, matrix: &Square<D>) -> Vector<D> {
        let mut product = Vector::from_fn(self.order, |j| self[0] * matrix[(0, j)]);
        for i in 1..self.order.get() {
            add_scaled(&mut product, self[i], matrix.row(i));
        }
        product
    }
}

impl<D: Order> Deref for Vector<D> {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.flat()
    }
}

impl<D: Order> DerefMut for Vector<D> {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.flat_mut()
    }
}

impl<D: Order> Index<(usize, usize)> for Square<D> {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.flat()[i * self.order.get() + j]
    }
}

impl<D: Order> IndexMut<(usize, usize)> for Square<D> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        let order = self.order.get();
        &mut self.flat_mut()[i * order + j]
    }
}

/// Defines sums and multiples, which reuse the memory of their left side.
macro_rules! entry_by_entry {
    ($($type:ident)*) => {$(
        impl<D: Order> AddAssign<&Self> for $type<D> {
            fn add_assign(&mut self, other: &Self) {
                add_scaled(self.flat_mut(), 1.0, other.flat());
            }
        }

        impl<D: Order> Add<&Self> for $type<D> {
            type Output = Self;

            fn add(mut self, other: &Self) -> Self {
                self += other;
                self
            }
        }

        impl<D: Order> Sub<&Self> for $type<D> {
            type Output = Self;

            fn sub(mut self, other: &Self) -> Self {
                add_scaled(self.flat_mut(), -1.0, other.flat());
                self
            }
        }

        impl<D: Order> Mul<f64> for $type<D> {
            type Output = Self;

            fn mul(mut self, factor: f64) -> Self {
                self.flat_mut().iter_mut().for_each(|entry| *entry *= factor);
                self
            }
        }

        impl<D: Order> Div<f64> for $type<D> {
            type Output = Self;

            fn div(mut self, divisor: f64) -> Self {
                self.flat_mut().iter_mut().for_each(|entry| *entry /= divisor);
                self
            }
        }
    )*};
}

entry_by_entry!(Vector Square);

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    fn agrees_with_nalgebra(order: impl Order) {
        let (n, mut rng) = (order.get(), Xoshiro256PlusPlus::seed_from_u64(0));
        let mut draw = |count| Vec::from_iter((0..count).map(|_| rng.random_range(-1.0..1.0)));
        let (mut a, b, x) = (draw(n * n), draw(n * n), draw(n));
        if n > 1 {
            // Elimination must then exchange rows.
            a[0] = 0.0;
        }
        let [their_a, their_b] = [&a, &b].map(|rows| DMatrix::from_row_slice(n, n, rows));
        let their_x = DVector::from_row_slice(&x);
        let [a, b] = [&a, &b].map(|rows| Square::from_rows(order, rows));
        let x = Vector::from_fn(order, |i| x[i]);
        let check = |ours: &[f64], theirs: &[f64]| {
            assert_eq!(ours.len(), theirs.len());
            assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-9), "order {n}");
        };

        check((&a * &b).flat(), (&their_a * &their_b).transpose().as_slice());
        check(&(&a * &x), (&their_a * &their_x).as_slice());
        check(&(&x * &a), their_a.tr_mul(&their_x).as_slice());
        check(&a.row_sums(), their_a.column_sum().as_slice());
        let mut sum = (a.clone() * 3.0 - &b) / 2.0 + &Square::diagonal(order, 5.0);
        sum.add_outer(7.0, &x, &(&a * &x));
        let their_sum = (&their_a * 3.0 - their_b) / 2.0
            + DMatrix::identity(n, n) * 5.0
            + 7.0 * &their_x * (&their_a * &their_x).transpose();
        check(sum.flat(), their_sum.transpose().as_slice());
        check(&a.solve(x).unwrap(), their_a.lu().solve(&their_x).unwrap().as_slice());
    }

    #[test]
    fn every_kind_of_order_agrees_with_nalgebra() {
        agrees_with_nalgebra(Fixed::<1>);
        agrees_with_nalgebra(Fixed::<3>);
        (1..=LEAST_BLOCKED + 1).map(Dynamic).for_each(agrees_with_nalgebra);
    }

    #[test]
    fn a_singular_matrix_gives_no_solution() {
        let matrix = Square::from_rows(Fixed::<2>, &[1.0, 2.0, 2.0, 4.0]);
        assert!(matrix.solve(Vector::from_fn(Fixed, |_| 1.0)).is_none());
    }
}
