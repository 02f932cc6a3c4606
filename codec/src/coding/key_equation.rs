//! From a syndrome to its error locator.
//!
//! Errors at the locators X₁ … X_L make the syndrome the output of a shift register:
//!
//! ```text
//! Sⱼ + C₁·Sⱼ₋₁ + … + C_L·Sⱼ₋L = 0    where C(x) = Π (1 − Xᵢ·x).
//! ```
//!
//! Each solver finds this locator C, if the syndrome has at least 2L values. A locator always has
//! L + 1 coefficients: its last is zero if an error lies at the locator zero.
//!
//! A `threshold` is the most that noise may have added to one value of the syndrome, and is 0 in a
//! finite field. A sum of such values counts as zero if that much noise could explain it.
//!
//! ```
//! use clickmend_codec::coding::{Field, Gf, MdsCode, key_equation};
//!
//! let code = MdsCode::<Gf<16>>::cyclic(15, 1..5)?;
//! let mut word = code.encode(&[Gf::ONE; 11])?;
//! (word[5], word[9]) = (Gf::exp(3), Gf::ZERO);
//! let locator = key_equation::berlekamp_massey(&code.syndrome(&word)?, 0.0);
//! assert_eq!(code.chien_search(&locator)?, [5, 9]);
//! # Ok::<(), clickmend_codec::coding::Error>(())
//! ```

use std::ops::RangeInclusive;

use super::Field;
use super::field::{dot, norm};
use super::polynomial::{add_multiple, divide, multiply, scaled, trimmed};

/// The Peterson-Gorenstein-Zierler solver: Gaussian elimination on the largest Hankel matrix of
/// the syndrome that is not singular. It takes up to L⁴ steps.
pub fn peterson<F: Field>(syndrome: &[F], threshold: f64) -> Vec<F> {
    let solve = |errors: usize| {
        let windows = syndrome.windows(errors + 1).take(errors);
        let mut rows: Vec<Vec<F>> = windows.map(Vec::from).collect();
        for column in 0..errors {
            let size = |row: &Vec<F>| row[column].magnitude();
            rows[column..].sort_by(|a, b| size(b).total_cmp(&size(a)));
            if size(&rows[column]) <= threshold.max(0.0) {
                return None;
            }
            let pivot = scaled(&rows[column], F::ONE / rows[column][column]);
            for row in &mut rows {
                let factor = -row[column];
                add_multiple(row, factor, 0, &pivot);
            }
            rows[column] = pivot;
        }
        Some(
            rows.iter()
                .rev()
                .map(|row| -row[errors])
                .collect::<Vec<F>>(),
        )
    };
    let taps = (1..=syndrome.len() / 2).rev().find_map(solve);
    [vec![F::ONE], taps.unwrap_or_default()].concat()
}

/// The Berlekamp-Massey algorithm after one value of the syndrome.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step<F> {
    /// How far the register missed the value.
    pub discrepancy: F,
    /// The shortest register that gives all values so far.
    pub locator: Vec<F>,
}

/// The Berlekamp-Massey solver, which takes about L² steps.
///
/// A discrepancy is ignored if it is no larger than the threshold times Σ |Cᵢ|. With a threshold of
/// 0, a noisy syndrome of 2L values always gives a locator of L errors.
pub fn berlekamp_massey<F: Field>(syndrome: &[F], threshold: f64) -> Vec<F> {
    let last = berlekamp_massey_steps(syndrome, threshold).pop();
    last.map_or(vec![F::ONE], |step| step.locator)
}

/// Every step of [`berlekamp_massey`].
pub fn berlekamp_massey_steps<F: Field>(syndrome: &[F], threshold: f64) -> Vec<Step<F>> {
    let mut locator = vec![F::ONE];
    // The register before it last grew, scaled to miss by 1, and the step at which it missed.
    let (mut spare, mut spare_step) = (Vec::new(), 0);
    let step = |j: usize| {
        let discrepancy = dot(&locator, syndrome[..=j].iter().rev());
        if discrepancy.magnitude() > threshold.max(0.0) * norm(&locator) {
            let (before, mut length) = (locator.clone(), locator.len() - 1);
            add_multiple(&mut locator, -discrepancy, j - spare_step, &spare);
            if 2 * length <= j {
                length = j + 1 - length;
                (spare, spare_step) = (scaled(&before, F::ONE / discrepancy), j);
            }
            locator.resize(length + 1, F::ZERO);
        }
        Step {
            discrepancy,
            locator: locator.clone(),
        }
    };
    (0..syndrome.len()).map(step).collect()
}

/// Henkel's bounds on the condition number, in the maximum norm, of the Hankel matrix that the
/// first 2L + 1 values of a syndrome fill.
///
/// They use only what Berlekamp-Massey computes anyway: it factors the matrix's inverse as
/// C·D⁻¹·Cᵀ, with its locators in C and its discrepancies in D. There are no bounds if the matrix,
/// or a leading part of it, is singular.
pub fn condition_bounds<F: Field>(syndrome: &[F]) -> Option<RangeInclusive<f64>> {
    let steps = berlekamp_massey_steps(syndrome, 0.0);
    let even_steps = steps.iter().step_by(2);
    let pivots: Vec<_> = even_steps
        .map(|step| step.discrepancy.magnitude())
        .collect();
    if pivots.is_empty() || !pivots.iter().all(|pivot| pivot.is_normal()) {
        return None;
    }
    // The triangle C, and its inverse by substitution. Their rows end on the diagonal.
    let (mut factor, mut inverse) = (vec![vec![F::ONE]], vec![vec![F::ONE]]);
    for step in steps.iter().skip(1).step_by(2).take(pivots.len() - 1) {
        let row: Vec<F> = step.locator.iter().rev().copied().collect();
        let mut inverse_row = [vec![F::ZERO; inverse.len()], vec![F::ONE]].concat();
        for (&entry, above) in row.iter().zip(&inverse) {
            add_multiple(&mut inverse_row, -entry, 0, above);
        }
        factor.push(row);
        inverse.push(inverse_row);
    }
    let row_and_column_norms = |rows: &[Vec<F>]| {
        let column = |j: usize| rows[j..].iter().map(|row| row[j].magnitude()).sum();
        largest(rows.iter().map(|row| norm(row))) * largest((0..rows.len()).map(column))
    };
    let spread = largest(pivots.iter().copied()) * largest(pivots.iter().map(|d| d.recip()));
    let lower = pivots[0] / pivots.last()? * norm(factor.last()?);
    Some(lower..=row_and_column_norms(&factor) * row_and_column_norms(&inverse) * spread)
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, f64::max)
}

/// What Euclid's algorithm finds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution<F> {
    /// The error locator C.
    pub locator: Vec<F>,
    /// The error evaluator T.
    pub evaluator: Vec<F>,
}

/// The first Euclidean solver: it divides xʳ by the syndrome of r values, and stops half-way.
///
/// The remainder gives the [`evaluator`]. With too many errors there may be no solution.
pub fn euclid<F: Field>(syndrome: &[F], threshold: f64) -> Option<Solution<F>> {
    let modulus = [vec![F::ZERO; syndrome.len()], vec![F::ONE]].concat();
    let [remainder, _, t] = divide_half_way(modulus, syndrome, threshold);
    normalised(&t, &remainder, syndrome, threshold)
}

/// The second Euclidean solver: it seeks the common divisor of xⁿ − 1 and the errors' spectrum,
/// shifted so that the syndrome is its top and the unknown rest does not matter.
///
/// The evaluator is that of the shifted spectrum. There is no solution unless the code's length n
/// exceeds the syndrome's, and there may be none with too many errors.
pub fn euclid_shifted<F: Field>(
    syndrome: &[F],
    length: usize,
    threshold: f64,
) -> Option<Solution<F>> {
    if length <= syndrome.len() {
        return None;
    }
    let modulus = [vec![-F::ONE], vec![F::ZERO; length - 1], vec![F::ONE]].concat();
    let [_, s, t] = divide_half_way(modulus, syndrome, threshold);
    normalised(&t, &s, syndrome, threshold)
}

/// The extended Euclidean algorithm on the modulus and the syndrome, moved up to just under it.
/// Returns remainder = s·modulus + t·syndrome, once the degree has dropped by half the syndrome.
fn divide_half_way<F: Field>(modulus: Vec<F>, syndrome: &[F], threshold: f64) -> [Vec<F>; 3] {
    let degree = modulus.len() - 1;
    let shifted = [&vec![F::ZERO; degree - syndrome.len()], syndrome].concat();
    let mut before = [modulus, vec![F::ONE], Vec::new()];
    let mut now = [trimmed(shifted, threshold), Vec::new(), vec![F::ONE]];
    while now[0].len() > degree - syndrome.len() / 2 {
        let (quotient, remainder) = divide(&before[0], &now[0]);
        for cofactor in [1, 2] {
            let product = multiply(&quotient, &now[cofactor]);
            add_multiple(&mut before[cofactor], -F::ONE, 0, &product);
        }
        before[0] = trimmed(remainder, threshold * norm(&before[2]));
        std::mem::swap(&mut before, &mut now);
    }
    now
}

fn normalised<F: Field>(
    t: &[F],
    evaluator: &[F],
    syndrome: &[F],
    threshold: f64,
) -> Option<Solution<F>> {
    let scale = (t[0] != F::ZERO).then(|| F::ONE / t[0])?;
    let mut locator = scaled(t, scale);
    // An error at the locator zero adds no degree, but the register starts one step later.
    let mut misses = multiply(&locator, syndrome);
    misses.truncate(syndrome.len());
    let length = trimmed(misses, threshold * norm(&locator)).len();
    locator.resize(locator.len().max(length + 1), F::ZERO);
    Some(Solution {
        locator,
        evaluator: trimmed(scaled(evaluator, -scale), 0.0),
    })
}

/// The error evaluator T = −C·S mod x^L, from which Forney's formula gives the errors' values.
pub fn evaluator<F: Field>(syndrome: &[F], locator: &[F]) -> Vec<F> {
    let mut product = multiply(locator, syndrome);
    product.resize(locator.len().saturating_sub(1), F::ZERO);
    scaled(&product, -F::ONE)
}

/// Runs the locator's shift register on from the syndrome, up to `length` values. In a cyclic code
/// of that length they are the errors' whole spectrum, from the first parity frequency on.
pub fn recursive_extension<F: Field>(syndrome: &[F], locator: &[F], length: usize) -> Vec<F> {
    let taps = locator.get(1..).unwrap_or_default();
    let mut spectrum = syndrome.to_vec();
    while spectrum.len() < length {
        spectrum.push(-dot(taps, spectrum.iter().rev()));
    }
    spectrum
}
