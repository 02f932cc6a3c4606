//! A set of erased samples with its exact solution, kept up to date as samples join and leave.
//!
//! This is the sweep operator of stepwise regression. At all times it knows what erasing any one
//! more sample, or trusting any erased one again, would do to the evidence: the logarithm of the
//! probability of the block under that set.

use pulp::{Arch, Simd};

use super::habits::Prior;
use super::solution::{MOST, Solution};
use super::subset::{WINDOW, Window};
use super::system::{SPAN, Samples, System};
use crate::BLOCK;
use crate::link::interleave::LANES;
use crate::math::quad::{self, Quad};
use crate::math::{Aligned, add_scaled, combine, dot, larger, vectorised};

/// A sample cannot join once the others leave it less than this share of its precision: rounding
/// would decide.
pub const INDEPENDENT: f64 = 1e-12;
/// A move must gain this much, so that rounding cannot make the search circle.
const LEAST_GAIN: f64 = 0.2;
/// An erasure is tried this far to each side.
const SLIDE: usize = 3;

/// Rows are worked on in tiles of this many quads, which stay in registers.
const TILE: usize = 8;
type Tile = [Quad; TILE];

pub struct Erasures {
    pub solution: Solution,
    /// 1 for each erased sample, with a margin on each side.
    erased: [f64; SPAN + 2 * LANES],
    /// The tiles that hold samples in doubt. The rest of every row is not kept up.
    tiles: usize,
    /// With M the system's matrix and S the set: M_SS⁻¹·M_S, and M_SS⁻¹, the errors' covariance.
    coupling: Vec<Aligned<Samples>>,
    covariance: Vec<Aligned<[f64; MOST]>>,
    /// For each sample: the gradient, and the precision that the set leaves it and that it has alone.
    gradient: Aligned<Samples>,
    precision: Aligned<Samples>,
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
            erased: [0.0; SPAN + 2 * LANES],
            coupling: vec![Aligned([0.0; SPAN]); MOST],
            covariance: vec![Aligned([0.0; MOST]); MOST],
            tiles: 0,
            gradient: Aligned([0.0; SPAN]),
            precision: Aligned([0.0; SPAN]),
            diagonal: [0.0; SPAN],
            complexity: 0.0,
            work: 0,
        }
    }

    /// Starts on a block in which only the first `suspects` samples can be erased.
    pub fn begin(&mut self, suspects: usize) {
        (self.tiles, self.work) = (suspects.div_ceil(4 * TILE), 0);
    }

    pub fn contains(&self, at: usize) -> bool {
        self.erased[at + LANES] > 0.0
    }

    /// Solves anew for the positions of `guess`. Working from what its errors leave keeps the
    /// precision when the noise is 150 dB under the damage.
    pub fn rebuild(&mut self, system: &System, guess: &Solution) {
        (self.solution.count, self.erased, self.complexity) = (0, [0.0; SPAN + 2 * LANES], 0.0);
        system.diagonal(&mut self.diagonal);
        *self.precision = self.diagonal;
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
        self.solution.count < MOST
            && !self.contains(at)
            && self.precision[at] > INDEPENDENT * self.diagonal[at]
            && sweep_in(self, system, at)
    }

    /// Trusts the erasure in place `index` of the solution again. The last one takes its place.
    pub fn remove(&mut self, system: &System, index: usize) {
        sweep_out(self, system, index);
    }

    /// Trusts the sample at a position again, if it is erased.
    pub fn remove_at(&mut self, system: &System, at: usize) {
        let index = self.solution.iter().position(|(erased, _)| erased == at);
        index
            .into_iter()
            .for_each(|index| self.remove(system, index));
    }

    fn cost(&self, prior: &Prior, at: usize) -> f64 {
        let neighbours = self.erased[at + LANES - prior.stride] + self.erased[at + LANES + prior.stride];
        prior.costs[at] - prior.neighbourly * neighbours
    }

    /// The best sample to erase, and the evidence that it gains.
    pub fn best_addition(&self, system: &System, prior: &Prior) -> Option<(usize, f64)> {
        let [before, itself, after] =
            [LANES - prior.stride, LANES, LANES + prior.stride].map(|first| &self.erased[first..][..SPAN]);
        let count = prior.suspects.min(SPAN);
        let mut gains = [0.0; SPAN];
        let most = vectorised(
            #[inline(always)]
            || {
                for at in 0..count {
                    let (precision, gradient) = (self.precision[at], self.gradient[at]);
                    let fit = gradient * gradient / precision - rough_ln(precision * system.error_variance);
                    let gain = 0.5 * fit - prior.costs[at] + prior.neighbourly * (before[at] + after[at]);
                    let is_free = (precision > INDEPENDENT * self.diagonal[at]) & (itself[at] == 0.0);
                    gains[at] = if is_free { gain } else { f64::NEG_INFINITY };
                }
                let mut most = [f64::NEG_INFINITY; 8];
                for gains in gains[..count].as_chunks::<8>().0 {
                    for i in 0..8 {
                        most[i] = larger(most[i], gains[i]);
                    }
                }
                most.into_iter().fold(f64::NEG_INFINITY, larger)
            },
        );
        let best = gains[..count].iter().position(|&gain| gain == most);
        best.filter(|_| most > f64::NEG_INFINITY).map(|at| (at, most))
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
        let count = self.solution.count;
        let mut coupling = Aligned([[0.0; WINDOW]; MOST]);
        for (near, row) in coupling.iter_mut().zip(&self.coupling[..count]) {
            *near = places.map(|at| row[at]);
        }
        let (mut column, mut overlaps) = (Aligned([0.0; SPAN]), [0.0; MOST]);
        let row = |at: usize| {
            system.column(at, &mut column);
            for (overlap, (other, _)) in overlaps.iter_mut().zip(self.solution.iter()) {
                *overlap = column[other];
            }
            let mut known = [0.0; WINDOW];
            combine(&overlaps[..count], coupling.as_flattened(), WINDOW, &mut known);
            std::array::from_fn(|i| (column[places[i]] - known[i]) * system.error_variance)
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
            !(set.erased[at + LANES - 1] > 0.0 && set.contains(at + 1))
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

#[pulp::with_simd(sweep_in = Arch::new())]
#[inline(always)]
fn sweep_in_on<'a, S: Simd>(simd: S, set: &'a mut Erasures, system: &'a System, at: usize) -> bool {
    let count = set.solution.count;
    let mut column = Aligned([0.0; SPAN]);
    system.column(at, &mut column);
    let (mut overlaps, mut shares) = ([0.0; MOST], Aligned([0.0; MOST]));
    for (k, row) in set.coupling[..count].iter().enumerate() {
        (overlaps[k], shares[k]) = (-column[set.solution.positions[k]], row[at]);
    }
    // Of the column, only the part that the set does not explain goes on.
    for (index, tile) in tiles_mut(&mut column).iter_mut().enumerate().take(set.tiles) {
        let mut free = *tile;
        for (row, &overlap) in set.coupling[..count].iter().zip(&overlaps) {
            add_to_tile(simd, overlap, &tiles(row)[index], &mut free);
        }
        *tile = free;
    }
    let pivot = column[at];
    if pivot <= INDEPENDENT * set.diagonal[at] {
        set.precision[at] = 0.0;
        return false;
    }

    let (error, inverse) = (set.gradient[at] / pivot, 1.0 / pivot);
    set.coupling[count][..4 * TILE * set.tiles].fill(0.0);
    (shares[count], set.solution.errors[count]) = (-1.0, 0.0);
    *set.covariance[count] = [0.0; MOST];
    for row in &mut set.covariance[..count] {
        row[count] = 0.0;
    }
    set.update(simd, count + 1, &column, &shares, -inverse, -error);
    (set.solution.positions[count], set.erased[at + LANES]) = (at, 1.0);
    set.solution.count += 1;
    set.complexity += (pivot * system.error_variance).ln();
    true
}

#[pulp::with_simd(sweep_out = Arch::new())]
#[inline(always)]
fn sweep_out_on<'a, S: Simd>(simd: S, set: &'a mut Erasures, system: &'a System, index: usize) {
    let (last, solution) = (set.solution.count - 1, &mut set.solution);
    let (coupling, mut shares) = (set.coupling[index], set.covariance[index]);
    let (precision, error) = (1.0 / shares[index].max(f64::MIN_POSITIVE), solution.errors[index]);
    set.erased[solution.positions[index] + LANES] = 0.0;
    (solution.positions[index], solution.errors[index]) = (solution.positions[last], solution.errors[last]);
    solution.count = last;
    set.coupling.copy_within(last..=last, index);
    set.covariance.copy_within(last..=last, index);
    for row in &mut set.covariance[..last] {
        row[index] = row[last];
    }
    shares[index] = shares[last];
    shares[last..].fill(0.0);
    set.update(simd, last, &coupling, &shares.map(|share| -share), precision, error * precision);
    set.complexity -= (precision * system.error_variance).ln();
}

impl Erasures {
    /// The change of rank one that both sweeps come to, for the first `count` erasures.
    #[inline(always)]
    fn update<S: Simd>(
        &mut self,
        simd: S,
        count: usize,
        row: &Samples,
        shares: &[f64; MOST],
        scale: f64,
        shift: f64,
    ) {
        for (index, &tile) in tiles(row).iter().enumerate().take(self.tiles) {
            for (coupling, share) in self.coupling[..count].iter_mut().zip(shares) {
                add_to_tile(simd, scale * share, &tile, &mut tiles_mut(coupling)[index]);
            }
            add_to_tile(simd, shift, &tile, &mut tiles_mut(&mut self.gradient)[index]);
            for (precision, entries) in tiles_mut(&mut self.precision)[index].iter_mut().zip(tile) {
                *precision = quad::mul_add(simd, quad::scaled(scale, entries), entries, *precision);
            }
        }
        for (index, &quad) in shares.as_chunks().0.iter().enumerate().take(count.div_ceil(4)) {
            for (covariance, share) in self.covariance[..count].iter_mut().zip(shares) {
                let entries = &mut covariance.as_chunks_mut().0[index];
                *entries = quad::add_scaled(simd, -scale * share, quad, *entries);
            }
            let errors = &mut self.solution.errors.as_chunks_mut().0[index];
            *errors = quad::add_scaled(simd, shift, quad, *errors);
        }
        self.work += 1;
    }
}

#[inline(always)]
fn tiles(row: &Samples) -> &[Tile] {
    row.as_chunks().0.as_chunks().0
}

#[inline(always)]
fn tiles_mut(row: &mut Samples) -> &mut [Tile] {
    row.as_chunks_mut().0.as_chunks_mut().0
}

#[inline(always)]
fn add_to_tile<S: Simd>(simd: S, scale: f64, values: &Tile, sums: &mut Tile) {
    for (sum, &values) in sums.iter_mut().zip(values) {
        *sum = quad::add_scaled(simd, scale, values, *sum);
    }
}

/// The natural logarithm to within 0.03, from the bits of a positive number.
#[inline(always)]
pub fn rough_ln(value: f64) -> f64 {
    // As the mantissa of a power of two the bits become a float, in a way that vectorises.
    const CARRIER: f64 = 4096.0;
    let exponent = f64::from_bits(CARRIER.to_bits() | value.to_bits() >> 12);
    (exponent - (CARRIER + 1022.957)) * std::f64::consts::LN_2
}
