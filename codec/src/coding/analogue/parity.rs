//! Where to put the parity so that a signal changes least.

use itertools::Itertools;

use crate::coding::field::dot;
use crate::coding::polynomial::{from_roots, product_of_differences};
use crate::coding::{Complex64, Error, Evaluation, MdsCode};

impl MdsCode<Complex64> {
    /// The n − k positions, in order, at which [`fill_erasures`](Self::fill_erasures) makes the
    /// signal a codeword with the least squared change. A decoder need not know them.
    ///
    /// If there are at most 100,000 choices, all are tried. Otherwise the search starts from well
    /// spread positions and moves one at a time while that helps, which finds a local minimum.
    pub fn least_change_positions(&self, signal: &[Complex64]) -> Result<Vec<usize>, Error> {
        let syndrome = self.syndrome(signal)?;
        let mut best = Choice {
            positions: self.spread(&[], self.checks),
            change: f64::INFINITY,
        };
        if self.checks > 0 && self.can_try_every_set(self.checks) {
            for fixed in (0..self.length()).combinations(self.checks - 1) {
                self.try_completions(&syndrome, &fixed, &mut best)?;
            }
        } else {
            let mut before = Vec::new();
            while best.positions != before {
                before.clone_from(&best.positions);
                for moved in &before {
                    let mut fixed = best.positions.clone();
                    fixed.retain(|position| position != moved);
                    self.try_completions(&syndrome, &fixed, &mut best)?;
                }
            }
        }
        Ok(best.positions)
    }

    /// Tries every last position beside n − k − 1 fixed ones, each in n − k steps.
    ///
    /// Alone, the fixed positions would meet all checks but one. The last position takes up what
    /// that one misses by, and Lagrange's formula gives what this asks of the others in turn.
    fn try_completions(
        &self,
        syndrome: &[Complex64],
        fixed: &[usize],
        best: &mut Choice,
    ) -> Result<(), Error> {
        let roots: Vec<_> = fixed.iter().map(|&i| self.locators[i]).collect();
        let alone = self.error_values(syndrome, fixed, Evaluation::Forney)?;
        let miss = dot(syndrome, &from_roots(roots.iter().copied()));
        let share =
            |i: usize| miss / (self.weights[i] * product_of_differences(&roots, self.locators[i]));
        let shares: Vec<_> = fixed.iter().copied().map(share).collect();
        for last in (0..self.length()).filter(|i| !fixed.contains(i)) {
            let value = |i: usize| alone[i] - shares[i] / (self.locators[last] - roots[i]);
            let others: f64 = (0..fixed.len()).map(|i| value(i).norm_sqr()).sum();
            let change = share(last).norm_sqr() + others;
            if change < best.change {
                let positions = [fixed, &[last]].concat();
                *best = Choice { positions, change };
            }
        }
        best.positions.sort_unstable();
        Ok(())
    }
}

struct Choice {
    positions: Vec<usize>,
    /// The energy of the change that parity in these positions makes.
    change: f64,
}
