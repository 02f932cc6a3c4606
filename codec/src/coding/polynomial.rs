//! Polynomials as slices of coefficients, lowest power first.

use super::Field;

pub fn evaluate<F: Field>(polynomial: &[F], x: F) -> F {
    polynomial.iter().rfold(F::ZERO, |sum, &c| sum * x + c)
}

/// xᵈ·p(1/x), where d is the slice's last index. Unlike p(1/x) it has a value at zero.
pub fn evaluate_reversed<F: Field>(polynomial: &[F], x: F) -> F {
    polynomial.iter().fold(F::ZERO, |sum, &c| sum * x + c)
}

/// Adds factor·x^shift·other, and grows as needed.
pub fn add_multiple<F: Field>(sum: &mut Vec<F>, factor: F, shift: usize, other: &[F]) {
    sum.resize(sum.len().max(shift + other.len()), F::ZERO);
    for (sum, &c) in sum[shift..].iter_mut().zip(other) {
        *sum = *sum + factor * c;
    }
}

pub fn scaled<F: Field>(polynomial: &[F], factor: F) -> Vec<F> {
    polynomial.iter().map(|&c| c * factor).collect()
}

pub fn multiply<F: Field>(a: &[F], b: &[F]) -> Vec<F> {
    let mut product = Vec::new();
    for (shift, &factor) in a.iter().enumerate() {
        add_multiple(&mut product, factor, shift, b);
    }
    product
}

/// The quotient and the remainder. The divisor's last coefficient must not be zero.
pub fn divide<F: Field>(dividend: &[F], divisor: &[F]) -> (Vec<F>, Vec<F>) {
    let degree = divisor.len() - 1;
    let mut remainder = dividend.to_vec();
    let mut quotient = vec![F::ZERO; dividend.len().saturating_sub(degree)];
    for (shift, factor) in quotient.iter_mut().enumerate().rev() {
        *factor = remainder[shift + degree] / divisor[degree];
        add_multiple(&mut remainder, -*factor, shift, divisor);
    }
    remainder.resize(degree, F::ZERO);
    (quotient, remainder)
}

/// Π (x − root).
pub fn from_roots<F: Field>(roots: impl IntoIterator<Item = F>) -> Vec<F> {
    let times_factor = |product: Vec<F>, root: F| multiply(&[-root, F::ONE], &product);
    roots.into_iter().fold(vec![F::ONE], times_factor)
}

/// The product of x − root over the roots other than x. At a root, it is the derivative of
/// [`from_roots`].
pub fn product_of_differences<F: Field>(roots: &[F], x: F) -> F {
    let others = roots.iter().filter(|&&root| root != x);
    others.fold(F::ONE, |product, &root| product * (x - root))
}

/// Without the highest coefficients that are no larger than the threshold.
pub fn trimmed<F: Field>(mut polynomial: Vec<F>, threshold: f64) -> Vec<F> {
    let last = polynomial
        .iter()
        .rposition(|c| c.magnitude() > threshold.max(0.0));
    polynomial.truncate(last.map_or(0, |last| last + 1));
    polynomial
}
