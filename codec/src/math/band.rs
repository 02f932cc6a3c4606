//! Symmetric positive definite band matrices, and their factorisation as L·D·Lᵀ.

use pulp::{Arch, Simd};

use super::kernels::{add_scaled_on, combine_on, dot_on};

/// A symmetric matrix with at most `width` entries in each column from the diagonal down. A dense
/// matrix is the case `width == size`. Factoring costs `size · width²` multiplications.
pub struct BandMatrix {
    /// Each column from its diagonal down, then `width` zeros. With those, the earlier columns
    /// that update a column all have the same length, and one kernel call sums them.
    columns: Vec<f64>,
    scratch: Vec<f64>,
    size: usize,
    width: usize,
}

impl BandMatrix {
    /// Makes room for any shape of at most `size · width` entries, no wider than `width`.
    pub fn with_capacity(size: usize, width: usize) -> Self {
        Self {
            columns: vec![0.0; 2 * size * width],
            scratch: vec![0.0; 2 * width],
            size: 0,
            width,
        }
    }

    /// Becomes a matrix of zeros.
    pub fn clear(&mut self, size: usize, width: usize) {
        (self.size, self.width) = (size, width.max(1));
        self.columns[..2 * size * self.width].fill(0.0);
    }

    /// Column `index` from the diagonal down. Entries below the matrix's last row have no effect.
    pub fn column_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.columns[2 * self.width * index..][..self.width]
    }

    /// Factors in place. False means that the matrix is not positive definite in floating point.
    #[must_use]
    pub fn factor(&mut self) -> bool {
        factor(self)
    }

    /// Entry `index` of D.
    pub fn pivot(&self, index: usize) -> f64 {
        self.columns[2 * self.width * index]
    }

    /// Replaces `vector` by L⁻¹·`vector`. A shorter vector meets the matrix's leading block.
    ///
    /// With z the result, `Σ z[i]² / pivot(i)` over the first n entries is vᵀM⁻¹v for the leading
    /// block of size n, so one pass scores every length.
    pub fn forward(&self, vector: &mut [f64]) {
        forward(self, vector);
    }

    /// Completes a solve after [`forward`](Self::forward).
    pub fn backward(&self, vector: &mut [f64]) {
        backward(self, vector);
    }

    /// Replaces `vector` by M⁻¹·`vector`.
    pub fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector);
    }

    fn below_diagonal(&self, index: usize) -> &[f64] {
        &self.columns[2 * self.width * index..][1..self.width]
    }
}

#[pulp::with_simd(factor = Arch::new())]
#[inline(always)]
#[allow(clippy::needless_lifetimes, reason = "the macro needs it named")]
fn factor_on<'a, S: Simd>(simd: S, matrix: &'a mut BandMatrix) -> bool {
    let (width, stride) = (matrix.width, 2 * matrix.width);
    let (weights, update) = matrix.scratch[..stride].split_at_mut(width);
    for index in 0..matrix.size {
        let (done, column) = matrix.columns.split_at_mut(index * stride);
        let count = index.min(width - 1);
        let earlier = &done[(index - count) * stride..];
        for (k, weight) in weights[..count].iter_mut().enumerate() {
            *weight = earlier[k * stride] * earlier[k * stride + count - k];
        }
        let length = width.min((matrix.size - index).next_multiple_of(16));
        let (column, update) = (&mut column[..length], &mut update[..length]);
        combine_on(
            simd,
            &weights[..count],
            &earlier[count..],
            stride - 1,
            update,
        );
        let pivot = column[0] - update[0];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        let inverse = 1.0 / pivot;
        for (entry, update) in column.iter_mut().zip(&*update) {
            *entry = (*entry - update) * inverse;
        }
        column[0] = pivot;
    }
    true
}

#[pulp::with_simd(forward = Arch::new())]
#[inline(always)]
fn forward_on<'a, S: Simd>(simd: S, matrix: &'a BandMatrix, vector: &'a mut [f64]) {
    for index in 0..vector.len() {
        let (known, rest) = vector.split_at_mut(index + 1);
        add_scaled_on(simd, -known[index], matrix.below_diagonal(index), rest);
    }
}

#[pulp::with_simd(backward = Arch::new())]
#[inline(always)]
fn backward_on<'a, S: Simd>(simd: S, matrix: &'a BandMatrix, vector: &'a mut [f64]) {
    for index in (0..vector.len()).rev() {
        let known = dot_on(simd, matrix.below_diagonal(index), &vector[index + 1..]);
        vector[index] = vector[index] / matrix.pivot(index) - known;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solve_undoes_the_product_for_any_shape() {
        let mut matrix = BandMatrix::with_capacity(100, 50);
        for (size, width) in [(1, 1), (5, 32), (100, 1), (100, 3), (100, 32), (50, 50)] {
            let entry = |row: usize, column: usize| match row.abs_diff(column) {
                0 => 60.0 + row as f64,
                lag if lag < width => ((row * column) as f64).sin(),
                _ => 0.0,
            };
            matrix.clear(size, width);
            for column in 0..size {
                for (lag, value) in matrix.column_mut(column).iter_mut().enumerate() {
                    *value = entry(column + lag, column);
                }
            }
            let mut vector: Vec<f64> = (0..size)
                .map(|row| (0..size).map(|i| entry(row, i) * i as f64).sum())
                .collect();
            assert!(matrix.factor());
            matrix.solve(&mut vector);
            for (i, value) in vector.iter().enumerate() {
                assert!((value - i as f64).abs() < 1e-9, "{size} × {width}: {value}");
            }
        }
    }

    #[test]
    fn an_indefinite_matrix_is_refused() {
        let mut matrix = BandMatrix::with_capacity(2, 2);
        matrix.clear(2, 2);
        matrix.column_mut(0).copy_from_slice(&[1.0, 2.0]);
        matrix.column_mut(1)[0] = 1.0;
        assert!(!matrix.factor());
    }
}
