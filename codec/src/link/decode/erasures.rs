//! A set of erased samples with its exact solution, kept up to date as samples join and leave.
//!
//! This is the sweep operator of stepwise regression. At all times it knows what erasing any one
//! more sample, or trusting any erased one again, would do to the evidence: the logarithm of the
//! probability of the block under that set.

use super::habits::Prior;
use super::solution::{MOST, Solution};
use super::subset::{WINDOW, Window};
use super::system::{SPAN, Samples, System};
use crate::BLOCK;
use crate::link::interleave::LANES;
use crate::math::{add_scaled, combine, dot};

/// A sample cannot join once the others leave it less than this share of its precision: rounding
/// would decide.
const INDEPENDENT: f64 = 1e-12;
/// A move must gain this much, so that rounding cannot make the search circle.
const LEAST_GAIN: f64 = 0.2;
/// An erasure is tried this far to each side.
const SLIDE: usize = 3;

pub struct Erasures {
    pub solution: Solution,
    /// Whether each sample is erased, with a margin on each side.
    erased: [bool; SPAN + 2 * LANES],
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
            erased: [false; SPAN + 2 * LANES],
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
        self.erased[at + LANES]
    }

    /// Solves anew for the positions of `guess`. Working from what its errors leave keeps the
    /// precision when the noise is 150 dB under the damage.
    pub fn rebuild(&mut self, system: &System, guess: &Solution) {
        (self.solution.count, self.erased, self.complexity) = (0, [false; SPAN + 2 * LANES], 0.0);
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

    /// The part of a column of the system that the set does not explain.
    fn free_column(&self, system: &System, at: usize) -> Samples {
        let (mut column, mut known) = ([0.0; SPAN], [0.0; SPAN]);
        system.column(at, &mut column);
        let overlaps = self.solution.positions.map(|other| column[other]);
        combine(
            &overlaps[..self.solution.count],
            self.coupling.as_flattened(),
            SPAN,
            &mut known,
        );
        add_scaled(-1.0, &known, &mut column);
        column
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
        let column = self.free_column(system, at);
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
        (self.solution.positions[count], self.erased[at + LANES]) = (at, true);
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
        (self.erased[positions[last] + LANES], *count) = (false, last);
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
                * f64::from(
                    u8::from(self.erased[at + LANES - prior.stride])
                        + u8::from(self.erased[at + LANES + prior.stride]),
                )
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
    fn worth(&self, system: &System, prior: &Prior, index: usize) -> f64 {
        let (variance, at) = (
            self.covariance[index][index].max(f64::MIN_POSITIVE),
            self.solution.positions[index],
        );
        0.5 * (self.solution.errors[index].powi(2) / variance
            - rough_ln(system.error_variance / variance))
            - self.cost(prior, at)
    }

    /// The best move of one erasure to a sample nearby: its place, the sample, and the gain. The
    /// checks are cyclic, so a block's end is near its start.
    fn best_slide(&self, system: &System, prior: &Prior) -> Option<(usize, usize, f64)> {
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
                let lonelier = if at.abs_diff(from) == prior.stride {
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

    /// What the set costs in evidence, whatever it explains.
    pub fn price(&self, system: &System, prior: &Prior) -> f64 {
        let errors = &self.solution.errors[..self.solution.count];
        let costs = self
            .solution
            .iter()
            .map(|(at, _)| prior.costs[at].midpoint(self.cost(prior, at)));
        0.5 * (dot(errors, errors) / system.error_variance + self.complexity) + costs.sum::<f64>()
    }

    /// Removes, slides and adds erasures while that gains evidence. False if nothing did.
    pub fn climb(&mut self, system: &System, prior: &Prior) -> bool {
        let start = self.work;
        while self.work < start + 2 * MOST
            && (self.remove_weakest(system, prior)
                || self.slide_best(system, prior)
                || self.add_best(system, prior, LEAST_GAIN))
        {}
        self.work > start
    }

    /// Erases the best sample, if that gains more than `least`.
    pub fn add_best(&mut self, system: &System, prior: &Prior, least: f64) -> bool {
        self.best_addition(system, prior)
            .is_some_and(|(at, gain)| gain > least && self.add(system, at))
    }

    /// What the set leaves of the system at `places`, none of which is erased.
    pub fn window(&mut self, system: &System, prior: &Prior, places: &[usize; WINDOW]) -> Window {
        self.work += 2 * WINDOW;
        let row = |at: usize| {
            let column = self.free_column(system, at);
            places.map(|other| column[other] * system.error_variance)
        };
        Window {
            matrix: places.map(row),
            gradient: places.map(|at| self.gradient[at] * system.error_variance.sqrt()),
            neighbourly: if prior.stride == 1 {
                prior.neighbourly
            } else {
                0.0
            },
        }
    }

    /// Trusts the erasure that is worth least again, if it is worth nothing.
    pub fn remove_weakest(&mut self, system: &System, prior: &Prior) -> bool {
        self.remove_weakest_of(system, prior, |_, _| true)
    }

    /// The same among the ends of runs, so that runs stay whole.
    pub fn trim_weakest(&mut self, system: &System, prior: &Prior) -> bool {
        self.remove_weakest_of(system, prior, |set, at| {
            !(set.erased[at + LANES - 1] && set.contains(at + 1))
        })
    }

    fn remove_weakest_of(
        &mut self,
        system: &System,
        prior: &Prior,
        may_go: impl Fn(&Self, usize) -> bool,
    ) -> bool {
        let places =
            (0..self.solution.count).filter(|&index| may_go(self, self.solution.positions[index]));
        let worths = places.map(|index| (index, self.worth(system, prior, index)));
        let weakest = worths
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|weakest| weakest.1 < -LEAST_GAIN);
        weakest
            .inspect(|&(index, _)| self.remove(system, index))
            .is_some()
    }

    fn slide_best(&mut self, system: &System, prior: &Prior) -> bool {
        let Some((index, at, _)) = self
            .best_slide(system, prior)
            .filter(|slide| slide.2 > LEAST_GAIN)
        else {
            return false;
        };
        self.remove(system, index);
        self.add(system, at);
        true
    }
}

/// The natural logarithm to within 0.03, from the bits of a positive number.
pub fn rough_ln(value: f64) -> f64 {
    (value.to_bits() as i64 as f64 / (1u64 << 52) as f64 - 1022.957) * std::f64::consts::LN_2
}
