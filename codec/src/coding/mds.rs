//! Reed-Solomon and analogue codes: how they are built and changed, and what a codeword is.

use std::ops::Range;

use super::error::{check_length, check_positions, check_symbols};
use super::field::{dot, norm};
use super::transform::roots_of_unity;
use super::{Error, Evaluation, Field, Solver};

/// An (n, k, n − k + 1) Reed-Solomon code. Over the complex numbers it is an analogue code.
///
/// Each position i has a locator xᵢ and a weight wᵢ, and a word c is a codeword if
///
/// ```text
/// Σ wᵢ·xᵢʲ·cᵢ = 0    for j = 0 … n − k − 1.
/// ```
///
/// Shortening, puncturing, extension and permutation all keep this form, so their results are
/// decoded like any other code.
#[derive(Clone, Debug, PartialEq)]
pub struct MdsCode<F> {
    pub(super) locators: Vec<F>,
    pub(super) weights: Vec<F>,
    pub(super) checks: usize,
    /// If known, an order of which all locators but zero are roots of unity.
    pub(super) period: Option<usize>,
    pub(super) tolerance: f64,
    pub(super) solver: Solver,
    pub(super) evaluation: Evaluation,
}

impl<F: Field> MdsCode<F> {
    /// The words whose [`mattson_solomon`](super::mattson_solomon) transform is zero at a run of
    /// frequencies, which wraps round at the length.
    ///
    /// A complex code can have any length. In GF(q) the length must divide q − 1.
    pub fn cyclic(length: usize, parity_frequencies: Range<usize>) -> Result<Self, Error> {
        let locators = roots_of_unity(length)?;
        let first = parity_frequencies.start % length;
        Self {
            weights: (0..length).map(|i| locators[i * first % length]).collect(),
            locators,
            checks: parity_frequencies.len(),
            period: Some(length),
            tolerance: F::TOLERANCE,
            solver: Solver::default(),
            evaluation: Evaluation::default(),
        }
        .with_a_message()
    }

    /// The code on any distinct elements, zero included, with weights of 1.
    pub fn on_locators(locators: &[F], checks: usize) -> Result<Self, Error> {
        for (position, x) in locators.iter().enumerate() {
            if !x.magnitude().is_finite() || locators[..position].contains(x) {
                return Err(Error::Locator(position));
            }
        }
        Self {
            locators: locators.into(),
            weights: vec![F::ONE; locators.len()],
            checks,
            period: None,
            tolerance: F::TOLERANCE,
            solver: Solver::default(),
            evaluation: Evaluation::default(),
        }
        .with_a_message()
    }

    /// The code whose position i is this code's position `order[i]`.
    pub fn permuted(&self, order: &[usize]) -> Result<Self, Error> {
        check_length(self.length(), order.len())?;
        check_positions(self.length(), order)?;
        Ok(Self {
            locators: order.iter().map(|&i| self.locators[i]).collect(),
            weights: order.iter().map(|&i| self.weights[i]).collect(),
            ..*self
        })
    }

    /// The codewords that end in `count` zeros, without those zeros. The distance stays.
    pub fn shortened(&self, count: usize) -> Result<Self, Error> {
        let length = self.length().saturating_sub(count);
        Self {
            locators: self.locators[..length].into(),
            weights: self.weights[..length].into(),
            ..*self
        }
        .with_a_message()
    }

    /// The codewords without their first `count` symbols. The distance falls by as much.
    pub fn punctured(&self, count: usize) -> Result<Self, Error> {
        self.check_erasure_count(count)?;
        let weights = self.check_without(0..count);
        Ok(Self {
            locators: self.locators[count..].into(),
            weights: weights[count..].into(),
            checks: self.checks - count,
            ..*self
        })
    }

    /// The codewords with one more parity symbol in front. The distance grows by one.
    ///
    /// The new position takes the locator zero, so a code can be extended once. If the parity
    /// frequencies start at 1, the new symbol makes the word add up to zero.
    pub fn extended(&self) -> Result<Self, Error> {
        if self.locators.contains(&F::ZERO) {
            return Err(Error::NotExtensible);
        }
        let weights = self
            .weights
            .iter()
            .zip(&self.locators)
            .map(|(&w, &x)| w / x);
        Ok(Self {
            locators: [&[F::ZERO], &self.locators[..]].concat(),
            weights: std::iter::once(F::ONE).chain(weights).collect(),
            checks: self.checks + 1,
            ..*self
        })
    }

    /// The symbols in a codeword, n.
    pub fn length(&self) -> usize {
        self.locators.len()
    }

    /// The symbols in a message, k.
    pub fn dimension(&self) -> usize {
        self.length() - self.checks
    }

    /// The fewest symbols in which two codewords differ, n − k + 1.
    pub fn distance(&self) -> usize {
        self.checks + 1
    }

    /// The values of the n − k checks. For a cyclic code they are its parity frequencies.
    pub fn syndrome(&self, word: &[F]) -> Result<Vec<F>, Error> {
        Ok(self.spare_syndrome(&self.received(word, &[])?, &[]).0)
    }

    /// Whether the word has the code's length and meets every check, within the tolerance.
    pub fn is_codeword(&self, word: &[F]) -> bool {
        let word = self.received(word, &[]);
        word.is_ok_and(|word| self.meets_spare_checks(&word, &[]))
    }

    /// Checks a word and its erasures, and returns it with zeros in their place.
    pub(super) fn received(&self, word: &[F], erasures: &[usize]) -> Result<Vec<F>, Error> {
        check_length(self.length(), word.len())?;
        self.check_erasures(erasures)?;
        let mut word = word.to_vec();
        erasures.iter().for_each(|&i| word[i] = F::ZERO);
        check_symbols(&word, |symbol| symbol.magnitude().is_finite())?;
        Ok(word)
    }

    pub(super) fn check_erasures(&self, erasures: &[usize]) -> Result<(), Error> {
        check_positions(self.length(), erasures)?;
        self.check_erasure_count(erasures.len())
    }

    pub(super) fn check_erasure_count(&self, erasures: usize) -> Result<(), Error> {
        let checks = self.checks;
        if erasures > checks {
            return Err(Error::TooManyErasures { erasures, checks });
        }
        Ok(())
    }

    /// Multiplies a check, symbol by symbol, by xᵢ − root. The result is a check too, as long as
    /// there are fewer than n − k such factors, and it is zero where the locator is the root.
    pub(super) fn times_factor(&self, check: &[F], root: F) -> Vec<F> {
        let entries = check.iter().zip(&self.locators);
        entries.map(|(&h, &x)| h * (x - root)).collect()
    }

    /// The first check that is zero at all these positions.
    pub(super) fn check_without(&self, positions: impl IntoIterator<Item = usize>) -> Vec<F> {
        let without = |check: Vec<F>, i: usize| self.times_factor(&check, self.locators[i]);
        positions.into_iter().fold(self.weights.clone(), without)
    }

    /// The values of the checks that do not involve the erasures, and the most that noise within
    /// the tolerance could add to each.
    pub(super) fn spare_syndrome(&self, word: &[F], erasures: &[usize]) -> (Vec<F>, Vec<f64>) {
        let noise = self.noise_in(word);
        let mut check = self.check_without(erasures.iter().copied());
        let next = |_| {
            let value = (dot(&check, word), noise * norm(&check));
            check = self.times_factor(&check, F::ZERO);
            value
        };
        (erasures.len()..self.checks).map(next).unzip()
    }

    pub(super) fn meets_spare_checks(&self, word: &[F], erasures: &[usize]) -> bool {
        let (syndrome, limits) = self.spare_syndrome(word, erasures);
        let is_met = |(value, limit): (F, f64)| limit.is_finite() && value.magnitude() <= limit;
        syndrome.into_iter().zip(limits).all(is_met)
    }

    /// The largest change to one of the word's symbols that is not an error.
    pub(super) fn noise_in(&self, word: &[F]) -> f64 {
        self.tolerance * word.iter().map(|c| c.magnitude()).fold(0.0, f64::max)
    }

    fn with_a_message(self) -> Result<Self, Error> {
        let (length, parity) = (self.length(), self.checks);
        if parity >= length {
            return Err(Error::NoMessage { length, parity });
        }
        Ok(self)
    }
}
