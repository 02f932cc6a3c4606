//! Decoding with a hint of which symbols to distrust, after Dorsch.

use itertools::Itertools;

use crate::coding::error::{check_length, check_symbols};
use crate::coding::{Complex64, Decoded, Error, MdsCode};

/// The standard deviations by which the noise that a codeword implies may exceed its mean. More
/// refuses fewer good words, and lets more bad ones through.
const MARGIN: f64 = 8.0;

impl MdsCode<Complex64> {
    /// Corrects up to n − k − 1 impulses in a word that also has Gaussian noise in every symbol.
    ///
    /// A symbol's `reliability` is the price of calling it an impulse, in nats and not negative:
    /// for example 20 for a symbol that looks sound, and 5 for one that sticks out. A choice of
    /// impulses costs their prices, plus the squared distance of the other symbols from the
    /// [`nearest_codeword`](Self::nearest_codeword) over `noise_rms`². The cheapest one found wins,
    /// unless the noise cannot explain its distance.
    ///
    /// The search erases the n − k − 1 least reliable symbols, and takes back each erasure that is
    /// not worth its price. It repeats this with up to `order` of the trusted symbols erased
    /// instead, least reliable first, to find impulses that the reliabilities missed. The work
    /// grows as n^`order`.
    pub fn decode_by_reliability(
        &self,
        word: &[Complex64],
        reliability: &[f64],
        noise_rms: f64,
        order: usize,
    ) -> Result<Decoded<Complex64>, Error> {
        let word = self.received(word, &[])?;
        check_length(self.length(), reliability.len())?;
        check_symbols(reliability, |price| (0.0..f64::INFINITY).contains(price))?;
        if !(noise_rms > 0.0 && noise_rms.powi(2).is_normal()) {
            return Err(Error::OutOfRange(noise_rms));
        }
        let misfit = |erased: &[usize]| self.squared_distance(&word, erased) / noise_rms.powi(2);
        let price = |erased: &[usize]| erased.iter().map(|&i| reliability[i]).sum::<f64>();
        let mut ranked: Vec<usize> = (0..self.length()).collect();
        ranked.sort_by(|&a, &b| reliability[a].total_cmp(&reliability[b]));

        let most = self.checks.saturating_sub(1);
        let (mut best, mut least) = (Vec::new(), misfit(&[]));
        for swaps in 0..=order.min(most) {
            let (doubted, trusted) = ranked.split_at(most - swaps);
            for swapped in trusted.iter().copied().combinations(swaps) {
                if price(&swapped) >= least {
                    continue;
                }
                let mut erased = [doubted, &swapped].concat();
                let mut left = misfit(&erased);
                // Taking erasures back only adds to the misfit, so a high one ends the trial.
                for index in (0..most).rev() {
                    if left >= least {
                        break;
                    }
                    let position = erased.remove(index);
                    match misfit(&erased) {
                        without if without <= left + reliability[position] => left = without,
                        _ => erased.insert(index, position),
                    }
                }
                if left + price(&erased) < least {
                    (least, best) = (left + price(&erased), erased);
                }
            }
        }

        // Noise alone gives each spare check a misfit with a mean and a variance of 1.
        let spare = (self.checks - best.len()) as f64;
        if misfit(&best) > spare + MARGIN * spare.sqrt() {
            return Err(Error::Undecodable);
        }
        best.sort_unstable();
        Ok(Decoded {
            codeword: self.nearest_codeword(&word, &best)?,
            errors: best,
        })
    }
}
