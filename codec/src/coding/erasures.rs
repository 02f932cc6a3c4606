//! Encoding and erasure decoding, which are one job: solving for symbols in known positions.

use super::error::check_length;
use super::field::dot;
use super::{Error, Field, MdsCode};

impl<F: Field> MdsCode<F> {
    /// The codeword that ends in the message.
    ///
    /// In a long complex code, adjacent parity is far larger than the message. Choose spread
    /// positions with [`fill_erasures`](Self::fill_erasures) there.
    pub fn encode(&self, message: &[F]) -> Result<Vec<F>, Error> {
        check_length(self.dimension(), message.len())?;
        let parity: Vec<_> = (0..self.checks).collect();
        self.fill_erasures(&[&vec![F::ZERO; self.checks], message].concat(), &parity)
    }

    /// The codeword that agrees with the word outside the erasures, whose values are ignored.
    ///
    /// With n − k erasures this is a systematic encoder with its parity in those positions. With
    /// fewer, the other checks verify the word. It takes about n·(n − k) steps.
    ///
    /// ```
    /// use clickmend_codec::coding::{Complex64, MdsCode};
    ///
    /// let code = MdsCode::cyclic(32, 14..18)?;
    /// let signal: Vec<_> = (0..32).map(|n| Complex64::from(f64::from(n).sin())).collect();
    /// let sent = code.fill_erasures(&signal, &[0, 8, 16, 24])?;
    ///
    /// let mut received = sent.clone();
    /// received[5] = Complex64::ZERO;
    /// assert!((code.fill_erasures(&received, &[5])?[5] - signal[5]).norm() < 1e-9);
    /// # Ok::<(), clickmend_codec::coding::Error>(())
    /// ```
    pub fn fill_erasures(&self, word: &[F], erasures: &[usize]) -> Result<Vec<F>, Error> {
        let word = self.received(word, erasures)?;
        if !self.meets_spare_checks(&word, erasures) {
            return Err(Error::Undecodable);
        }
        self.settled(self.solved(word, erasures, erasures.len()), erasures)
    }

    /// The check matrix in echelon form: one row for each position, which is zero at all the
    /// positions before it.
    ///
    /// Each row is the one above times xᵢ − xₚ, symbol by symbol, so nothing is eliminated.
    pub fn echelon_checks(&self, positions: &[usize]) -> Result<Vec<Vec<F>>, Error> {
        self.check_erasures(positions)?;
        Ok(self.echelon(positions))
    }

    fn echelon(&self, positions: &[usize]) -> Vec<Vec<F>> {
        let mut row = self.weights.clone();
        let next_row = |&position: &usize| {
            let below = self.times_factor(&row, self.locators[position]);
            std::mem::replace(&mut row, below)
        };
        positions.iter().map(next_row).collect()
    }

    /// Solves for `count` symbols, the erasures among them, from the last row to the first.
    fn solved(&self, mut word: Vec<F>, erasures: &[usize], count: usize) -> Vec<F> {
        let positions = self.spread(erasures, count);
        positions.iter().for_each(|&i| word[i] = F::ZERO);
        for (row, &i) in self.echelon(&positions).iter().zip(&positions).rev() {
            word[i] = -dot(row, &word) / row[i];
        }
        word
    }

    /// Makes a corrected word a codeword. Filling amplifies noise, which can then break the spare
    /// checks: if so, they are spent on further positions, which take up the noise.
    pub(super) fn settled(&self, word: Vec<F>, erasures: &[usize]) -> Result<Vec<F>, Error> {
        if self.is_codeword(&word) {
            return Ok(word);
        }
        self.solved_with_every_check(word, erasures)
    }

    pub(super) fn solved_with_every_check(
        &self,
        word: Vec<F>,
        erasures: &[usize],
    ) -> Result<Vec<F>, Error> {
        let word = self.solved(word, erasures, self.checks);
        self.is_codeword(&word)
            .then_some(word)
            .ok_or(Error::Precision)
    }

    /// The `first` positions and then others, `count` in all, each as far as can be from those
    /// before it. This, Leja's order, keeps the echelon rows from amplifying rounding errors.
    pub(super) fn spread(&self, first: &[usize], count: usize) -> Vec<usize> {
        if F::TOLERANCE == 0.0 && count == first.len() {
            return first.into();
        }
        let others = (0..self.length()).filter(|i| !first.contains(i));
        let mut order: Vec<_> = first
            .iter()
            .copied()
            .chain(others)
            .map(|i| (i, 0.0))
            .collect();
        for step in 0..count {
            let end = if step < first.len() {
                first.len()
            } else {
                order.len()
            };
            order[step..end].sort_by(|a, b| f64::total_cmp(&b.1, &a.1));
            let chosen = self.locators[order[step].0];
            for (i, log_distance) in &mut order[step + 1..] {
                *log_distance += (self.locators[*i] - chosen).magnitude().ln();
            }
        }
        order[..count].iter().map(|&(i, _)| i).collect()
    }
}
