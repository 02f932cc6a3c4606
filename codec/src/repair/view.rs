//! The close look at one component around a suspect: its samples, a predictor fitted on both sides
//! without the damage, the prediction error, and that error's level before and after.

use std::ops::Range;

use super::mix::Mix;
use super::spans::Spans;
use crate::math::{BandMatrix, add_scaled, mean, median, peak, power};
use crate::model::{LocalFit, LongFit, NOISE_FLOOR, Predictor};
use crate::track::Track;

/// Segments on each side that the short predictor is fitted to.
const FITTED_SEGMENTS: usize = LocalFit::MAX_STRETCHES / 2;
/// Segments on each side whose median is the level.
const LEVEL_SEGMENTS: usize = 5;
/// A later error this many times the largest earlier one is taken for other damage, which the long
/// predictor must not learn.
const DISTURBANCE: f64 = 3.0;

/// A prediction error, the filter that made it, and the variance that it has without damage.
#[derive(Clone, Copy)]
pub struct Whitened<'a> {
    pub filter: &'a Predictor,
    /// Indexed like a track, and followed by zeros.
    pub residual: &'a [f64],
    pub variance: f64,
}

/// All buffers are indexed like a track.
pub struct View {
    spans: Spans,
    /// The mix, the component and the DC offset that `signal` was read with.
    source: (Mix, usize, f64),
    /// `signal` is loaded from here on.
    loaded: usize,
    /// `residual` is valid from here on.
    pub first: usize,
    pub signal: Vec<f64>,
    pub residual: Vec<f64>,
    pub predictor: Predictor,
    /// The error's variance on either side of the suspect.
    pub before: f64,
    pub after: f64,
    /// The error's mean square and its squared peak on whichever side has less. Music that pulses
    /// has these far above the variance between the pulses, and a click does not raise both sides.
    habit: f64,
    pub habitual_peak: f64,
    /// The least variance that is believed.
    pub floor: f64,
}

/// The long predictor of one event, and its error.
pub struct LongView {
    fit: LongFit,
    predictor: Predictor,
    residual: Vec<f64>,
}

/// The working memory of a close look. All channels share it, and it keeps nothing between looks.
pub struct Bench {
    pub views: [View; 2],
    pub long: LongView,
    pub fit: LocalFit,
    /// For any system of the short predictor.
    pub band: BandMatrix,
    /// Each as long as a track.
    pub scratch: [Vec<f64>; 3],
}

impl Bench {
    pub fn new(spans: Spans) -> Self {
        Self {
            views: [View::new(spans), View::new(spans)],
            long: LongView::new(spans),
            fit: LocalFit::new(spans.order),
            band: BandMatrix::with_capacity(spans.max_length, spans.order + 1),
            scratch: std::array::from_fn(|_| vec![0.0; spans.length]),
        }
    }
}

impl View {
    pub fn new(spans: Spans) -> Self {
        Self {
            spans,
            source: (Mix::default(), 0, 0.0),
            loaded: 0,
            first: 0,
            signal: vec![0.0; spans.length],
            residual: vec![0.0; spans.length + spans.order],
            predictor: Predictor::with_capacity(spans.order),
            before: 0.0,
            after: 0.0,
            habit: 0.0,
            habitual_peak: 0.0,
            floor: 0.0,
        }
    }

    /// Reads a component from one span of past before index `at` to the newest sample.
    pub fn load(&mut self, tracks: &[Track], mix: Mix, component: usize, at: usize) {
        self.first = at - self.spans.past;
        self.loaded = self.first - self.spans.order;
        let signal = &mut self.signal[self.loaded..];
        mix.read(tracks, Track::mended, (component, 0.0), self.loaded, signal);
        let offset = mean(&signal[..at - self.loaded]);
        signal.iter_mut().for_each(|x| *x -= offset);
        self.source = (mix, component, offset);
        self.floor = (NOISE_FLOOR * power(signal)).max(f64::from(f32::MIN_POSITIVE));
    }

    /// Fits the predictor around `suspect`, and measures the error's levels.
    ///
    /// Each segment counts by the inverse of its error variance under `guess`. That is the
    /// likeliest fit for music whose level moves, and it all but leaves out other clicks.
    pub fn fit(
        &mut self,
        suspect: Range<usize>,
        guess: &Predictor,
        noise_share: f64,
        fit: &mut LocalFit,
    ) {
        let Spans {
            segment,
            length,
            order,
            ..
        } = self.spans;
        let earlier = FITTED_SEGMENTS.min((suspect.start - self.first) / segment);
        let resumed = (suspect.end + order).min(length);
        let later = FITTED_SEGMENTS.min((length - resumed) / segment);
        let rows = |index: usize| {
            let start = match index.checked_sub(earlier) {
                None => suspect.start - (earlier - index) * segment,
                Some(index) => resumed + index * segment,
            };
            start..start + segment
        };
        let mut variances = [0.0; 2 * FITTED_SEGMENTS];
        let variances = &mut variances[..earlier + later];
        for (index, variance) in variances.iter_mut().enumerate() {
            let errors = &mut self.residual[rows(index)];
            guess.residual(&self.signal, rows(index).start, errors);
            *variance = power(errors);
        }
        let mut sorted = [0.0; 2 * FITTED_SEGMENTS];
        sorted[..variances.len()].copy_from_slice(variances);
        let typical = median(&mut sorted[..variances.len()]).max(self.floor);
        let weighted = variances.iter().enumerate();
        let weighted =
            weighted.map(|(index, variance)| (rows(index), typical / variance.max(typical)));
        self.predictor.set(guess.taps());
        fit.fit(&self.signal, weighted, noise_share, &mut self.predictor);

        self.whiten(self.first..length);
        self.before = self.level(self.residual[self.first..suspect.start].rchunks(segment));
        self.after =
            self.level(self.residual[suspect.end.min(length)..length].chunks_exact(segment));
        let earlier = &self.residual[self.first..suspect.start];
        let later = if self.spans.is_live {
            earlier
        } else {
            &self.residual[resumed..length]
        };
        self.habit = power(earlier).min(power(later));
        self.habitual_peak = peak(earlier).min(peak(later)).powi(2);
    }

    fn level<'a>(&self, segments: impl Iterator<Item = &'a [f64]>) -> f64 {
        let mut variances = [0.0; LEVEL_SEGMENTS];
        let pairs = variances.iter_mut().zip(segments);
        let count = pairs
            .map(|(variance, errors)| *variance = power(errors))
            .count();
        median(&mut variances[..count]).max(self.floor)
    }

    fn whiten(&mut self, rows: Range<usize>) {
        self.predictor
            .residual(&self.signal, rows.start, &mut self.residual[rows]);
    }

    /// The level that damage is measured against. An attack raises it and a click does not.
    pub fn variance(&self) -> f64 {
        self.before.max(self.after).max(self.habit)
    }

    pub fn whitened(&self) -> Whitened<'_> {
        Whitened {
            filter: &self.predictor,
            residual: &self.residual,
            variance: self.variance(),
        }
    }

    /// Adds `scale` times `wave` to the signal at index `start`. The error follows.
    pub fn add(&mut self, scale: f64, start: usize, wave: &[f64]) {
        add_scaled(scale, wave, &mut self.signal[start..]);
        self.whiten(start..start + wave.len() + self.spans.order);
    }

    /// The prediction error of the audio as it came, before any repair, in `rows` of `out`.
    pub fn whiten_received(
        &self,
        tracks: &[Track],
        rows: Range<usize>,
        scratch: &mut [f64],
        out: &mut [f64],
    ) {
        let (mix, component, offset) = self.source;
        let signal = &mut scratch[self.loaded..rows.end];
        mix.read(
            tracks,
            Track::received,
            (component, offset),
            self.loaded,
            signal,
        );
        self.predictor.residual(scratch, rows.start, &mut out[rows]);
    }

    /// Where the next disturbance after `damage` begins, or else the track's end.
    fn calm_until(&self, damage: &Range<usize>) -> usize {
        let usual =
            peak(&self.residual[self.first..damage.start]).max(3.0 * self.variance().sqrt());
        let limit = DISTURBANCE * usual;
        let from = damage.end + self.spans.order;
        let later = &self.residual[from..self.spans.length];
        from + later.iter().take_while(|e| e.abs() <= limit).count()
    }
}

impl LongView {
    pub fn new(spans: Spans) -> Self {
        Self {
            fit: LongFit::new(spans.long_window, spans.long_order),
            predictor: Predictor::with_capacity(spans.long_order),
            residual: vec![0.0; spans.length + spans.max_length + spans.long_order],
        }
    }

    /// Fits the long predictor to a view in which `damage` has had a first repair, and returns its
    /// error from the damage on. Beyond the calm audio that error is zero, so those rows only hold
    /// a solve close to the first repair.
    pub fn whiten(
        &mut self,
        view: &mut View,
        tracks: &[Track],
        damage: Range<usize>,
    ) -> Option<Whitened<'_>> {
        let spans = view.spans;
        let reach = spans.long_window - spans.long_order;
        let end = view.calm_until(&damage).min(damage.end + reach / 3);
        let start = end.saturating_sub(reach);
        let needed = start.min(damage.start - spans.long_order);
        if needed < view.loaded {
            let (mix, component, offset) = view.source;
            let older = &mut view.signal[needed..view.loaded];
            mix.read(tracks, Track::mended, (component, offset), needed, older);
            view.loaded = needed;
        }
        let centre = damage
            .start
            .midpoint(damage.end)
            .min(end - reach / 16)
            .saturating_sub(start);
        let variance = self
            .fit
            .fit(&view.signal[start..end], centre, &mut self.predictor)?;

        let rows =
            &mut self.residual[damage.start..damage.start + spans.max_length + spans.long_order];
        let (calm, beyond) =
            rows.split_at_mut(end.min(damage.end + spans.long_order) - damage.start);
        self.predictor.residual(&view.signal, damage.start, calm);
        beyond.fill(0.0);
        Some(Whitened {
            filter: &self.predictor,
            residual: &self.residual,
            variance: variance.max(view.floor),
        })
    }
}
