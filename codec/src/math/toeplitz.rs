//! Levinson's recursion: symmetric Toeplitz systems in time proportional to their size squared.

use pulp::{Arch, Simd};

use super::kernels::{add_scaled_on, dot_on};

pub struct Levinson {
    /// The prediction-error filter of the present order, starting with 1.
    forward: Vec<f64>,
    /// The same filter reversed, at the end of the vector.
    backward: Vec<f64>,
}

impl Levinson {
    pub fn with_capacity(size: usize) -> Self {
        Self {
            forward: vec![0.0; size],
            backward: vec![0.0; size],
        }
    }

    /// The prediction-error filter of an autocorrelation, and the variance of its error. The filter
    /// is shorter than `lags` if rounding would make a longer one unstable.
    pub fn predictor(&mut self, lags: &[f64]) -> (&[f64], f64) {
        let (size, variance) = recurse(self, lags, &mut []);
        (&self.forward[..size], variance)
    }

    /// Replaces `vector` by T⁻¹·`vector`, where `lags` is the first column of T. False means that T
    /// is not positive definite in floating point.
    #[must_use]
    pub fn solve(&mut self, lags: &[f64], vector: &mut [f64]) -> bool {
        recurse(self, &lags[..vector.len()], vector).0 == vector.len()
    }
}

/// Returns the size reached and its error variance. `vector` is empty or as long as `lags`.
#[pulp::with_simd(recurse = Arch::new())]
#[inline(always)]
fn recurse_on<'a, S: Simd>(
    simd: S,
    state: &'a mut Levinson,
    lags: &'a [f64],
    vector: &'a mut [f64],
) -> (usize, f64) {
    let size = lags.len();
    let (forward, backward) = (&mut state.forward[..size], &mut state.backward[..size]);
    forward.fill(0.0);
    backward.fill(0.0);
    (forward[0], backward[size - 1]) = (1.0, 1.0);
    let mut variance = lags[0];
    for order in 0..size {
        let backward = &mut backward[size - 1 - order..];
        if order > 0 {
            let reflection = -dot_on(simd, &backward[1..], &lags[1..]) / variance;
            if reflection.is_nan() || reflection.abs() >= 1.0 {
                return (order, variance);
            }
            for (ahead, behind) in forward.iter_mut().zip(backward.iter_mut()) {
                (*ahead, *behind) = (*ahead + reflection * *behind, *behind + reflection * *ahead);
            }
            variance *= 1.0 - reflection * reflection;
        }
        if !vector.is_empty() {
            // The solution grows from the vector's end, so that it meets `lags` in rising order.
            let solution = &mut vector[size - 1 - order..];
            let miss = solution[0] - dot_on(simd, &solution[1..], &lags[1..]);
            solution[0] = 0.0;
            add_scaled_on(simd, miss / variance, forward, solution);
        }
    }
    (size, variance)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_solve_undoes_the_product() {
        let lags: Vec<f64> = (0..40)
            .map(|k| 0.9f64.powi(k) * (0.5 * k as f64).cos())
            .collect();
        let mut vector: Vec<f64> = (0..40usize)
            .map(|row| (0..40).map(|i| lags[row.abs_diff(i)] * i as f64).sum())
            .collect();
        assert!(Levinson::with_capacity(50).solve(&lags, &mut vector));
        for (i, value) in vector.iter().enumerate() {
            assert!((value - i as f64).abs() < 1e-8, "{value} != {i}");
        }
    }

    #[test]
    fn the_predictor_of_a_one_pole_process_is_its_pole() {
        let lags: Vec<f64> = (0..4).map(|k| 0.8f64.powi(k)).collect();
        let mut levinson = Levinson::with_capacity(4);
        let (taps, variance) = levinson.predictor(&lags);
        assert!((variance - 0.36).abs() < 1e-12);
        for (tap, expected) in taps.iter().zip([1.0, -0.8, 0.0, 0.0]) {
            assert!((tap - expected).abs() < 1e-12);
        }
    }
}
