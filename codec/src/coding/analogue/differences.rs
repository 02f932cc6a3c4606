//! Newton's divided differences as a syndrome.

use itertools::Itertools;

use crate::coding::polynomial::product_of_differences;
use crate::coding::{Complex64, Decoded, Error, MdsCode};

impl MdsCode<Complex64> {
    /// Henkel's syndrome: value i is zero if the k + 1 symbols from position i on are all correct.
    ///
    /// Up to a factor for each position, a codeword is a polynomial of degree under k at the
    /// locators, and these are its kth divided differences. They suit short codes, as each order
    /// of difference amplifies rounding.
    pub fn divided_differences(&self, word: &[Complex64]) -> Result<Vec<Complex64>, Error> {
        Ok(differences(self.points(word)?, self.dimension()))
    }

    /// Corrects up to n − k − 1 errors, by seeking k + 1 symbols whose divided difference is zero.
    ///
    /// It fails only if the errors' values conspire to fit another codeword, which random values
    /// almost never do. A code with over 100,000 such sets is [`Error::SearchTooLarge`].
    pub fn decode_by_differences(&self, word: &[Complex64]) -> Result<Decoded<Complex64>, Error> {
        let points = self.points(word)?;
        let order = self.dimension();
        if !self.can_try_every_set(self.checks.saturating_sub(1)) {
            return Err(Error::SearchTooLarge);
        }
        let with_difference = |set: Vec<usize>| {
            let chosen = set.iter().map(|&i| points[i]).collect();
            (differences(chosen, order)[0].norm(), set)
        };
        let sets = (0..self.length())
            .combinations(order + 1)
            .map(with_difference);
        let suspects: Vec<usize> = match sets.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, correct)) => (0..self.length())
                .filter(|i| !correct.contains(i))
                .collect(),
            None => Vec::new(),
        };
        Ok(self.decoded(word, self.fill_erasures(word, &suspects)?, suspects))
    }

    /// Each locator, with the value that the word gives the polynomial there.
    fn points(&self, word: &[Complex64]) -> Result<Vec<(Complex64, Complex64)>, Error> {
        let word = self.received(word, &[])?;
        let point = |(i, &x): (usize, &Complex64)| {
            let derivative = product_of_differences(&self.locators, x);
            (x, word[i] * self.weights[i] * derivative)
        };
        Ok(self.locators.iter().enumerate().map(point).collect())
    }
}

fn differences(points: Vec<(Complex64, Complex64)>, order: usize) -> Vec<Complex64> {
    let (nodes, mut values): (Vec<_>, Vec<_>) = points.into_iter().unzip();
    for span in 1..=order {
        for i in 0..nodes.len() - span {
            values[i] = (values[i + 1] - values[i]) / (nodes[i + span] - nodes[i]);
        }
        values.pop();
    }
    values
}
