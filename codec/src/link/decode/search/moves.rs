//! The ways in which the search gets from one set of erasures to a really different one.

use super::{CLUSTER_GAP, Search};
use crate::BLOCK;
use crate::link::code::Code;
use crate::link::decode::found::{AGREEMENT, ALLOWANCE, Found};
use crate::link::decode::habits::Prior;
use crate::link::decode::solution::Solution;
use crate::link::decode::subset::WINDOW;
use crate::link::interleave::LANES;
use crate::math::dot;

/// The parity's weight grows by this factor in each step of the gradual approach.
const COOLING: f64 = 12.0;
/// It skips the steps whose noise is more than this many times what is left of the syndrome.
const WARMEST: f64 = 30.0;
/// A cluster's need is tested only if the rest has at most this many erasures, to leave checks for it.
const MOST_TO_DOUBT: usize = 12;
/// It is not tested if leaving it out, and all else as it is, raises the parity's misfit this far.
const PLAINLY_NEEDED: f64 = 1e5;

impl Search {
    /// Erases the holes in clusters, and a margin around them. A burst can be mimicked by a few of
    /// its samples and their neighbours, which no single move mends, but thinning out does.
    pub(super) fn fill_clusters(&mut self, prior: &Prior, gap: usize, margin: usize) {
        for cluster in self
            .erasures
            .solution
            .clusters(gap)
            .filter(|cluster| cluster.len() > 1)
        {
            for at in
                cluster.start.saturating_sub(margin)..(cluster.end + margin).min(prior.suspects)
            {
                self.erasures.add(&self.system, at);
            }
        }
    }

    /// Takes the largest errors that were heard for certain, and the rest from the key equation.
    pub(super) fn locate(&mut self, heard: &Solution, certain: usize) {
        let mut largest = heard.without(&(BLOCK..usize::MAX)).by_size();
        largest.positions[..largest.count].reverse();
        let erased = &largest.positions[..certain.min(largest.count / 4 * 4)];
        let syndrome = self.system.remainder(std::iter::empty()).syndrome;
        let located = self
            .locator
            .locate(Code::shared(), &syndrome, erased)
            .filter(|at| !erased.contains(at));
        let ahead = heard.iter().filter(|&(at, _)| at >= BLOCK);
        let guess = located
            .chain(erased.iter().copied())
            .map(|at| (at, 0.0))
            .chain(ahead)
            .collect();
        self.erasures.rebuild(&self.system, &guess);
        // Solving again from the first solution regains the digits that it lost.
        self.erasures
            .rebuild(&self.system, &self.erasures.solution.clone());
    }

    /// Raises the parity's weight step by step, from that for a noise of variance `from`.
    pub(super) fn cool(&mut self, prior: &Prior, start: &Solution, from: f64) {
        let (mut variance, mut guess) = (from, *start);
        loop {
            variance = if self.has_time() {
                (variance / COOLING).max(self.noise)
            } else {
                self.noise
            };
            self.system.parity_weight = 1.0 / variance;
            self.erasures.rebuild(&self.system, &guess);
            if variance <= self.noise {
                break;
            }
            self.erasures.climb(&self.system, prior);
            guess = self.erasures.solution;
            variance = variance.min(WARMEST * self.syndrome_power());
        }
    }

    /// Thinks again about each crowded place in the best set.
    pub(super) fn rethink_clusters(&mut self, prior: &Prior, gap: usize) {
        let Some(Found { solution, .. }) = self.shortlist.best() else {
            return;
        };
        let in_block = solution.without(&(BLOCK..usize::MAX));
        for cluster in in_block.clusters(gap) {
            let Some(best) = self.shortlist.best().filter(|_| self.has_time()) else {
                break;
            };
            let is_at_an_edge = cluster.start == 0 || cluster.end == BLOCK;
            if cluster.len() > 1 || is_at_an_edge {
                self.rethink(prior, &best.solution, cluster.start.midpoint(cluster.end));
            }
        }
        self.erasures.work += 1;
    }

    /// Keeps only the largest errors of the best set, and thinks again where the syndrome then
    /// points. Small erasures are often there only to hide a mistake.
    pub(super) fn rethink_smallest(&mut self, prior: &Prior, best: &Found, kept: usize) {
        let by_size = best.solution.by_size();
        let dropped = by_size.in_block().count().saturating_sub(kept).max(2);
        let ahead = by_size.iter().filter(|&(at, _)| at >= BLOCK);
        let largest = by_size.in_block().skip(dropped).chain(ahead).collect();
        self.erasures.rebuild(&self.system, &largest);
        if let Some((spot, _)) = self.erasures.best_addition(&self.system, prior) {
            self.rethink(prior, &largest, spot);
        }
    }

    /// Trusts all samples of `start` in a window around `centre` again, and tries the best choices
    /// there. The checks are cyclic, and so is the window.
    fn rethink(&mut self, prior: &Prior, start: &Solution, centre: usize) {
        let places: [usize; WINDOW] =
            std::array::from_fn(|i| (centre + BLOCK - WINDOW / 2 + i) % BLOCK);
        let outside: Solution = start
            .iter()
            .filter(|(at, _)| !places.contains(at))
            .collect();
        self.erasures.rebuild(&self.system, &outside);
        let outside = self.erasures.solution;
        let mut winner: Option<Found> = None;
        for choice in self
            .erasures
            .window(&self.system, prior, &places)
            .best_choices()
        {
            let chosen = (0..WINDOW)
                .filter(|i| choice.mask >> i & 1 == 1)
                .map(|i| places[i]);
            chosen
                .clone()
                .for_each(|at| _ = self.erasures.add(&self.system, at));
            let found = self.judge(prior);
            self.shortlist.offer(found);
            if winner.is_none_or(|winner| found.evidence > winner.evidence) {
                winner = Some(found);
            }
            chosen.for_each(|at| self.erasures.remove_at(&self.system, at));
        }
        self.erasures.rebuild(
            &self.system,
            &winner.map_or(outside, |winner| winner.solution),
        );
        self.keep_and_climb(prior);
    }

    /// Disturbs the best set, each round in another way, to get past what no single move improves.
    pub(super) fn shake(&mut self, prior: &Prior, best: &Found, round: usize) {
        self.erasures.solution = best.solution;
        self.reweigh();
        match round % 4 {
            1 | 3 => {
                self.fill_clusters(prior, CLUSTER_GAP + round, 1 + round / 3);
                self.reweigh();
                while self.erasures.trim_weakest(&self.system, prior) {}
                self.keep_if_better(prior);
            }
            2 => {
                for _ in 0..2 + round {
                    self.erasures
                        .add_best(&self.system, prior, f64::NEG_INFINITY);
                }
            }
            _ => {
                let by_size = best.solution.by_size();
                for (at, _) in by_size.in_block().take(round / 4 + 2) {
                    self.erasures.remove_at(&self.system, at);
                }
                let (guess, left) = (self.erasures.solution, self.syndrome_power());
                self.cool(prior, &guess, COOLING * WARMEST * left);
            }
        }
    }

    /// A burst on an interleaved link erases one lane of a block, or the start of one lane and the
    /// end of the lane before it. Those sets form a ring in which neighbours differ by one slide.
    pub(super) fn try_lanes(&mut self, prior: &Prior, heard: &Solution, loud: &Solution) {
        const ROWS: usize = BLOCK / LANES;
        let mut votes = [0.0; LANES];
        heard
            .in_block()
            .chain(loud.in_block())
            .for_each(|(at, error)| votes[at % LANES] += error.abs());
        let lane = (0..LANES)
            .max_by_key(|&lane| votes[lane].to_bits())
            .unwrap_or(0);
        let ahead = heard.iter().filter(|&(at, _)| at >= BLOCK);
        let whole: Solution = (lane..BLOCK)
            .step_by(LANES)
            .map(|at| (at, 0.0))
            .chain(ahead)
            .collect();
        let mut best: Option<Found> = None;
        for (other, is_after) in [
            ((lane + 1) % LANES, true),
            ((lane + LANES - 1) % LANES, false),
        ] {
            self.erasures.rebuild(&self.system, &whole);
            for slides in 0..ROWS {
                let found = self.judge(prior);
                if best.is_none_or(|best| found.evidence > best.evidence) {
                    best = Some(found);
                }
                let row = LANES * if is_after { slides } else { ROWS - 1 - slides };
                self.erasures.remove_at(&self.system, row + lane);
                self.erasures.add(&self.system, row + other);
            }
        }
        self.erasures
            .rebuild(&self.system, &best.map_or(whole, |best| best.solution));
        while self.erasures.remove_weakest(&self.system, prior) {}
    }

    /// The music has clicks and attacks of its own, and erasing them pleases its model. But damage
    /// shows in the syndrome, so a cluster that the checks do not ask for was sent that way.
    pub(super) fn without_needless_clusters(&mut self, prior: &Prior, mut best: Found) -> Found {
        for cluster in best.solution.clusters(2) {
            let rest = best.solution.without(&cluster);
            let is_hinted = cluster.clone().any(|at| prior.is_hinted(at));
            if cluster.start >= BLOCK || is_hinted || rest.in_block().count() > MOST_TO_DOUBT {
                continue;
            }
            let left = self.system.remainder(rest.iter()).syndrome;
            if self.system.parity_weight * dot(&left, &left) > PLAINLY_NEEDED {
                continue;
            }
            self.erasures.rebuild(&self.system, &rest);
            let smaller = self.judge(prior);
            if smaller.meets_checks
                && smaller.parity_misfit
                    < best.parity_misfit + ALLOWANCE + AGREEMENT * cluster.len() as f64
            {
                best = smaller;
            }
        }
        best
    }
}
