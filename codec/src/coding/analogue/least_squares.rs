//! Noisy words with erasures: the nearest codeword, and how much noise reaches it.

use crate::coding::field::dot;
use crate::coding::polynomial::{add_multiple, scaled};
use crate::coding::{Complex64, Error, MdsCode};

impl MdsCode<Complex64> {
    /// The codeword with the least squared distance from the word outside the erasures.
    ///
    /// This is the most likely codeword in white Gaussian noise. Unlike
    /// [`fill_erasures`](Self::fill_erasures), it spends the spare checks on less noise, and so
    /// accepts any word.
    pub fn nearest_codeword(
        &self,
        word: &[Complex64],
        erasures: &[usize],
    ) -> Result<Vec<Complex64>, Error> {
        let mut word = self.received(word, erasures)?;
        for check in self.orthonormal_checks(erasures) {
            set_check(&mut word, &check, Complex64::ZERO);
        }
        self.solved_with_every_check(word, erasures)
    }

    /// The power of the noise in each filled symbol of the
    /// [`nearest_codeword`](Self::nearest_codeword), over that of white noise in the others.
    ///
    /// For n − k positions, it is also the power of parity in them over that of a white message.
    /// It is computed from products, and stays accurate where a solve would not.
    pub fn noise_gains(&self, positions: &[usize]) -> Result<Vec<f64>, Error> {
        self.check_erasures(positions)?;
        let spare = self.orthonormal_checks(positions);
        // Of the checks that involve this position and no other erasure, take the shortest.
        let gain = |&position: &usize| {
            let mut check =
                self.check_without(positions.iter().copied().filter(|&i| i != position));
            let own = std::mem::take(&mut check[position]);
            orthogonalise(&mut check, &spare);
            energy(&check) / own.norm_sqr()
        };
        Ok(positions.iter().map(gain).collect())
    }

    /// The squared distance from the word to its nearest codeword, outside the erasures.
    pub(super) fn squared_distance(&self, word: &[Complex64], erasures: &[usize]) -> f64 {
        let checks = self.orthonormal_checks(erasures);
        checks.iter().map(|check| dot(check, word).norm_sqr()).sum()
    }

    /// An orthonormal basis of the checks that do not involve the erasures, by Arnoldi's method.
    pub(super) fn orthonormal_checks(&self, erasures: &[usize]) -> Vec<Vec<Complex64>> {
        let mut basis: Vec<Vec<Complex64>> = Vec::new();
        for _ in erasures.len()..self.checks {
            let mut check = match basis.last() {
                Some(last) => self.times_factor(last, Complex64::ZERO),
                None => self.check_without(erasures.iter().copied()),
            };
            orthogonalise(&mut check, &basis);
            basis.push(scaled(&check, energy(&check).sqrt().recip().into()));
        }
        basis
    }
}

/// Makes the least change to a word that gives a check of unit length this value.
pub fn set_check(word: &mut [Complex64], check: &[Complex64], value: Complex64) {
    let change = value - dot(check, &*word);
    for (symbol, entry) in word.iter_mut().zip(check) {
        *symbol += change * entry.conj();
    }
}

fn orthogonalise(vector: &mut Vec<Complex64>, basis: &[Vec<Complex64>]) {
    for unit in basis {
        let overlap: Complex64 = vector.iter().zip(unit).map(|(v, u)| v * u.conj()).sum();
        add_multiple(vector, -overlap, 0, unit);
    }
}

fn energy(values: &[Complex64]) -> f64 {
    values.iter().map(Complex64::norm_sqr).sum()
}
