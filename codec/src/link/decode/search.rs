//! The search for the set of erasures with the most evidence. Its work is bounded by a count.

use super::erasures::{Erasures, Prior, Solution};
use super::system::{Remainder, System};
use crate::BLOCK;
use crate::link::code::CHECKS;
use crate::link::interleave::LANES;
use crate::math::dot;

/// Samples that may be added or removed for one block.
const MOST_WORK: usize = 900;
/// A move must gain this much, so that rounding cannot make the search circle.
const LEAST_GAIN: f64 = 0.2;
/// Rounds in which the music's level and the large errors are found from each other.
const LISTENING_ROUNDS: usize = 4;
/// The parity's weight grows by this factor in each step of the gradual approach.
const COOLING: f64 = 12.0;
/// The spare checks agree up to this mean square per check, plus an allowance for few checks.
const AGREEMENT: f64 = 2.0;
const ALLOWANCE: f64 = 14.0;

/// A set of erasures, judged with the parity at its full weight.
#[derive(Clone, Copy)]
pub struct Found {
    pub solution: Solution,
    evidence: f64,
    /// The remaining syndrome's energy, in units of the link's noise.
    pub parity_misfit: f64,
    pub meets_checks: bool,
    /// The largest variance of a solved error.
    pub uncertainty: f64,
}

pub struct Search {
    pub system: System,
    pub erasures: Erasures,
    best: Option<Found>,
    /// Times that the best set has been found again.
    repeats: usize,
}

impl Search {
    pub fn new() -> Self {
        Self {
            system: System::new(),
            erasures: Erasures::new(),
            best: None,
            repeats: 0,
        }
    }

    /// Searches the loaded system, on a link with this noise variance.
    pub fn run(&mut self, prior: &Prior, noise: f64, is_interleaved: bool) -> Found {
        (self.best, self.repeats, self.erasures.work) = (None, 0, 0);
        let heard = self.listen(prior);
        let loudest = self.remainder().syndrome;
        let certain = heard.in_block().count();

        self.system.parity_weight = 1.0 / noise;
        if is_interleaved {
            self.try_lanes(prior, &heard);
        }
        if !self.is_settled(certain) {
            self.erasures.rebuild(&self.system, &heard);
            self.climb(prior);
            self.keep_if_better(prior);
        }
        let mut round = 0;
        while !self.is_settled(certain) && self.has_time() {
            match self.best {
                Some(best) if round > 0 || best.meets_checks => {
                    self.shake(prior, &best, round, noise)
                }
                _ => self.cool(
                    prior,
                    &heard,
                    dot(&loudest, &loudest) / CHECKS as f64,
                    noise,
                ),
            }
            self.keep_if_better(prior);
            round += 1;
        }
        let best = self.best.unwrap_or_else(|| self.judge(prior));
        self.without_needless_clusters(prior, best)
    }

    /// The music has clicks and attacks of its own, and erasing them pleases its model. But damage
    /// shows in the syndrome, so a cluster that the checks do not ask for was sent that way.
    fn without_needless_clusters(&mut self, prior: &Prior, mut best: Found) -> Found {
        let found = best.solution;
        for cluster in found.clusters(2) {
            let rest = best.solution.without(&cluster);
            let is_hinted = prior.costs[cluster.clone()].iter().any(|&cost| cost < 0.0);
            if cluster.start >= BLOCK || is_hinted || rest.in_block().count() > 10 {
                continue;
            }
            // Without the others' help, most clusters are plainly needed.
            let left = self.system.remainder(rest.iter()).syndrome;
            if self.system.parity_weight * dot(&left, &left) > 1e4 {
                continue;
            }
            self.erasures.rebuild(&self.system, &rest);
            let smaller = self.judge(prior);
            if smaller.meets_checks
                && smaller.parity_misfit < best.parity_misfit + 12.0 + 2.0 * cluster.len() as f64
            {
                best = smaller;
            }
        }
        best
    }

    /// Erases the holes in clusters, and a margin around them. A burst can be mimicked by a few of
    /// its samples and their neighbours, which no single move mends, but thinning out does.
    fn fill_clusters(&mut self, prior: &Prior, gap: usize, margin: usize) -> bool {
        let before = self.erasures.work;
        let present = self.erasures.solution;
        for cluster in present.clusters(gap).filter(|cluster| cluster.len() > 1) {
            for at in
                cluster.start.saturating_sub(margin)..(cluster.end + margin).min(prior.suspects)
            {
                self.erasures.add(&self.system, at);
            }
        }
        self.erasures.work > before
    }

    /// Takes the music's level from what the present set leaves, and solves again.
    fn reweigh(&mut self) {
        let (guess, left) = (self.erasures.solution, self.remainder());
        self.system.weigh(&left);
        self.erasures.rebuild(&self.system, &guess);
    }

    fn has_time(&self) -> bool {
        self.erasures.work < MOST_WORK
    }

    /// The best set is beyond doubt if it meets the checks with few erasures that the music did not
    /// point to, or if different ways have led to it.
    fn is_settled(&self, certain: usize) -> bool {
        self.best.is_some_and(|best| {
            let count = best.solution.in_block().count();
            let guessed = count.saturating_sub(certain);
            let is_scattered = best
                .solution
                .clusters(4)
                .all(|cluster| cluster.start >= BLOCK || cluster.len() == 1);
            best.meets_checks && (is_scattered && count + 2 * guessed <= 11 || self.repeats >= 2)
        })
    }

    fn remainder(&self) -> Remainder {
        self.system.remainder(self.erasures.solution.iter())
    }

    /// Finds the errors that stand out from the music, and the music's level without them.
    fn listen(&mut self, prior: &Prior) -> Solution {
        self.system.parity_weight = 0.0;
        self.erasures.solution = Solution::EMPTY;
        for round in 0..LISTENING_ROUNDS {
            if round == 1 || round == 2 {
                self.fill_clusters(prior, 5, 1);
            }
            self.reweigh();
            let before = self.erasures.work;
            self.climb(prior);
            if self.erasures.work == before {
                break;
            }
        }
        self.erasures.solution
    }

    /// Removes, slides and adds erasures while that gains evidence.
    fn climb(&mut self, prior: &Prior) {
        let stop = self.erasures.work + 3 * super::erasures::MOST;
        let (system, erasures) = (&self.system, &mut self.erasures);
        while erasures.work < stop {
            if let Some((index, _)) = erasures
                .weakest(system, prior)
                .filter(|weakest| weakest.1 < -LEAST_GAIN)
            {
                erasures.remove(system, index);
            } else if let Some((index, at, _)) = erasures
                .best_slide(system, prior)
                .filter(|slide| slide.2 > LEAST_GAIN)
            {
                erasures.remove(system, index);
                erasures.add(system, at);
            } else if !erasures
                .best_addition(system, prior)
                .is_some_and(|(at, gain)| gain > LEAST_GAIN && erasures.add(system, at))
            {
                break;
            }
        }
    }

    /// Raises the parity's weight step by step, from that for a noise of variance `from`.
    fn cool(&mut self, prior: &Prior, start: &Solution, from: f64, noise: f64) {
        let (mut variance, mut guess) = (from, *start);
        loop {
            variance = if self.has_time() {
                (variance / COOLING).max(noise)
            } else {
                noise
            };
            self.system.parity_weight = 1.0 / variance;
            self.erasures.rebuild(&self.system, &guess);
            self.climb(prior);
            guess = self.erasures.solution;
            if variance <= noise {
                break;
            }
            let left = self.remainder().syndrome;
            variance = variance.min(30.0 * dot(&left, &left) / CHECKS as f64);
        }
    }

    /// Erases too much around the best set and lets the climb thin it out again, which gets past
    /// sets that no single move improves.
    fn shake(&mut self, prior: &Prior, best: &Found, round: usize, noise: f64) {
        self.erasures.solution = best.solution;
        self.reweigh();
        let mut doubtful = [(0.0, 0); super::erasures::MOST];
        let doubtful = &mut doubtful[..self.erasures.solution.count];
        for (index, entry) in doubtful.iter_mut().enumerate() {
            *entry = (
                self.erasures.solution.errors[index].abs(),
                self.erasures.solution.positions[index],
            );
        }
        doubtful.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        match if best.meets_checks {
            round % 3
        } else {
            (round + 1) % 3
        } {
            0 => {
                self.fill_clusters(prior, 5 + round, 1 + round / 3);
                self.reweigh();
            }
            1 => {
                for _ in 0..4 + round {
                    if let Some((at, _)) = self.erasures.best_addition(&self.system, prior) {
                        self.erasures.add(&self.system, at);
                    }
                }
            }
            _ => {
                for &(_, at) in doubtful
                    .iter()
                    .filter(|entry| entry.1 < BLOCK)
                    .take(2 + round / 2)
                {
                    self.erasures.remove_at(&self.system, at);
                }
                let (guess, left) = (self.erasures.solution, self.remainder().syndrome);
                return self.cool(prior, &guess, 30.0 * dot(&left, &left), noise);
            }
        }
        self.climb(prior);
    }

    /// A burst on an interleaved link erases one lane of a block, or the start of one lane and the
    /// end of the lane before it. Those sets form a ring in which neighbours differ by one slide.
    fn try_lanes(&mut self, prior: &Prior, heard: &Solution) {
        let mut votes = [0; LANES];
        heard.in_block().for_each(|(at, _)| votes[at % LANES] += 1);
        let lane = (0..LANES).max_by_key(|&lane| votes[lane]).unwrap_or(0);
        let mut guess = Solution::EMPTY;
        let ahead = heard
            .iter()
            .filter(|&(at, _)| at >= BLOCK)
            .map(|(at, _)| at);
        for at in (lane..BLOCK)
            .step_by(LANES)
            .chain(ahead)
            .take(super::erasures::MOST)
        {
            guess.positions[guess.count] = at;
            guess.count += 1;
        }
        self.erasures.rebuild(&self.system, &guess);
        let (mut best, whole) = (self.judge(prior), self.erasures.solution);
        let is_plain = best.meets_checks && votes[lane] == BLOCK / LANES;
        if !is_plain {
            self.system.parity_weight *= 1.0;
            let sides = if votes[lane] >= 8 {
                LANES as isize / 8
            } else {
                LANES as isize / 2
            };
            for direction in [1, -1] {
                self.erasures.rebuild(&self.system, &whole);
                for step in 0..sides as usize * BLOCK / LANES {
                    let (turn, place) = (step / (BLOCK / LANES), step % (BLOCK / LANES));
                    let from = lane.wrapping_add_signed(direction * turn as isize) % LANES;
                    let to = from.wrapping_add_signed(direction) % LANES;
                    let row = LANES
                        * if direction > 0 {
                            place
                        } else {
                            BLOCK / LANES - 1 - place
                        };
                    self.erasures.remove_at(&self.system, row + from);
                    self.erasures.add(&self.system, row + to);
                    let found = self.judge(prior);
                    if found.evidence > best.evidence {
                        best = found;
                    }
                }
            }
        }
        self.erasures.rebuild(&self.system, &best.solution);
        while let Some((index, _)) = self
            .erasures
            .weakest(&self.system, prior)
            .filter(|weakest| weakest.1 < 0.0)
        {
            self.erasures.remove(&self.system, index);
        }
        self.keep_if_better(prior);
        let strays = heard
            .in_block()
            .filter(|&(at, _)| !best.solution.iter().any(|erased| erased.0 == at))
            .count();
        if best.meets_checks && strays == 0 {
            self.repeats = usize::MAX / 2;
        }
    }

    fn judge(&self, prior: &Prior) -> Found {
        let (solution, left) = (self.erasures.solution, self.remainder());
        let parity_misfit = self.system.parity_weight * dot(&left.syndrome, &left.syndrome);
        let spare = CHECKS.saturating_sub(solution.in_block().count());
        Found {
            solution,
            evidence: self.erasures.evidence(&self.system, prior, &left),
            parity_misfit,
            meets_checks: parity_misfit <= AGREEMENT * spare as f64 + ALLOWANCE,
            uncertainty: self.erasures.uncertainty(),
        }
    }

    fn keep_if_better(&mut self, prior: &Prior) {
        // Even a round that changes nothing must use up time.
        self.erasures.work += 1;
        self.reweigh();
        let found = self.judge(prior);
        match self.best.map(|best| found.evidence - best.evidence) {
            Some(gain)
                if self
                    .best
                    .is_some_and(|best| best.solution.erases_as(&found.solution))
                    && gain.is_finite() =>
            {
                self.repeats += 1
            }
            Some(gain) if gain < 0.0 || gain.is_nan() => {}
            _ => (self.best, self.repeats) = (Some(found), 0),
        }
    }
}
