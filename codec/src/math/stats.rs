//! Levels of a slice, which are zero for an empty one, and other small statistics.

use super::dot;

pub fn mean(values: &[f64]) -> f64 {
    fold(values, |sum, value| sum + value, |a, b| a + b) / values.len().max(1) as f64
}

/// The mean square.
pub fn power(values: &[f64]) -> f64 {
    dot(values, values) / values.len().max(1) as f64
}

/// The mean square of the first difference, which weighs frequencies more as the ear does.
pub fn difference_power(values: &[f64]) -> f64 {
    let [_, later @ ..] = values else { return 0.0 };
    let earlier = &values[..later.len()];
    let energy = dot(later, later) + dot(earlier, earlier) - 2.0 * dot(later, earlier);
    energy.max(0.0) / later.len().max(1) as f64
}

/// The multiple of `other` that fits `values` best in the first difference, or zero if there is none.
pub fn difference_share(values: &[f64], other: &[f64]) -> f64 {
    /// A channel much fainter than the one it is to explain would only bring its noise.
    const MOST: f64 = 2.0;
    let product = |x: &[f64], y: &[f64]| {
        dot(&x[1..], &y[1..]) + dot(&x[..x.len() - 1], y) - dot(&x[1..], y) - dot(x, &y[1..])
    };
    let share = product(values, other) / product(other, other);
    if share.is_finite() {
        share.clamp(-MOST, MOST)
    } else {
        0.0
    }
}

/// The largest magnitude.
pub fn peak(values: &[f64]) -> f64 {
    let larger = |a: f64, b: f64| if b > a { b } else { a };
    fold(values, |peak, value| larger(peak, value.abs()), larger)
}

/// Where the largest magnitude is.
pub fn peak_index(values: &[f64]) -> usize {
    let peak = peak(values);
    values
        .iter()
        .position(|value| value.abs() == peak)
        .unwrap_or(0)
}

/// The lower median. It reorders the values.
pub fn median(values: &mut [f64]) -> f64 {
    match values.len() {
        0 => 0.0,
        count => {
            *values
                .select_nth_unstable_by((count - 1) / 2, f64::total_cmp)
                .1
        }
    }
}

/// A fold from zero in independent lanes, which the compiler can keep in vectors.
#[inline(always)]
fn fold(values: &[f64], step: impl Fn(f64, f64) -> f64, join: impl Fn(f64, f64) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for chunk in chunks {
        for i in 0..8 {
            lanes[i] = step(lanes[i], chunk[i]);
        }
    }
    let joined = lanes.into_iter().fold(0.0, join);
    rest.iter().fold(joined, |total, &value| step(total, value))
}
