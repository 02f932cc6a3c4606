//! The search for the set of erasures with the most evidence. Its work is bounded by a count.

mod moves;

use super::erasures::Erasures;
use super::found::{FEW, Found};
use super::habits::Prior;
use super::locator::Locator;
use super::music::Music;
use super::shortlist::Shortlist;
use super::solution::{MOST, Solution};
use super::system::{Ear, Remainder, System};
use crate::BLOCK;
use crate::link::code::CHECKS;
use crate::link::interleave::LANES;
use crate::math::dot;

/// Samples that may be added or removed for one block. More pays only where the checks can tell
/// right from wrong, so a link with over `HOPEFUL` erasures a block gets the lesser allowance.
const MOST_WORK: [usize; 2] = [600, 1500];
const HOPEFUL: f64 = 12.0;
/// What is tried, in this order, until a set is beyond doubt.
const WAYS: [Way; 14] = [
    Way::Locate { certain: 0 },
    Way::RethinkClusters { gap: CLUSTER_GAP },
    Way::RethinkSmallest { kept: 6 },
    Way::Cool,
    Way::RethinkClusters { gap: WIDE_GAP },
    Way::Locate { certain: 4 },
    Way::RethinkSmallest { kept: 5 },
    Way::RethinkClusters { gap: CLUSTER_GAP },
    Way::RethinkSmallest { kept: 4 },
    Way::Locate { certain: 8 },
    Way::RethinkClusters { gap: WIDE_GAP },
    Way::Shake,
    Way::Shake,
    Way::RethinkClusters { gap: CLUSTER_GAP },
];
/// A set that is not sparse must outlast this many rounds: with few erasures, and with more.
const LEAST_ROUNDS: [usize; 2] = [2, 7];
/// The predictor is blunted for the damage's power, and then for this many times less.
const SHARPENING: f64 = 20.0;
/// Rounds in which the music's level and the large errors are found from each other.
const LISTENING_ROUNDS: usize = 3;
/// Erasures this close together could be mimicking others.
const CLUSTER_GAP: usize = 4;
const WIDE_GAP: usize = 7;
/// It must also have been found again this often, and leave this many checks.
const REPEATS: usize = 2;
const LEAST_SPARE: usize = 3;

/// A way to another set: see [`moves`].
#[derive(Clone, Copy)]
enum Way {
    Locate { certain: usize },
    RethinkClusters { gap: usize },
    RethinkSmallest { kept: usize },
    Cool,
    Shake,
}

pub struct Search {
    pub system: System,
    pub erasures: Erasures,
    locator: Locator,
    /// The link's noise variance.
    noise: f64,
    allowance: usize,
    shortlist: Shortlist,
    /// Times that the best set has been found again.
    repeats: usize,
}

impl Search {
    pub fn new() -> Self {
        Self {
            system: System::new(),
            erasures: Erasures::new(),
            locator: Locator::new(),
            noise: 1.0,
            allowance: 0,
            shortlist: Shortlist::default(),
            repeats: 0,
        }
    }

    /// Searches the loaded system, on a link with this noise variance. Returns the best set, and
    /// the best estimate of the errors.
    pub fn run(&mut self, prior: &Prior, music: &Music, noise: f64) -> (Found, Solution) {
        (self.noise, self.shortlist, self.repeats) = (noise, Shortlist::default(), 0);
        self.erasures.begin(prior.suspects);
        self.allowance = MOST_WORK[usize::from(prior.usual_count < HOPEFUL)];
        self.system.parity_weight = 0.0;
        self.erasures.solution = (0..prior.suspects)
            .filter(|&at| prior.is_hinted(at))
            .map(|at| (at, 0.0))
            .collect();
        let damage = self.syndrome_power();
        self.listen_bluntly(prior, music, damage);
        let loud = self.erasures.solution;
        let guess = self.first_guess(prior, &loud);
        self.system.whiten(music, Ear::Sharp);
        let is_hinted =
            prior.stride == LANES && guess.solution.in_block().all(|(at, _)| prior.is_hinted(at));
        if guess.meets_checks
            && (is_hinted
                || guess.solution.is_lane()
                || (guess.is_sparse() && self.system.is_calm(&self.remainder())))
        {
            return (guess, guess.solution);
        }

        (self.system.parity_weight, self.erasures.solution) = (0.0, loud);
        let less = self.syndrome_power().min(damage / SHARPENING);
        self.listen_bluntly(prior, music, less);
        self.listen_sharply(prior, music);
        let (heard, unexplained) = (self.erasures.solution, self.syndrome_power());

        self.system.parity_weight = 1.0 / noise;
        self.erasures.rebuild(&self.system, &guess.solution);
        self.keep_if_better(prior);
        if prior.stride == LANES {
            self.try_lanes(prior, &heard, &loud);
            self.keep_if_better(prior);
        }
        self.try_from(prior, |search| {
            search.erasures.rebuild(&search.system, &heard)
        });
        for (round, way) in (1..).zip(WAYS) {
            let Some(best) = self
                .shortlist
                .best()
                .filter(|best| !self.is_settled(best, round))
            else {
                break;
            };
            // A small set that meets the checks can be wrong only in detail.
            let is_doubtful = !best.meets_checks
                || best.solution.in_block().count() > FEW
                || prior.stride == LANES;
            match way {
                Way::RethinkClusters { gap } => self.rethink_clusters(prior, gap),
                Way::RethinkSmallest { kept } if is_doubtful => {
                    self.rethink_smallest(prior, &best, kept)
                }
                Way::Locate { certain } if is_doubtful => {
                    self.try_from(prior, |search| search.locate(&heard, certain))
                }
                Way::Cool if is_doubtful => {
                    self.try_from(prior, |search| search.cool(prior, &heard, unexplained))
                }
                _ => self.try_from(prior, |search| search.shake(prior, &best, round)),
            }
        }
        self.conclude(prior, &heard)
    }

    fn conclude(&mut self, prior: &Prior, heard: &Solution) -> (Found, Solution) {
        let best = self.shortlist.best().unwrap_or_else(|| self.judge(prior));
        let (mask, mut best) = (
            best.solution.mask(),
            self.without_needless_clusters(prior, best),
        );
        let mean = self
            .shortlist
            .mean()
            .filter(|_| best.solution.mask() == mask);
        let (estimate, spread) = mean.unwrap_or((best.solution, 0.0));
        best.uncertainty += spread;
        if prior.stride != LANES || best.solution.lanes().count_ones() > 2 {
            best.guessed = (best.solution.mask() & !heard.mask()).count_ones() as usize;
        }
        (best, estimate)
    }

    /// Most blocks need no more than the blunt predictor. Otherwise the set is one more candidate.
    fn first_guess(&mut self, prior: &Prior, loud: &Solution) -> Found {
        self.system.parity_weight = 1.0 / self.noise;
        let lanes = loud.lanes();
        if prior.stride == LANES && loud.is_lane() {
            let lane = (lanes.trailing_zeros() as usize..BLOCK)
                .step_by(LANES)
                .map(|at| (at, 0.0));
            self.erasures.rebuild(&self.system, &lane.collect());
        } else {
            self.erasures.rebuild(&self.system, loud);
        }
        let found = self.judge(prior);
        if found.meets_checks
            && (found.solution.is_lane()
                || found.solution.in_block().all(|(at, _)| prior.is_hinted(at)))
        {
            return found;
        }
        self.erasures.climb(&self.system, prior);
        self.judge(prior)
    }

    /// Judges the set that `start` leads to, and the best one that single moves reach from there.
    fn try_from(&mut self, prior: &Prior, start: impl FnOnce(&mut Self)) {
        let before = self.shortlist.best().map(|best| best.solution.mask());
        start(self);
        self.keep_and_climb(prior);
        self.repeats += usize::from(before == Some(self.erasures.solution.mask()));
    }

    fn keep_and_climb(&mut self, prior: &Prior) {
        self.keep_if_better(prior);
        if self.erasures.climb(&self.system, prior) {
            self.keep_if_better(prior);
        }
    }

    fn has_time(&self) -> bool {
        self.erasures.work < self.allowance
    }

    fn is_settled(&self, best: &Found, round: usize) -> bool {
        let count = best.solution.in_block().count();
        let is_plain = best.is_calm && best.is_sparse();
        let is_steady = round > LEAST_ROUNDS[usize::from(count > FEW)]
            && self.repeats >= REPEATS
            && count + LEAST_SPARE <= CHECKS;
        !self.has_time() || (best.meets_checks && (is_plain || is_steady))
    }

    fn remainder(&self) -> Remainder {
        self.system.remainder(self.erasures.solution.iter())
    }

    /// The power per sample of the damage that the present set leaves, going by the syndrome.
    fn syndrome_power(&self) -> f64 {
        let left = self.remainder().syndrome;
        dot(&left, &left) / CHECKS as f64
    }

    /// Takes the music's level from what the present set leaves, and solves again.
    fn reweigh(&mut self) {
        let (guess, left) = (self.erasures.solution, self.remainder());
        self.system.weigh(&left);
        self.erasures.rebuild(&self.system, &guess);
    }

    /// Finds the errors that stand out from damage of this power.
    fn listen_bluntly(&mut self, prior: &Prior, music: &Music, damage: f64) {
        self.system.whiten(music, Ear::Blunt(damage));
        self.reweigh();
        self.erasures.climb(&self.system, prior);
    }

    /// Finds the errors that stand out from the music, and the music's level without them.
    fn listen_sharply(&mut self, prior: &Prior, music: &Music) {
        self.system.whiten(music, Ear::Sharp);
        self.reweigh();
        self.fill_clusters(prior, CLUSTER_GAP + 1, 1);
        self.reweigh();
        while self.erasures.trim_weakest(&self.system, prior) {}
        for _ in 0..LISTENING_ROUNDS {
            self.reweigh();
            if !self.erasures.climb(&self.system, prior) {
                break;
            }
        }
        self.system.cap_levels();
    }

    fn judge(&self, prior: &Prior) -> Found {
        Found::judge(&self.erasures, &self.system, prior)
    }

    fn keep_if_better(&mut self, prior: &Prior) {
        // Even a round that changes nothing must use up time.
        self.erasures.work += MOST / 16;
        let found = self.judge(prior);
        let before = self.shortlist.best().map(|best| best.solution.mask());
        self.shortlist.offer(found);
        if self.shortlist.best().map(|best| best.solution.mask()) != before {
            self.repeats = 0;
        }
    }
}
