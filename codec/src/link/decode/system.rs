//! The least-squares problem of one block. Over the errors c in the erased samples, it minimises
//!
//! ```text
//! Σ w·(A(y − c))²  +  |H(y − c)|² / q²  +  |c|² / v
//! ```
//!
//! A is the music's prediction-error filter and w the inverse variance of each of its errors, H the
//! parity checks and q² the link's noise, and v the variance of the errors.

use super::music::{FITTED, Fitter, Music, ORDER};
use crate::BLOCK;
use crate::link::code::{CHECKS, Code, Syndrome};
use crate::math::{add_scaled, combine, correlate, difference_share, dot, mean, power};
use crate::track::Track;

const TAPS: usize = ORDER + 1;
/// Samples of the next block that are taken in, so that the last ones have music on both sides.
pub const AHEAD: usize = TAPS;
/// The samples that the problem spans.
pub const SPAN: usize = BLOCK + AHEAD;
/// The error's variance is taken to hold over this many samples.
const STRETCH: usize = 16;
const STRETCHES: usize = SPAN / STRETCH;
/// Samples before the block that its level is compared with.
const BEHIND: usize = BLOCK + ORDER;
/// The share of a stretch's variance that comes from the whole block and not from its neighbours.
/// Less follows an attack better, but lets a burst excuse itself.
const STEADINESS: f64 = 0.85;
/// No stretch is taken to be quieter than this share of the level before the block.
const LEAST_VARIANCE: f64 = 0.5;
/// The measured level includes the errors not yet found, so the weights are raised by this much.
const BOLDNESS: f64 = 1.5;
/// The music's say when whole sets are compared. More suits bursts, and less scattered errors.
const TEMPER: f64 = 0.5;
/// A stretch is calm up to this many times the level before the block.
const CALM: f64 = 12.0;

pub type Samples = [f64; SPAN];

/// Which predictor the music is heard through.
#[derive(Clone, Copy)]
pub enum Ear {
    /// The music's own, blunted for damage of this power.
    Blunt(f64),
    /// The music's own.
    Sharp,
}

pub struct System {
    code: &'static Code,
    fitter: Fitter,
    /// y, without its DC offset.
    signal: [f64; BEHIND + SPAN],
    noise: f64,
    /// The most variance that each stretch may have.
    ceiling: [f64; STRETCHES],
    /// One row of HᵀH, which is circulant, twice over.
    projection: [f64; 2 * BLOCK],
    /// A's taps after as many zeros.
    taps: [f64; 2 * TAPS],
    /// A·y and H·y.
    whitened: Samples,
    syndrome: Syndrome,
    /// w, followed by zeros.
    weights: [f64; SPAN + TAPS],
    /// The prediction error's variance before the block.
    usual_variance: f64,
    /// 1/q², or zero to listen to the music alone.
    pub parity_weight: f64,
    /// The energy of white errors that would make this syndrome.
    pub damage_energy: f64,
    /// v.
    pub error_variance: f64,
}

/// What is left once some errors are subtracted.
pub struct Remainder {
    pub whitened: Samples,
    pub syndrome: Syndrome,
}

impl System {
    pub fn new() -> Self {
        let code = Code::shared();
        Self {
            code,
            fitter: Fitter::new(),
            signal: [0.0; BEHIND + SPAN],
            noise: 1.0,
            ceiling: [f64::INFINITY; STRETCHES],
            projection: std::array::from_fn(|lag| dot(code.column(0), code.column(lag % BLOCK))),
            taps: [0.0; 2 * TAPS],
            whitened: [0.0; SPAN],
            syndrome: Syndrome::default(),
            weights: [0.0; SPAN + TAPS],
            usual_variance: 1.0,
            parity_weight: 0.0,
            damage_energy: 0.0,
            error_variance: 1.0,
        }
    }

    /// Poses the problem of the block at index `start`, on a link with this noise variance. The music
    /// is heard less what it shares with the `companion` channel, which must be good there.
    pub fn load(
        &mut self,
        track: &Track,
        companion: Option<&Track>,
        start: usize,
        music: &mut Music,
        noise: f64,
    ) {
        let (span, frame) = (start - FITTED..start + SPAN, track.frame(start));
        let mut audio = [0.0; FITTED + SPAN];
        audio.copy_from_slice(&track.mended()[span.clone()]);
        if let Some(other) = companion.map(|companion| &companion.mended()[span]) {
            if music.is_stale(frame) {
                music.leak = difference_share(&audio[..FITTED], &other[..FITTED]);
            }
            add_scaled(-music.leak, other, &mut audio);
        }
        let offset = mean(&audio[..FITTED]);
        audio.iter_mut().for_each(|x| *x -= offset);
        if music.is_stale(frame) {
            self.fitter.fit(music, &audio[..FITTED], frame);
        }
        self.signal.copy_from_slice(&audio[FITTED - BEHIND..]);
        self.noise = noise;
        self.syndrome = self.code.syndrome(&track.mended()[start..]);
        self.damage_energy = dot(&self.syndrome, &self.syndrome) / self.projection[0];
        self.error_variance = (self.damage_energy / 4.0)
            .max(power(&self.signal[BEHIND..]))
            .max(noise);
    }

    /// Chooses A.
    pub fn whiten(&mut self, music: &Music, ear: Ear) {
        let taps = match ear {
            Ear::Blunt(power) => self.fitter.blunt_taps(music, power.max(self.noise)),
            Ear::Sharp => music.taps(),
        };
        self.taps.fill(0.0);
        self.taps[TAPS..][..taps.len()].copy_from_slice(taps);
        let mut reversed = self.taps;
        reversed.reverse();
        let (reversed, signal) = (
            &reversed[TAPS - taps.len()..TAPS],
            &self.signal[TAPS - taps.len()..],
        );
        correlate(reversed, signal, &mut self.whitened[..BLOCK]);
        self.usual_variance = power(&self.whitened[..BLOCK]).max(self.noise);
        correlate(reversed, &signal[BLOCK..], &mut self.whitened);
        self.ceiling = [f64::INFINITY; STRETCHES];
    }

    /// From now on the music is taken to be no louder than the weights have it. A wrong set that is
    /// forced to meet the checks makes a noise, and must not get to blame the music for it.
    pub fn cap_levels(&mut self) {
        self.ceiling = std::array::from_fn(|index| BOLDNESS / self.weights[index * STRETCH]);
    }

    pub fn remainder(&self, errors: impl Iterator<Item = (usize, f64)>) -> Remainder {
        let (mut whitened, mut syndrome) = (self.whitened, self.syndrome);
        for (at, error) in errors {
            add_scaled(-error, &self.taps[TAPS..], &mut whitened[at..]);
            if at < BLOCK {
                add_scaled(-error, self.code.column(at), &mut syndrome);
            }
        }
        Remainder { whitened, syndrome }
    }

    /// Takes the music's level from what is left, so that an attack within the block is not taken
    /// for damage.
    pub fn weigh(&mut self, left: &Remainder) {
        let mut levels = [0.0; STRETCHES];
        for (level, errors) in levels.iter_mut().zip(left.whitened.chunks(STRETCH)) {
            *level = power(errors);
        }
        let overall = levels.iter().sum::<f64>() / levels.len() as f64;
        for (index, weights) in self.weights[..SPAN].chunks_mut(STRETCH).enumerate() {
            let near = mean(&levels[index.saturating_sub(1)..levels.len().min(index + 2)]);
            let variance = near + STEADINESS * (overall - near);
            let variance = variance
                .max(LEAST_VARIANCE * self.usual_variance)
                .min(self.ceiling[index]);
            weights.fill(BOLDNESS / variance);
        }
    }

    /// The first term of the sum.
    pub fn music_misfit(&self, left: &Remainder) -> f64 {
        left.whitened
            .iter()
            .zip(&self.weights)
            .map(|(error, weight)| weight * error * error)
            .sum()
    }

    /// What stands for the first term when whole sets are compared. Each stretch pays the logarithm
    /// of its level, as if that were unknown, so an attack cannot outvote the checks.
    pub fn music_surprise(&self, left: &Remainder) -> f64 {
        let levels = left
            .whitened
            .chunks(STRETCH)
            .map(|errors| power(errors) / self.usual_variance);
        TEMPER
            * STRETCH as f64
            * levels
                .map(|level| (level + LEAST_VARIANCE).ln())
                .sum::<f64>()
    }

    /// Whether no stretch of the block is left with a far larger error than the music had before.
    pub fn is_calm(&self, left: &Remainder) -> bool {
        left.whitened[..BLOCK]
            .chunks(STRETCH)
            .all(|errors| power(errors) <= CALM * self.usual_variance)
    }

    /// How the first two terms fall as the error at each sample grows, halved.
    pub fn gradient(&self, left: &Remainder, out: &mut Samples) {
        let mut weighted = self.weights;
        weighted
            .iter_mut()
            .zip(&left.whitened)
            .for_each(|(weight, error)| *weight *= error);
        correlate(&self.taps[TAPS..], &weighted, out);
        if self.parity_weight > 0.0 {
            let mut parity = [0.0; BLOCK];
            combine(
                &left.syndrome[..CHECKS],
                self.code.rows(),
                BLOCK,
                &mut parity,
            );
            add_scaled(self.parity_weight, &parity, out);
        }
    }

    /// The diagonal of the normal equations' matrix.
    pub fn diagonal(&self, out: &mut Samples) {
        correlate(&self.taps.map(|tap| tap * tap)[TAPS..], &self.weights, out);
        for (at, entry) in out.iter_mut().enumerate() {
            *entry += 1.0 / self.error_variance
                + if at < BLOCK {
                    self.parity_weight * self.projection[0]
                } else {
                    0.0
                };
        }
    }

    /// One column of that matrix.
    pub fn column(&self, at: usize, out: &mut Samples) {
        let mut weighted = [0.0; 3 * TAPS];
        for (i, value) in weighted[TAPS..2 * TAPS].iter_mut().enumerate() {
            *value = self.weights[at + i] * self.taps[TAPS + i];
        }
        let mut near = [0.0; 2 * TAPS];
        correlate(&self.taps[TAPS..], &weighted, &mut near);
        out.fill(0.0);
        let hidden = TAPS.saturating_sub(at);
        add_scaled(1.0, &near[hidden..], &mut out[at + hidden - TAPS..]);
        if at < BLOCK {
            add_scaled(
                self.parity_weight,
                &self.projection[BLOCK - at..][..BLOCK],
                out,
            );
        }
        out[at] += 1.0 / self.error_variance;
    }
}
