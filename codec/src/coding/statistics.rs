//! How many codewords a Reed-Solomon code has of each weight, and how often its decoder is wrong.

use super::{Error, Gf, MdsCode};

/// What becomes of a word in [`MdsCode::decode`]. The three add up to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Probabilities {
    /// The decoder returns the codeword that was sent.
    pub correct: f64,
    /// It returns [`Error::Undecodable`].
    pub failure: f64,
    /// It returns another codeword.
    pub wrong: f64,
}

impl<const Q: usize, const MODULUS: usize> MdsCode<Gf<Q, MODULUS>> {
    /// For each weight from 0 to n, the decimal logarithm of the number of codewords with that many
    /// symbols that are not zero, or −∞ if there are none. The numbers themselves overflow `f64`.
    pub fn log10_weight_distribution(&self) -> Vec<f64> {
        let (n, d, q) = (self.length(), self.distance(), Q as f64);
        let choose = log10_binomials(n);
        let count = |weight: usize| {
            if weight < d {
                return if weight == 0 { 0.0 } else { f64::NEG_INFINITY };
            }
            // Σ (−1)ʲ·C(weight − 1, j)·q⁻ʲ. Its terms shrink, as no weight exceeds q.
            let (mut sum, mut term) = (0.0, 1.0);
            for j in 1..=weight - d + 1 {
                sum += term;
                term *= -((weight - j) as f64) / (j as f64 * q);
            }
            choose(n, weight) + ((q - 1.0) * sum).log10() + log10_power(q, weight - d)
        };
        (0..=n).map(count).collect()
    }

    /// The decoder's odds if each symbol is wrong with this probability, and is then equally likely
    /// to be any other. For t correctable errors it takes about n·t³/6 steps.
    pub fn probabilities(&self, symbol_error_rate: f64) -> Result<Probabilities, Error> {
        let (n, t, q, p) = (self.length(), self.checks / 2, Q as f64, symbol_error_rate);
        if !(0.0..=1.0).contains(&p) {
            return Err(Error::OutOfRange(p));
        }
        let choose = log10_binomials(n);
        let one_pattern =
            |weight| log10_power(p / (q - 1.0), weight) + log10_power(1.0 - p, n - weight);
        let any_pattern = |weight| {
            10_f64.powf(choose(n, weight) + log10_power(q - 1.0, weight) + one_pattern(weight))
        };
        // An error pattern lies within t of a codeword if it has zeroed some of that codeword's
        // symbols, changed some to other values, and added some where the codeword is zero.
        let mut wrong = 0.0;
        for (weight, codewords) in self
            .log10_weight_distribution()
            .into_iter()
            .enumerate()
            .skip(self.distance())
        {
            for zeroed in 0..=t {
                for changed in 0..=t - zeroed {
                    for added in 0..=(t - zeroed - changed).min(n - weight) {
                        let patterns = choose(weight, zeroed)
                            + (choose(weight - zeroed, changed) + log10_power(q - 2.0, changed))
                            + (choose(n - weight, added) + log10_power(q - 1.0, added));
                        wrong += 10_f64
                            .powf(codewords + patterns + one_pattern(weight - zeroed + added));
                    }
                }
            }
        }
        let beyond_reach: f64 = (t + 1..=n).map(any_pattern).sum();
        Ok(Probabilities {
            correct: (0..=t).map(any_pattern).sum::<f64>().min(1.0),
            failure: (beyond_reach - wrong).max(0.0),
            wrong,
        })
    }
}

/// The logarithm of "n choose k", for k ≤ n ≤ largest.
fn log10_binomials(largest: usize) -> impl Fn(usize, usize) -> f64 {
    let mut factorials = vec![0.0; largest + 1];
    for n in 1..=largest {
        factorials[n] = factorials[n - 1] + (n as f64).log10();
    }
    move |n, k| factorials[n] - factorials[k] - factorials[n - k]
}

/// With 0⁰ = 1.
fn log10_power(base: f64, exponent: usize) -> f64 {
    if exponent == 0 {
        0.0
    } else {
        exponent as f64 * base.log10()
    }
}
