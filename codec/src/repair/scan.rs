//! The cheap first look at every sample: is its prediction error far above the recent ones?

use std::hash::{Hash, Hasher};

use super::mix::Mix;
use super::prices::Prices;
use super::spans::Spans;
use super::view::Bench;
use crate::BLOCK;
use crate::budget::{Budget, Work};
use crate::math::{hash, larger, mean, peak, power, quad, vectorised};
use crate::model::{LocalFit, NOISE_FLOOR, Predictor};
use crate::track::Track;

/// An error is suspect at this many times the recent variance. Lower finds fainter clicks, and
/// spends more time on noise.
const OVER_VARIANCE: f64 = 20.0;
/// It must also be this many times the square of the recent peak, which passes over the pulses of
/// brass, voices and saw waves.
const OVER_PEAK: f64 = 1.5;
/// Errors this far under the music's power are never suspect.
const INAUDIBLE: f64 = 1e-7;
/// How long the variance, the peak and the lasting peak are remembered.
const MEMORY_MS: [f64; 3] = [5.0, 13.0, 400.0];
/// The predictor is fitted this often, to this much of the mended past.
const REFIT_MS: f64 = 23.0;
/// At low rates it is fitted to this many samples instead.
const LEAST_FITTED: usize = 4 * BLOCK;
/// The levels move on after this many samples.
const CHUNK: usize = 16;

/// Watches one channel or one pair.
pub struct Scanner {
    spans: Spans,
    pub mix: Mix,
    pub components: [Component; 2],
    /// What is left of each level after one chunk.
    retention: [f64; 3],
    chunk: usize,
    refit_frames: usize,
    /// The first frame of the last step that was begun, and how much of it has gone into the levels.
    last_step: Option<i64>,
    remembered: usize,
    /// The music's power in the last fit.
    loudness: f64,
}

pub struct Component {
    pub predictor: Predictor,
    offset: f64,
    variance: f64,
    /// Squares of the largest recent errors in what was left alone.
    peak: f64,
    pub lasting_peak: f64,
    residual: [f64; BLOCK],
    /// The mean square and the squared peak of each chunk of that.
    levels: [(f64, f64); BLOCK / CHUNK],
}

impl Scanner {
    pub fn new(spans: Spans) -> Self {
        let chunk = CHUNK.min(spans.step);
        let component = || Component {
            predictor: Predictor::with_capacity(spans.order),
            offset: 0.0,
            variance: 0.0,
            peak: 0.0,
            lasting_peak: 0.0,
            residual: [0.0; BLOCK],
            levels: Default::default(),
        };
        Self {
            spans,
            mix: Mix::default(),
            components: [component(), component()],
            retention: MEMORY_MS.map(|ms| (-(chunk as f64) / spans.frames(ms) as f64).exp()),
            chunk,
            refit_frames: spans.frames(REFIT_MS).next_multiple_of(BLOCK),
            last_step: None,
            remembered: 0,
            loudness: 0.0,
        }
    }

    pub fn reset(&mut self) {
        for component in &mut self.components {
            component.predictor.reset();
            (component.offset, component.variance) = (0.0, 0.0);
            (component.peak, component.lasting_peak) = (0.0, 0.0);
        }
        (self.mix, self.last_step, self.loudness) = (Mix::default(), None, 0.0);
        self.remembered = 0;
    }

    pub fn hash_state(&self, hasher: &mut impl Hasher) {
        (self.last_step, self.remembered, self.loudness.to_bits()).hash(hasher);
        self.mix.hash_state(hasher);
        for component in &self.components {
            let Component {
                offset,
                variance,
                peak,
                lasting_peak,
                ..
            } = *component;
            hash(&[offset, variance, peak, lasting_peak], hasher);
            hash(component.predictor.taps(), hasher);
        }
    }

    /// Moves on to the step that begins at index `end`. It fits the predictors again when it is
    /// time, and after steps that were not scanned.
    pub fn follow(&mut self, tracks: &[Track], end: usize, budget: &mut Budget, bench: &mut Bench) {
        let now = tracks[0].frame(end);
        let has_paused = self.last_step.replace(now) != Some(now - self.spans.step as i64);
        self.remembered = 0;
        if !has_paused && now.rem_euclid(self.refit_frames as i64) >= self.spans.step as i64 {
            return;
        }
        budget.spend(tracks.len() as Work * Prices::new(self.spans).following());
        let start = end.saturating_sub(self.refit_frames.max(LEAST_FITTED));
        let signal = &mut bench.scratch[0][..end - start];
        self.mix = Mix::measure(tracks, start..end);
        for (index, component) in self.components[..tracks.len()].iter_mut().enumerate() {
            self.mix
                .read(tracks, Track::mended, (index, 0.0), start, signal);
            component.offset = mean(signal);
            signal.iter_mut().for_each(|x| *x -= component.offset);
            if index == 0 {
                self.loudness = power(signal);
            }
            let rows = self.spans.order..signal.len();
            bench.fit.fit(
                signal,
                [(rows, 1.0)].into_iter(),
                NOISE_FLOOR,
                &mut component.predictor,
            );
            if has_paused {
                let errors = &mut component.residual[..BLOCK.min(signal.len() - self.spans.order)];
                component
                    .predictor
                    .residual(signal, signal.len() - errors.len(), errors);
                (component.variance, component.peak) = (power(errors), peak(errors).powi(2));
            }
        }
    }

    /// Searches on in the step that begins at index `first`, and returns the first suspect that is
    /// not before index `quiet_until`.
    pub fn next_suspect(
        &mut self,
        tracks: &[Track],
        first: usize,
        quiet_until: usize,
    ) -> Option<usize> {
        let order = self.spans.order;
        let (start, count) = (first + self.remembered, self.spans.step - self.remembered);
        let components = &mut self.components[..tracks.len()];
        let mut signal = [0.0; BLOCK + LocalFit::MAX_ORDER];
        for (index, component) in components.iter_mut().enumerate() {
            let signal = &mut signal[..order + count];
            self.mix.read(
                tracks,
                Track::mended,
                (index, component.offset),
                start - order,
                signal,
            );
            component
                .predictor
                .residual(signal, order, &mut component.residual[..count]);
            component.measure(count, self.chunk);
        }
        let floor = INAUDIBLE * self.loudness;
        for at in (0..count).step_by(self.chunk) {
            let chunk = at..at + self.chunk;
            let open = quiet_until.saturating_sub(start).clamp(at, chunk.end)..chunk.end;
            let suspects = components.iter().filter_map(|component| {
                let limit = component.threshold().max(floor);
                let errors = &component.residual[open.clone()];
                let has_one = component.levels[at / self.chunk].1 > limit;
                has_one.then(|| errors.iter().position(|e| e * e > limit))?
            });
            if let Some(offset) = suspects.min() {
                return Some(start + open.start + offset);
            }
            for component in components.iter_mut() {
                component.remember(at / self.chunk, self.retention);
            }
            self.remembered += self.chunk;
        }
        None
    }
}

impl Component {
    fn threshold(&self) -> f64 {
        (OVER_VARIANCE * self.variance).max(OVER_PEAK * self.peak)
    }

    fn measure(&mut self, count: usize, chunk: usize) {
        let chunks = self.residual[..count].chunks_exact(chunk);
        vectorised(
            #[inline(always)]
            || {
                for (levels, errors) in self.levels.iter_mut().zip(chunks) {
                    let (mut energy, mut peak) = ([0.0; 4], [0.0; 4]);
                    for errors in errors.as_chunks::<4>().0 {
                        for i in 0..4 {
                            let square = errors[i] * errors[i];
                            energy[i] += square;
                            peak[i] = larger(peak[i], square);
                        }
                    }
                    let peak = larger(larger(peak[0], peak[2]), larger(peak[1], peak[3]));
                    *levels = (quad::sum(energy) / chunk as f64, peak);
                }
            },
        );
    }

    fn remember(&mut self, chunk: usize, retention: [f64; 3]) {
        /// Levels stop fading here, well above the denormals.
        const LEAST: f64 = 1e-60;
        let (power, peak) = self.levels[chunk];
        let peak = peak.max(LEAST);
        self.variance = retention[0] * self.variance + (1.0 - retention[0]) * power.max(LEAST);
        self.peak = peak.max(retention[1] * self.peak);
        self.lasting_peak = peak.max(retention[2] * self.lasting_peak);
    }
}
