//! The inner loops, on vector instructions chosen at run time: AVX2 with FMA, NEON, or none.
//!
//! Correlation, filtering, syndromes and factorisation are all a weighted sum of rows, so one
//! kernel, [`combine`], carries nearly all of the engine's arithmetic.

use pulp::{Arch, Simd};

/// `out[i] = Σₖ weights[k] · data[i + k]`: a correlation, or a filter with its taps reversed.
pub fn correlate(weights: &[f64], data: &[f64], out: &mut [f64]) {
    combine(weights, data, 1, out);
}

/// `out[i] = Σₖ weights[k] · rows[k·stride + i]`.
#[pulp::with_simd(combine = Arch::new())]
#[inline(always)]
pub fn combine_on<'a, S: Simd>(
    simd: S,
    weights: &'a [f64],
    rows: &'a [f64],
    stride: usize,
    out: &'a mut [f64],
) {
    // Eight running sums hide the latency of a fused multiply-add.
    let mut done = combine_tiles::<S, 8>(simd, weights, rows, stride, out, 0);
    done = combine_tiles::<S, 4>(simd, weights, rows, stride, out, done);
    done = combine_tiles::<S, 1>(simd, weights, rows, stride, out, done);
    for (i, sum) in out.iter_mut().enumerate().skip(done) {
        *sum = if stride == 1 {
            dot_on(simd, weights, &rows[i..])
        } else {
            let terms = weights.iter().enumerate();
            terms.map(|(k, w)| w * rows[k * stride + i]).sum()
        };
    }
}

/// Fills `out` from `first` on in tiles of `N` vectors, and returns where the whole tiles end.
#[inline(always)]
fn combine_tiles<S: Simd, const N: usize>(
    simd: S,
    weights: &[f64],
    rows: &[f64],
    stride: usize,
    out: &mut [f64],
    mut first: usize,
) -> usize {
    let width = N * S::F64_LANES;
    while first + width <= out.len() {
        let mut sums = [simd.splat_f64s(0.0); N];
        let mut at = first;
        for &weight in weights {
            let weight = simd.splat_f64s(weight);
            let (row, _) = S::as_simd_f64s(&rows[at..at + width]);
            for i in 0..N {
                sums[i] = simd.mul_add_e_f64s(weight, row[i], sums[i]);
            }
            at += stride;
        }
        let (tile, _) = S::as_mut_simd_f64s(&mut out[first..first + width]);
        tile.copy_from_slice(&sums);
        first += width;
    }
    first
}

/// `Σ a[i] · b[i]` over the shorter of the two.
#[pulp::with_simd(dot = Arch::new())]
#[inline(always)]
pub fn dot_on<'a, S: Simd>(simd: S, a: &'a [f64], b: &'a [f64]) -> f64 {
    let length = a.len().min(b.len());
    let (a, a_rest) = S::as_simd_f64s(&a[..length]);
    let (b, b_rest) = S::as_simd_f64s(&b[..length]);
    let ((a_tiles, a_vectors), (b_tiles, b_vectors)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (a, b) in a_tiles.iter().zip(b_tiles) {
        for i in 0..4 {
            sums[i] = simd.mul_add_e_f64s(a[i], b[i], sums[i]);
        }
    }
    let mut sum = simd.add_f64s(
        simd.add_f64s(sums[0], sums[1]),
        simd.add_f64s(sums[2], sums[3]),
    );
    for (&a, &b) in a_vectors.iter().zip(b_vectors) {
        sum = simd.mul_add_e_f64s(a, b, sum);
    }
    let mut sum = simd.reduce_sum_f64s(sum);
    for (a, b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum
}

/// `out[i] += scale · values[i]` over the shorter of the two.
#[pulp::with_simd(add_scaled = Arch::new())]
#[inline(always)]
pub fn add_scaled_on<'a, S: Simd>(simd: S, scale: f64, values: &'a [f64], out: &'a mut [f64]) {
    let length = values.len().min(out.len());
    let (values, values_rest) = S::as_simd_f64s(&values[..length]);
    let (out, out_rest) = S::as_mut_simd_f64s(&mut out[..length]);
    let scales = simd.splat_f64s(scale);
    for (out, &value) in out.iter_mut().zip(values) {
        *out = simd.mul_add_e_f64s(scales, value, *out);
    }
    for (out, value) in out_rest.iter_mut().zip(values_rest) {
        *out += scale * value;
    }
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;

    const LENGTHS: [usize; 10] = [0, 1, 3, 4, 17, 31, 32, 33, 55, 130];

    fn wave(length: usize, rate: f64) -> Vec<f64> {
        (0..length).map(|i| (rate * (i * i) as f64).cos()).collect()
    }

    fn assert_close(actual: &[f64], expected: &[f64]) {
        for (actual, expected) in actual.iter().zip(expected) {
            assert!((actual - expected).abs() < 1e-12, "{actual} != {expected}");
        }
    }

    #[test]
    fn vector_and_portable_combine_match_the_formula() {
        let rows = wave(8000, 0.37);
        for (count, stride) in [(0, 1), (1, 1), (32, 1), (45, 1), (17, 20), (31, 200)] {
            let weights = wave(count, 1.1);
            for length in LENGTHS {
                let formula: Vec<f64> = (0..length)
                    .map(|i| (0..count).map(|k| weights[k] * rows[k * stride + i]).sum())
                    .collect();
                let (mut vector, mut portable) = (vec![9.0; length], vec![9.0; length]);
                combine(&weights, &rows, stride, &mut vector);
                combine_on(Scalar::new(), &weights, &rows, stride, &mut portable);
                assert_close(&vector, &formula);
                assert_close(&portable, &formula);
            }
        }
    }

    #[test]
    fn vector_and_portable_dot_match_the_formula() {
        for length in LENGTHS {
            let (a, b) = (wave(length, 0.37), wave(length + 2, 1.1));
            let formula = a.iter().zip(&b).map(|(a, b)| a * b).sum();
            assert_close(&[dot(&a, &b), dot_on(Scalar::new(), &a, &b)], &[formula; 2]);
        }
    }

    #[test]
    fn vector_and_portable_add_scaled_match_the_formula() {
        for length in LENGTHS {
            let (values, start) = (wave(length, 0.37), wave(length, 1.1));
            let formula: Vec<f64> = (0..length).map(|i| start[i] - 0.3 * values[i]).collect();
            let (mut vector, mut portable) = (start.clone(), start);
            add_scaled(-0.3, &values, &mut vector);
            add_scaled_on(Scalar::new(), -0.3, &values, &mut portable);
            assert_close(&vector, &formula);
            assert_close(&portable, &formula);
        }
    }
}
