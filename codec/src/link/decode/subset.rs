//! The best few samples to erase within a short window, by trying every choice.
//!
//! One sample at a time, close errors are mistaken for their neighbours. This search cannot be.

use super::erasures::rough_ln;

/// The window's length, and the most samples that are chosen from it.
pub const WINDOW: usize = 20;
pub const DEPTH: usize = 4;

type Row = [f64; WINDOW];

/// The normal equations of the window, given all erasures outside it, in units of the errors' size.
pub struct Window {
    pub matrix: [Row; WINDOW],
    pub gradient: Row,
    /// What a sample costs less if the one before it is chosen too.
    pub neighbourly: f64,
}

/// A choice: a bit for each sample of the window.
#[derive(Clone, Copy)]
pub struct Choice {
    pub mask: u32,
    evidence: f64,
}

impl Window {
    /// The best choice of each size.
    pub fn best_choices(&self) -> [Choice; DEPTH] {
        let mut best = [Choice {
            mask: 0,
            evidence: f64::NEG_INFINITY,
        }; DEPTH];
        let precision = std::array::from_fn(|at| self.matrix[at][at]);
        self.extend(
            Choice {
                mask: 0,
                evidence: 0.0,
            },
            &mut [[0.0; WINDOW]; DEPTH],
            &self.gradient,
            &precision,
            &mut best,
        );
        best
    }

    /// Tries each later sample as the next of `choice`. `factor` holds the Cholesky rows of the
    /// choice, and `gradient` and `precision` are what it leaves to the other samples.
    fn extend(
        &self,
        choice: Choice,
        factor: &mut [Row; DEPTH],
        gradient: &Row,
        precision: &Row,
        best: &mut [Choice; DEPTH],
    ) {
        let depth = choice.mask.count_ones() as usize;
        let first = (u32::BITS - choice.mask.leading_zeros()) as usize;
        for at in (first..WINDOW).filter(|&at| precision[at] > 1e-12 * self.matrix[at][at]) {
            let discount = if depth > 0 && at == first {
                self.neighbourly
            } else {
                0.0
            };
            let gain =
                0.5 * (gradient[at].powi(2) / precision[at] - rough_ln(precision[at])) + discount;
            let longer = Choice {
                mask: choice.mask | 1 << at,
                evidence: choice.evidence + gain,
            };
            if longer.evidence > best[depth].evidence {
                best[depth] = longer;
            }
            if depth + 1 < DEPTH {
                let (scale, mut row) = (precision[at].sqrt().recip(), self.matrix[at]);
                for earlier in &factor[..depth] {
                    row = std::array::from_fn(|i| row[i] - earlier[at] * earlier[i]);
                }
                let row = row.map(|entry| entry * scale);
                factor[depth] = row;
                let gradient = std::array::from_fn(|i| gradient[i] - gradient[at] * scale * row[i]);
                self.extend(
                    longer,
                    factor,
                    &gradient,
                    &std::array::from_fn(|i| precision[i] - row[i] * row[i]),
                    best,
                );
            }
        }
    }
}
