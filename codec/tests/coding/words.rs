//! Words to test with: written out, or drawn from a seeded generator.

use std::f64::consts::TAU;

use clickmend_codec::coding::{Complex64, Evaluation, Field, Gf, Solver};
use fastrand::Rng;

pub const SOLVERS: [Solver; 4] = [
    Solver::Peterson,
    Solver::BerlekampMassey,
    Solver::Euclid,
    Solver::EuclidShifted,
];
pub const EVALUATIONS: [Evaluation; 2] = [Evaluation::Forney, Evaluation::RecursiveExtension];

pub trait Random: Field {
    /// Any element of a finite field, or a complex number of a size near 1.
    fn random(rng: &mut Rng) -> Self;
}

impl<const Q: usize, const MODULUS: usize> Random for Gf<Q, MODULUS> {
    fn random(rng: &mut Rng) -> Self {
        Self::new(rng.usize(..Q) as u16).unwrap()
    }
}

impl Random for Complex64 {
    fn random(rng: &mut Rng) -> Self {
        Self::from_polar(0.5 + rng.f64(), TAU * rng.f64())
    }
}

pub fn random_word<F: Random>(length: usize, rng: &mut Rng) -> Vec<F> {
    (0..length).map(|_| F::random(rng)).collect()
}

/// Distinct positions, in any order.
pub fn positions(length: usize, count: usize, rng: &mut Rng) -> Vec<usize> {
    let mut all: Vec<_> = (0..length).collect();
    rng.shuffle(&mut all);
    all[..count].into()
}

pub fn sorted(positions: &[usize]) -> Vec<usize> {
    let mut positions = positions.to_vec();
    positions.sort_unstable();
    positions
}

/// The word with an error that is not zero at each position.
pub fn damaged<F: Random>(word: &[F], positions: &[usize], rng: &mut Rng) -> Vec<F> {
    let mut word = word.to_vec();
    for &i in positions {
        let mut errors = std::iter::repeat_with(|| F::random(rng));
        word[i] = word[i] + errors.find(|&error| error != F::ZERO).unwrap();
    }
    word
}

/// The word with circular Gaussian noise of this RMS in every symbol.
pub fn noisy(word: &[Complex64], rms: f64, rng: &mut Rng) -> Vec<Complex64> {
    let mut noise = || Complex64::from_polar((-(1.0 - rng.f64()).ln()).sqrt(), TAU * rng.f64());
    word.iter().map(|symbol| symbol + rms * noise()).collect()
}

/// The largest difference between two words of one length.
pub fn gap<F: Field>(a: &[F], b: &[F]) -> f64 {
    assert_eq!(a.len(), b.len());
    let gaps = a.iter().zip(b).map(|(&a, &b)| (a - b).magnitude());
    gaps.max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn squared_distance(a: &[Complex64], b: &[Complex64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).norm_sqr()).sum()
}

/// One symbol for each digit, and zero for any other character.
pub fn digits<const Q: usize, const MODULUS: usize>(text: &str) -> Vec<Gf<Q, MODULUS>> {
    let symbol = |c: char| Gf::new(c.to_digit(10).unwrap_or(0) as u16).unwrap();
    text.chars().map(symbol).collect()
}

/// Symbols as the books print them: "0 1 z z3".
pub fn powers<const Q: usize>(text: &str) -> Vec<Gf<Q>> {
    let symbol = |word: &str| match word.strip_prefix('z') {
        Some("") => Gf::exp(1),
        Some(power) => Gf::exp(power.parse().unwrap()),
        None => digits(word)[0],
    };
    text.split(' ').map(symbol).collect()
}

/// Every word of a length whose symbols have values under `alphabet`.
pub fn every_word<const Q: usize>(length: usize, alphabet: usize) -> Vec<Vec<Gf<Q>>> {
    let symbol = |index: usize, i| Gf::new((index / alphabet.pow(i) % alphabet) as u16).unwrap();
    let word = |index| (0..length as u32).map(|i| symbol(index, i)).collect();
    (0..alphabet.pow(length as u32)).map(word).collect()
}

pub fn weight<F: Field>(word: &[F]) -> usize {
    word.iter().filter(|&&symbol| symbol != F::ZERO).count()
}
