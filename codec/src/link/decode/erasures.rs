//! A set of erased samples with its exact solution, kept up to date as samples join and leave.
//!
//! This is the sweep operator of stepwise regression. At all times it knows what erasing any one
//! more sample, or trusting any erased one again, would do to the evidence: the logarithm of the
//! probability of the block under that set.

use std::ops::Range;

use super::system::{Remainder, SPAN, Samples, System};
use crate::BLOCK;
use crate::math::{add_scaled, combine, dot};

/// The most samples that can be erased, those of the next block included.
pub const MOST: usize = 48;
/// A sample cannot join once the others leave it less than this share of its precision: rounding
/// would decide.
const INDEPENDENT: f64 = 1e-12;
/// An erasure is tried this far to each side.
const SLIDE: usize = 3;

/// What a sample's being damaged costs, in nats.
pub struct Prior {
    pub costs: Samples,
    /// Damage comes in bursts, so an erasure costs this much less for each erased neighbour.
    pub neighbourly: f64,
    /// Samples from here on are known to be good.
    pub suspects: usize,
}

/// The positions and errors of a set, without what it takes to change it.
#[derive(Clone, Copy)]
pub struct Solution {
    pub count: usize,
    pub positions: [usize; MOST],
    pub errors: [f64; MOST],
}

impl Solution {
    pub const EMPTY: Self = Self {
        count: 0,
        positions: [0; MOST],
        errors: [0.0; MOST],
    };

    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.positions[..self.count]
            .iter()
            .copied()
            .zip(self.errors)
    }

    /// The runs of erasures, in order, within which none is more than `gap` after the last.
    pub fn clusters(&self, gap: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let mut sorted = self.positions;
        sorted[..self.count].sort_unstable();
        let mut rest = sorted.into_iter().take(self.count).peekable();
        std::iter::from_fn(move || {
            let first = rest.next()?;
            let mut last = first;
            while let Some(next) = rest.next_if(|next| next - last <= gap) {
                last = next;
            }
            Some(first..last + 1)
        })
    }

    pub fn without(&self, positions: &Range<usize>) -> Self {
        self.iter()
            .filter(|(at, _)| !positions.contains(at))
            .collect()
    }

    /// Whether both erase the same samples of the block.
    pub fn erases_as(&self, other: &Self) -> bool {
        let mask = |solution: &Self| {
            solution
                .in_block()
                .fold(0u128, |mask, (at, _)| mask | 1 << at)
        };
        mask(self) == mask(other)
    }

    /// The erasures that lie in the block itself.
    pub fn in_block(&self) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        self.iter().filter(|&(at, _)| at < BLOCK)
    }
}

impl FromIterator<(usize, f64)> for Solution {
    fn from_iter<I: IntoIterator<Item = (usize, f64)>>(erasures: I) -> Self {
        let mut solution = Self::EMPTY;
        for (at, error) in erasures.into_iter().take(MOST) {
            (
                solution.positions[solution.count],
                solution.errors[solution.count],
            ) = (at, error);
            solution.count += 1;
        }
        solution
    }
}

pub struct Erasures {
    pub solution: Solution,
    /// Whether each sample is erased, with one that is not on each side.
    erased: [bool; SPAN + 2],
    /// With M the system's matrix and S the set: M_SS⁻¹·M_S, and M_SS⁻¹, the errors' covariance.
    coupling: Vec<Samples>,
    covariance: Vec<[f64; MOST]>,
    /// For each sample: the gradient, and the precision that the set leaves it and that it has alone.
    gradient: Samples,
    precision: Samples,
    diagonal: Samples,
    /// The logarithm of det(v·M_SS).
    complexity: f64,
    /// Samples added or removed, which is what the time goes into.
    pub work: usize,
}

impl Erasures {
    pub fn new() -> Self {
        Self {
            solution: Solution::EMPTY,
            erased: [false; SPAN + 2],
            coupling: vec![[0.0; SPAN]; MOST],
            covariance: vec![[0.0; MOST]; MOST],
            gradient: [0.0; SPAN],
            precision: [0.0; SPAN],
            diagonal: [0.0; SPAN],
            complexity: 0.0,
            work: 0,
        }
    }

    pub fn contains(&self, at: usize) -> bool {
        self.erased[at + 1]
    }

    /// Solves anew for the positions of `guess`. Working from what its errors leave keeps the
    /// precision when the noise is 150 dB under the damage.
    pub fn rebuild(&mut self, system: &System, guess: &Solution) {
        (self.solution.count, self.erased, self.complexity) = (0, [false; SPAN + 2], 0.0);
        system.diagonal(&mut self.diagonal);
        self.precision = self.diagonal;
        system.gradient(&system.remainder(guess.iter()), &mut self.gradient);
        guess
            .iter()
            .for_each(|(at, error)| self.gradient[at] -= error / system.error_variance);
        let mut kept = Solution::EMPTY;
        for (at, error) in guess.iter() {
            if self.add(system, at) {
                (kept.positions[kept.count], kept.errors[kept.count]) = (at, error);
                kept.count += 1;
            }
        }
        if kept.count < guess.count {
            return self.rebuild(system, &kept);
        }
        add_scaled(1.0, &guess.errors[..guess.count], &mut self.solution.errors);
    }

    /// Erases a sample, unless it is erased already or there is no room.
    pub fn add(&mut self, system: &System, at: usize) -> bool {
        let count = self.solution.count;
        if count == MOST
            || self.contains(at)
            || self.precision[at] <= INDEPENDENT * self.diagonal[at]
        {
            return false;
        }
        let (mut column, mut known) = ([0.0; SPAN], [0.0; SPAN]);
        system.column(at, &mut column);
        let overlaps = self.solution.positions.map(|other| column[other]);
        combine(
            &overlaps[..count],
            self.coupling.as_flattened(),
            SPAN,
            &mut known,
        );
        add_scaled(-1.0, &known, &mut column);
        let pivot = column[at];
        if pivot <= INDEPENDENT * self.diagonal[at] {
            self.precision[at] = 0.0;
            return false;
        }

        let (error, inverse) = (self.gradient[at] / pivot, 1.0 / pivot);
        let mut shares = [0.0; MOST];
        for (share, row) in shares.iter_mut().zip(&mut self.coupling[..count]) {
            *share = row[at];
            add_scaled(-*share * inverse, &column, row);
        }
        (shares[count], self.solution.errors[count]) = (-1.0, 0.0);
        self.covariance[count].fill(0.0);
        for (row, share) in self.covariance[..=count].iter_mut().zip(shares) {
            row[count] = 0.0;
            add_scaled(share * inverse, &shares[..=count], row);
        }
        add_scaled(-error, &shares[..=count], &mut self.solution.errors);
        add_scaled(-error, &column, &mut self.gradient);
        for ((precision, coupling), entry) in self
            .precision
            .iter_mut()
            .zip(&mut self.coupling[count])
            .zip(column)
        {
            *coupling = entry * inverse;
            *precision -= entry * *coupling;
        }
        (self.solution.positions[count], self.erased[at + 1]) = (at, true);
        self.solution.count += 1;
        self.complexity += (pivot * system.error_variance).ln();
        self.work += 1;
        true
    }

    /// Trusts the erasure in place `index` of the solution again. The last one takes its place.
    pub fn remove(&mut self, system: &System, index: usize) {
        let last = self.solution.count - 1;
        let Solution {
            positions,
            errors,
            count,
        } = &mut self.solution;
        positions.swap(index, last);
        errors.swap(index, last);
        self.coupling.swap(index, last);
        self.covariance.swap(index, last);
        self.covariance[..=last]
            .iter_mut()
            .for_each(|row| row.swap(index, last));

        let (coupling, covariance) = (self.coupling[last], self.covariance[last]);
        let (precision, error) = (1.0 / covariance[last].max(f64::MIN_POSITIVE), errors[last]);
        for other in 0..last {
            let share = covariance[other] * precision;
            add_scaled(-share, &coupling, &mut self.coupling[other]);
            add_scaled(-share, &covariance[..last], &mut self.covariance[other]);
            errors[other] -= share * error;
        }
        add_scaled(error * precision, &coupling, &mut self.gradient);
        for (entry, coupling) in self.precision.iter_mut().zip(coupling) {
            *entry += coupling * coupling * precision;
        }
        (self.erased[positions[last] + 1], *count) = (false, last);
        self.complexity -= (precision * system.error_variance).ln();
        self.work += 1;
    }

    /// Trusts the sample at a position again, if it is erased.
    pub fn remove_at(&mut self, system: &System, at: usize) {
        let index = self.solution.iter().position(|(erased, _)| erased == at);
        index
            .into_iter()
            .for_each(|index| self.remove(system, index));
    }

    fn cost(&self, prior: &Prior, at: usize) -> f64 {
        prior.costs[at]
            - prior.neighbourly
                * f64::from(u8::from(self.erased[at]) + u8::from(self.erased[at + 2]))
    }

    /// The best sample to erase, and the evidence that it gains.
    pub fn best_addition(&self, system: &System, prior: &Prior) -> Option<(usize, f64)> {
        let mut best = None;
        let mut most = f64::NEG_INFINITY;
        for at in 0..prior.suspects {
            let (precision, fit) = (self.precision[at], 0.5 * self.gradient[at].powi(2));
            if precision > INDEPENDENT * self.diagonal[at] && !self.contains(at) {
                let price =
                    0.5 * rough_ln(precision * system.error_variance) + self.cost(prior, at);
                if fit > (most + price) * precision {
                    most = fit / precision - price;
                    best = Some((at, most));
                }
            }
        }
        best
    }

    /// The evidence that the erasure in place `index` is worth.
    pub fn worth(&self, system: &System, prior: &Prior, index: usize) -> f64 {
        let (variance, at) = (
            self.covariance[index][index].max(f64::MIN_POSITIVE),
            self.solution.positions[index],
        );
        0.5 * (self.solution.errors[index].powi(2) / variance
            - rough_ln(system.error_variance / variance))
            - self.cost(prior, at)
    }

    /// The place of the erasure that is worth least, and its worth.
    pub fn weakest(&self, system: &System, prior: &Prior) -> Option<(usize, f64)> {
        let worths =
            (0..self.solution.count).map(|index| (index, self.worth(system, prior, index)));
        worths.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The best move of one erasure to a sample nearby: its place, the sample, and the gain. The
    /// checks are cyclic, so a block's end is near its start.
    pub fn best_slide(&self, system: &System, prior: &Prior) -> Option<(usize, usize, f64)> {
        let mut best: Option<(usize, usize, f64)> = None;
        for (index, (from, error)) in self
            .solution
            .iter()
            .enumerate()
            .filter(|(_, (at, _))| *at < BLOCK)
        {
            let (worth, freed) = (
                self.worth(system, prior, index),
                1.0 / self.covariance[index][index],
            );
            for at in (from + BLOCK - SLIDE..=from + BLOCK + SLIDE).map(|at| at % BLOCK) {
                let coupling = self.coupling[index][at];
                let precision = self.precision[at] + coupling * coupling * freed;
                if self.contains(at) || precision <= INDEPENDENT * self.diagonal[at] {
                    continue;
                }
                let fit = (self.gradient[at] + coupling * error * freed).powi(2) / precision;
                let lonelier = if at.abs_diff(from) == 1 {
                    prior.neighbourly
                } else {
                    0.0
                };
                let gain = 0.5 * (fit - rough_ln(precision * system.error_variance))
                    - self.cost(prior, at)
                    - lonelier
                    - worth;
                if best.is_none_or(|best| gain > best.2) {
                    best = Some((index, at, gain));
                }
            }
        }
        best
    }

    /// The largest variance of a solved error in the block.
    pub fn uncertainty(&self) -> f64 {
        let in_block =
            (0..self.solution.count).filter(|&index| self.solution.positions[index] < BLOCK);
        in_block
            .map(|index| self.covariance[index][index])
            .fold(0.0, f64::max)
    }

    /// The evidence, up to a constant of the system. `left` is what the solution leaves.
    pub fn evidence(&self, system: &System, prior: &Prior, left: &Remainder) -> f64 {
        let errors = &self.solution.errors[..self.solution.count];
        let misfit = system.music_misfit(left)
            + system.parity_weight * dot(&left.syndrome, &left.syndrome)
            + dot(errors, errors) / system.error_variance;
        let costs = self
            .solution
            .iter()
            .map(|(at, _)| prior.costs[at].midpoint(self.cost(prior, at)));
        -0.5 * (misfit + self.complexity + system.loudness) - costs.sum::<f64>()
    }
}

/// The natural logarithm to within 0.03, from the bits of a positive number.
fn rough_ln(value: f64) -> f64 {
    (value.to_bits() as i64 as f64 / (1u64 << 52) as f64 - 1022.957) * std::f64::consts::LN_2
}
