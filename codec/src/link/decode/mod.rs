//! Decodes one damaged block: finds the samples to erase, solves for them, and checks the result.
//!
//! Finding them is the hard part, because neighbouring columns of H are nearly parallel. So the
//! music speaks first: a threshold on its prediction error finds the large errors. Then the parity
//! is let in, at once if that settles it, or else a little at a time, and the set is shaken until
//! the spare checks agree or the work allowed is spent. The set with the most evidence wins.

mod erasures;
mod search;
mod system;

use self::erasures::{Prior, Solution};
use self::search::Search;
pub use self::system::{AHEAD, Music};
use self::system::{SPAN, Samples};
use super::code::CHECKS;
use super::interleave::LANES;
use super::noise_floor::NoiseFloor;
use crate::math::power;
use crate::track::Track;
use crate::{BLOCK, sample};

/// What an erasure costs, in nats: about one sample in thirty of a damaged block is hit.
const COST: f64 = 3.5;
/// How much less it costs beside another.
const NEIGHBOURLY: f64 = 2.0;
/// The cost for a sample in a run of zeros, and for an invalid one.
const DROPPED_COST: f64 = -6.0;
const INVALID_COST: f64 = -1e12;
/// A solution is verified if no sample is less certain than this many times the link's noise, or
/// than this share of the errors' size.
const NOISE_GAIN: f64 = 100.0;
const RELATIVE_ERROR: f64 = 1e-4;
/// How much worse the music's model may like the block afterwards. A block on the wrong grid can be
/// forced to meet the checks, and this is what shows it.
const MUSIC_SLACK: f64 = 40.0;
/// Without enough spare checks, each erasure must take this much off the music's misfit.
const AUDIBLE: f64 = 12.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The syndrome was only noise after all.
    Intact,
    Verified,
    Concealed,
    Failed,
}

pub struct Decoded {
    pub verdict: Verdict,
    pub erased: [bool; BLOCK],
    pub errors: [f64; BLOCK],
    /// The variance per spare check, if there were enough of them and they agreed.
    pub noise: Option<f64>,
}

pub struct Decoder {
    search: Search,
    is_interleaved: bool,
}

impl Decoder {
    pub fn new(is_interleaved: bool) -> Self {
        Self {
            search: Search::new(),
            is_interleaved,
        }
    }

    /// Decodes the block at index `start`. It changes nothing.
    pub fn decode(
        &mut self,
        track: &Track,
        start: usize,
        music: &mut Music,
        floor: &NoiseFloor,
        next_is_intact: bool,
    ) -> Decoded {
        let noise = floor.expected(power(&track.mended()[start..start + BLOCK]));
        let prior = Prior {
            costs: self.costs(track.samples(), start),
            neighbourly: NEIGHBOURLY,
            suspects: if next_is_intact { BLOCK } else { SPAN },
        };
        self.search.system.load(track, start, music, noise);
        let found = self.search.run(&prior, noise, self.is_interleaved);

        let system = &self.search.system;
        let erasures = found.solution.in_block().count();
        let ahead = found.solution.iter().filter(|&(at, _)| at >= BLOCK);
        let relief = system.music_misfit(&system.remainder(ahead))
            - system.music_misfit(&system.remainder(found.solution.iter()));
        let must_erase = prior.costs[..BLOCK]
            .iter()
            .filter(|&&cost| cost == INVALID_COST)
            .count();
        let is_plausible = relief > -MUSIC_SLACK
            || found
                .solution
                .in_block()
                .any(|(at, _)| prior.costs[at] < 0.0);
        let certain =
            (NOISE_GAIN.powi(2) * noise).max(RELATIVE_ERROR.powi(2) * system.error_variance);
        let is_checked = found.meets_checks && erasures < CHECKS && is_plausible;
        let verdict = if found.solution.count == erasures::MOST || erasures < must_erase {
            Verdict::Failed
        } else if is_checked && erasures == 0 {
            Verdict::Intact
        } else if is_checked && found.uncertainty <= certain {
            Verdict::Verified
        } else if erasures > 0
            && (relief > AUDIBLE * erasures as f64 || (is_checked && must_erase > 0))
        {
            Verdict::Concealed
        } else {
            Verdict::Failed
        };

        let mut decoded = Decoded {
            verdict,
            erased: [false; BLOCK],
            errors: [0.0; BLOCK],
            noise: None,
        };
        let applied = if verdict == Verdict::Failed {
            &Solution::EMPTY
        } else {
            &found.solution
        };
        for (at, error) in applied.in_block() {
            (decoded.erased[at], decoded.errors[at]) = (true, error);
        }
        if is_checked && verdict != Verdict::Failed {
            // Few spare checks measure the noise too loosely, and then only confirm what is known.
            let spare = CHECKS - erasures;
            let measured = noise * found.parity_misfit / spare as f64;
            decoded.noise = Some(if 2 * spare > CHECKS + 6 {
                measured
            } else {
                floor.variance()
            });
        }
        decoded
    }

    /// Invalid samples must be erased, and a zero between zeros very likely was dropped.
    fn costs(&self, samples: &[f32], start: usize) -> Samples {
        let stride = if self.is_interleaved { LANES } else { 1 };
        let is_zero = |index: usize| samples.get(index) == Some(&0.0);
        std::array::from_fn(|at| {
            let index = start + at;
            let run = [
                index - 2 * stride,
                index - stride,
                index + stride,
                index + 2 * stride,
            ];
            if !sample::is_valid(samples[index]) {
                INVALID_COST
            } else if is_zero(index)
                && run
                    .windows(2)
                    .any(|pair| is_zero(pair[0]) && is_zero(pair[1]))
            {
                DROPPED_COST
            } else {
                COST
            }
        })
    }
}
