//! Decodes one damaged block: finds the samples to erase, solves for them, and checks the result.
//!
//! Finding them is the hard part, because neighbouring columns of H are nearly parallel. So the
//! [`music`] speaks first: a threshold on its prediction error finds the large errors, and the parity
//! then finds the small ones. Where that does not settle it, the [`search`] tries other ways, the
//! [`locator`] among them, until the spare checks agree or the work allowed is spent. The [`system`]
//! says what is minimised, and [`erasures`] keeps its solution.

mod erasures;
mod found;
mod habits;
mod locator;
mod music;
mod search;
mod shortlist;
mod solution;
mod subset;
mod system;

use self::found::FEW;
use self::habits::{Habits, is_loud_before};
use self::music::Music;
use self::search::Search;
use self::solution::{MOST, Solution};
pub use self::system::AHEAD;
use super::code::CHECKS;
use super::interleave::LANES;
use super::noise_floor::NoiseFloor;
use crate::math::{mean, power};
use crate::track::Track;
use crate::{BLOCK, sample};

/// A solution is verified if no sample is less certain than this many times the link's noise, or
/// than this share of the errors' size.
const NOISE_GAIN: f64 = 100.0;
const RELATIVE_ERROR: f64 = 1e-4;
/// How much worse the music's model may like the block afterwards. A block on the wrong grid can be
/// forced to meet the checks, and this is what shows it.
const MUSIC_SLACK: f64 = 80.0;
/// This many spare checks prove a solution, however many of its erasures were guessed.
const MOST_GUESSED: usize = 4;
/// With more erasures than this, and the music's error still high, the block is overloaded.
const OVERLOADED: usize = 28;
/// Such a block's errors seem to lie in its first and last samples.
const EDGES: u128 = 0b111 | 0b111 << (BLOCK - 3);
/// A solution does little if it leaves this share of the block's prediction error.
const LITTLE: f64 = 0.3;
/// Without enough spare checks, each erasure must take this much off the music's misfit.
const AUDIBLE: f64 = 12.0;
/// The errors' energy must then also be at most this many times what the syndrome suggests.
const MOST_HIDDEN: f64 = 6.0;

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
    /// A bit for each erasure of the likeliest set, which the mean of near ties can exceed.
    likeliest: u128,
    /// The variance per spare check, if there were enough of them and they agreed.
    pub noise: Option<f64>,
}

impl Decoded {
    const FAILED: Self = Self {
        verdict: Verdict::Failed,
        erased: [false; BLOCK],
        errors: [0.0; BLOCK],
        likeliest: 0,
        noise: None,
    };
}

/// What the decoder remembers of one channel.
pub struct Memory {
    /// The music alone, and less what it shares with the companion channel.
    music: [Music; 2],
    habits: Habits,
}

impl Memory {
    pub fn new(is_interleaved: bool) -> Self {
        Self {
            music: [Music::new(), Music::new()],
            habits: Habits::new(if is_interleaved { LANES } else { 1 }),
        }
    }

    pub fn learn(&mut self, decoded: &Decoded) {
        if matches!(decoded.verdict, Verdict::Verified | Verdict::Concealed) {
            self.habits.learn(decoded.likeliest);
        }
    }

    pub fn forget(&mut self) {
        self.music.iter_mut().for_each(Music::forget);
        self.habits.forget();
    }
}

/// The working memory of decoding, which all channels share.
pub struct Decoder {
    search: Search,
}

impl Decoder {
    pub fn new() -> Self {
        Self {
            search: Search::new(),
        }
    }

    /// Decodes the block at index `start`. It leaves the track as it is. A companion is another
    /// channel that is known to be good there.
    pub fn decode(
        &mut self,
        (track, companion): (&Track, Option<&Track>),
        start: usize,
        memory: &mut Memory,
        floor: &NoiseFloor,
        next_is_intact: bool,
    ) -> Decoded {
        let (music, habits) = (
            &mut memory.music[usize::from(companion.is_some())],
            &memory.habits,
        );
        let noise = floor.expected(power(&track.mended()[start..start + BLOCK]));
        if is_in_long_dropout(track, start, noise) {
            return Decoded::FAILED;
        }
        let prior = habits.prior(track, start, noise, next_is_intact);
        self.search
            .system
            .load(track, companion, start, music, noise);
        let (found, estimate) = self.search.run(&prior, music, noise);

        let system = &mut self.search.system;
        system.weigh(&system.remainder(found.solution.iter()));
        let erasures = found.solution.in_block().count();
        let ahead = found.solution.iter().filter(|&(at, _)| at >= BLOCK);
        let untouched = system
            .music_misfit(&system.remainder(ahead))
            .min(system.music_misfit(&system.remainder(std::iter::empty())));
        let relief = untouched - system.music_misfit(&system.remainder(found.solution.iter()));
        let must_erase = track.samples()[start..start + BLOCK]
            .iter()
            .filter(|&&x| !sample::is_valid(x))
            .count();
        let is_hinted = found.solution.in_block().any(|(at, _)| prior.is_hinted(at));
        let is_plausible = relief > -MUSIC_SLACK
            || (erasures <= FEW && found.solution.mask() & EDGES == 0)
            || is_hinted;
        let certain =
            (NOISE_GAIN.powi(2) * noise).max(RELATIVE_ERROR.powi(2) * system.error_variance);
        // After a failed block the music's usual level is unknown, so nothing counts as calm.
        let is_calm = found.is_calm && track.is_sealed(start - 1..start);
        // A few erasures can mimic a long burst to the checks, but not to the music or the audio.
        let left =
            |solution: &Solution| power(&system.remainder(solution.in_block()).whitened[..BLOCK]);
        let does_little =
            found.uncertainty > certain && left(&found.solution) > LITTLE * left(&Solution::EMPTY);
        let is_lanes = prior.stride == LANES && found.solution.lanes().count_ones() <= 2;
        let is_sure = found.uncertainty <= certain && (is_calm || is_lanes);
        let is_mimic = (erasures > FEW || does_little)
            && !is_sure
            && !is_hinted
            && !is_in_the_audio(track, start, &found.solution);
        let is_checked = !is_mimic
            && found.meets_checks
            && erasures + found.guessed.clamp(1, MOST_GUESSED) <= CHECKS
            && is_plausible;
        let shows = is_checked
            || is_hinted
            || (found.solution.energy() <= MOST_HIDDEN * system.damage_energy
                && is_in_the_audio(track, start, &found.solution));
        let is_evident = shows && !is_mimic && relief > AUDIBLE * erasures as f64;
        let verdict = if found.solution.count == MOST
            || (erasures > OVERLOADED && !is_calm)
            || erasures < must_erase
        {
            Verdict::Failed
        } else if is_checked && erasures == 0 {
            Verdict::Intact
        } else if is_checked && found.uncertainty <= certain {
            Verdict::Verified
        } else if erasures > 0 && (is_evident || (is_checked && must_erase > 0)) {
            Verdict::Concealed
        } else {
            Verdict::Failed
        };

        let mut decoded = Decoded {
            verdict,
            likeliest: found.solution.mask(),
            ..Decoded::FAILED
        };
        let applied = if verdict == Verdict::Failed {
            &Solution::EMPTY
        } else {
            &estimate
        };
        for (at, error) in applied.in_block() {
            (decoded.erased[at], decoded.errors[at]) = (true, error);
        }
        let proves_the_grid = applied.mask() & EDGES == 0 || found.solution.is_lane();
        if is_checked && verdict != Verdict::Failed && proves_the_grid {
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
}

/// Errors that were added to a block are in it: it correlates with them by their own energy, give
/// or take what the music does by chance. Values that merely cancel the syndrome are not.
fn is_in_the_audio(track: &Track, start: usize, solution: &Solution) -> bool {
    const LEAST_SHARE: f64 = 0.75;
    const DEVIATIONS: f64 = 3.0;
    let (past, block) = track.mended()[start - 4 * BLOCK..].split_at(4 * BLOCK);
    // The quietest of the last blocks, as the others may have failed and still hold their damage.
    let offset = mean(past);
    let variance = |block: &[f64]| power(block) - offset * (2.0 * mean(block) - offset);
    let deviation = past
        .chunks(BLOCK)
        .map(variance)
        .fold(f64::MAX, f64::min)
        .max(0.0)
        .sqrt();
    let correlation: f64 = solution
        .in_block()
        .map(|(at, error)| (block[at] - offset) * error)
        .sum();
    correlation
        >= LEAST_SHARE * solution.energy() - DEVIATIONS * deviation * solution.energy().sqrt()
}

/// Whether a run of more zeros than there are checks reaches into the block. Repair fills such a gap
/// whole, with its long predictor, and that is far better than block by block.
fn is_in_long_dropout(track: &Track, start: usize, noise: f64) -> bool {
    let samples = track.samples();
    let first = start
        - samples[BLOCK..start]
            .iter()
            .rev()
            .take_while(|&&x| x == 0.0)
            .count();
    let mut index = if samples[start] == 0.0 { first } else { start };
    while index < start + BLOCK {
        let run = samples[index..].iter().take_while(|&&x| x == 0.0).count();
        if run > CHECKS && is_loud_before(track, index, noise) {
            return true;
        }
        index += run + 1;
    }
    false
}
