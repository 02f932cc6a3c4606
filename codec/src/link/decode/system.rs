//! The least-squares problem of one block. Over the errors c in the erased samples, it minimises
//!
//! ```text
//! Σ w·(A(y − c))²  +  |H(y − c)|² / q²  +  |c|² / v
//! ```
//!
//! A is the music's prediction-error filter and w the inverse variance of each of its errors, H the
//! parity checks and q² the link's noise, and v the variance of the errors.

use crate::BLOCK;
use crate::link::code::{Code, Syndrome};
use crate::math::{add_scaled, combine, correlate, dot, mean, power};
use crate::model::{LocalFit, Predictor};
use crate::track::Track;

const ORDER: usize = LocalFit::MAX_ORDER;
const TAPS: usize = ORDER + 1;
/// Samples of the next block that are taken in, so that the last ones have music on both sides.
pub const AHEAD: usize = TAPS;
/// The samples that the problem spans.
pub const SPAN: usize = BLOCK + AHEAD;
/// The predictor is fitted to this much of the past, and again once it is this old.
const FITTED: usize = 6 * BLOCK;
const STALE: i64 = 3 * BLOCK as i64;
/// The error's variance is taken to hold over this many samples.
const STRETCH: usize = 16;

pub type Samples = [f64; SPAN];

/// A channel's model of its music.
pub struct Music {
    predictor: Predictor,
    fitted_at: Option<i64>,
}

impl Music {
    pub fn new() -> Self {
        Self {
            predictor: Predictor::with_capacity(ORDER),
            fitted_at: None,
        }
    }

    pub fn forget(&mut self) {
        self.predictor.reset();
        self.fitted_at = None;
    }
}

pub struct System {
    code: &'static Code,
    fit: LocalFit,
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
    /// The sum of −ln w, by which the evidence under different weights can be compared.
    pub loudness: f64,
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
            fit: LocalFit::new(ORDER),
            projection: std::array::from_fn(|lag| dot(code.column(0), code.column(lag % BLOCK))),
            taps: [0.0; 2 * TAPS],
            whitened: [0.0; SPAN],
            syndrome: Syndrome::default(),
            weights: [0.0; SPAN + TAPS],
            usual_variance: 1.0,
            parity_weight: 0.0,
            loudness: 0.0,
            error_variance: 1.0,
        }
    }

    /// Poses the problem of the block at index `start`, on a link with this noise variance.
    pub fn load(&mut self, track: &Track, start: usize, music: &mut Music, noise: f64) {
        let past = FITTED.min(start);
        let mut signal = [0.0; FITTED + SPAN];
        let signal = &mut signal[..past + SPAN];
        signal.copy_from_slice(&track.mended()[start - past..start + SPAN]);
        let offset = mean(&signal[..past]);
        signal.iter_mut().for_each(|x| *x -= offset);
        if music
            .fitted_at
            .is_none_or(|frame| track.frame(start) - frame >= STALE)
        {
            self.fit.fit(
                signal,
                [(ORDER..past, 1.0)].into_iter(),
                &mut music.predictor,
            );
            music.fitted_at = Some(track.frame(start));
        }
        self.taps.fill(0.0);
        add_scaled(1.0, music.predictor.taps(), &mut self.taps[TAPS..]);

        let earlier = &mut self.whitened[..BLOCK];
        music.predictor.residual(signal, past - BLOCK, earlier);
        self.usual_variance = power(earlier).max(noise);
        music.predictor.residual(signal, past, &mut self.whitened);
        self.syndrome = self.code.syndrome(&track.mended()[start..]);
        let damage = dot(&self.syndrome, &self.syndrome) / self.projection[0];
        self.error_variance = (damage / 4.0)
            .max(power(&signal[past..]))
            .max(self.usual_variance);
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
    /// for damage. Each stretch is averaged with its neighbours, or a lone error would excuse itself.
    pub fn weigh(&mut self, left: &Remainder) {
        let mut levels = [0.0; SPAN / STRETCH];
        for (level, errors) in levels.iter_mut().zip(left.whitened.chunks(STRETCH)) {
            *level = power(errors);
        }
        self.loudness = 0.0;
        let overall = levels.iter().sum::<f64>() / levels.len() as f64;
        for (index, weights) in self.weights[..SPAN].chunks_mut(STRETCH).enumerate() {
            let near = mean(&levels[index.saturating_sub(1)..levels.len().min(index + 2)]);
            let share = 0.3;
            let variance = (1.0 - share) * near + share * overall;
            let variance = variance.max(0.5 * self.usual_variance);
            weights.fill(1.0 / variance);
            self.loudness += 1.0 * STRETCH as f64 * variance.ln();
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
                &left.syndrome[..crate::link::code::CHECKS],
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
