//! Shaped noise: white noise under an envelope, through a one-pole low-pass, as a disc's playback
//! equalisation leaves a scratch. The envelope is learnt from the event by solving a few times.

use std::f64::consts::TAU;

use super::{Disturbance, Estimate};
use crate::budget::{Budget, Work};
use crate::math::{BandMatrix, add_scaled, correlate, dot};
use crate::repair::prices::Prices;
use crate::repair::spans::Spans;
use crate::repair::view::Whitened;

/// The low-pass's corner. Lower takes more of a click's body off, and more of the music with it.
const CORNER_HZ: f64 = 450.0;
/// How far the damage may reach before and after its prediction error stands out.
const MARGINS_MS: [f64; 2] = [0.2, 0.5];
/// The envelope's resolution in time.
const SMOOTHING_MS: f64 = 0.06;
/// Solves that learn the envelope, after the first with a flat one. A tight budget allows one.
const ROUNDS: Work = 2;
/// The flat envelope's variance, as a share of the damage's scale.
const FIRST_VARIANCE: f64 = 0.1;
/// Each solve underestimates the damage, so a learnt envelope is raised by this much.
const GENEROSITY: f64 = 1.3;
/// A learnt envelope flatters the evidence by about this much per millisecond.
const FLATTERY_PER_MS: f64 = 2.0;
/// Conjugate-gradient steps with the long predictor.
const REFINING_STEPS: usize = 8;

pub struct Shaped {
    pub estimate: Estimate,
    spans: Spans,
    pole: f64,
    /// The inverse of the envelope's variance, per sample.
    precision: Vec<f64>,
    /// The error's variance. The last solve's system, times this, stays in the caller's matrix.
    variance: f64,
    /// One row of AᵀA, from lag −n to lag n.
    lags: Vec<f64>,
    scratch: [Vec<f64>; 4],
}

impl Shaped {
    pub fn new(spans: Spans) -> Self {
        let length = spans.max_length;
        Self {
            estimate: Estimate::with_capacity(length),
            spans,
            pole: (-TAU * CORNER_HZ / spans.rate).exp(),
            precision: vec![0.0; length],
            variance: 1.0,
            lags: vec![0.0; 2 * length + spans.order],
            scratch: std::array::from_fn(|_| vec![0.0; length]),
        }
    }

    pub fn explain(
        &mut self,
        error: Whitened,
        disturbance: &Disturbance,
        size: f64,
        matrix: &mut BandMatrix,
        budget: &mut Budget,
    ) {
        let Disturbance { span, room, .. } = disturbance;
        let [early, late] = MARGINS_MS.map(|ms| self.spans.frames(ms));
        let early = early.min(self.spans.max_length / 4);
        let start = (span.start - early).max(room.start);
        let length = ((span.end + late).min(room.end) - start).min(self.spans.max_length);
        self.estimate.clear(start, length);
        let prices = Prices::new(self.spans);
        let affordable = (budget.left() - prices.judging()) / prices.band_solve(length);
        let rounds = (affordable - 1).min(ROUNDS);
        if rounds < 1 {
            return;
        }
        budget.spend((rounds + 1) * prices.band_solve(length));
        self.variance = error.variance;
        error.filter.gram(&mut self.lags[..=self.spans.order]);
        error
            .filter
            .two_sided(&error.residual[start..], &mut self.scratch[0][..length]);

        self.precision[..length].fill(1.0 / (size * FIRST_VARIANCE));
        for round in 0..=rounds {
            if round > 0 {
                self.learn_envelope();
            }
            if !self.solve(matrix) {
                return;
            }
        }
        let gain = dot(&self.estimate.wave, &self.scratch[0]) / self.variance;
        let ratio = |i: usize| matrix.pivot(i) / (self.variance * self.precision[i]);
        // One logarithm serves four samples, whose product cannot overflow.
        let cost = |first: usize| {
            (first..length.min(first + 4))
                .map(ratio)
                .product::<f64>()
                .ln()
        };
        let cost: f64 = (0..length).step_by(4).map(cost).sum();
        let flattery = FLATTERY_PER_MS * 1e3 * length as f64 / self.spans.rate;
        self.estimate.evidence = 0.5 * (gain - cost) - flattery;
    }

    fn solve(&mut self, matrix: &mut BandMatrix) -> bool {
        let (length, width) = (self.estimate.wave.len(), self.spans.order + 1);
        let precision = &self.precision[..length];
        matrix.set_toeplitz(length, &self.lags[..width]);
        for i in 0..length {
            let next = self.variance * precision.get(i + 1).unwrap_or(&0.0);
            let column = matrix.column_mut(i);
            column[0] += self.variance * precision[i] + self.pole * self.pole * next;
            column[1] -= self.pole * next;
        }
        let solvable = matrix.factor();
        if solvable {
            self.estimate
                .wave
                .copy_from_slice(&self.scratch[0][..length]);
            matrix.solve(&mut self.estimate.wave);
        }
        solvable
    }

    /// The envelope becomes the smoothed power of the noise that would make the present estimate.
    fn learn_envelope(&mut self) {
        let envelope = &mut self.precision[..self.estimate.wave.len()];
        let keep = (-1e3 / (SMOOTHING_MS * self.spans.rate)).exp();
        let (mut last, mut level) = (0.0, 0.0);
        for (variance, &value) in envelope.iter_mut().zip(&self.estimate.wave) {
            level = keep * level + (1.0 - keep) * (value - self.pole * last).powi(2);
            (*variance, last) = (level, value);
        }
        let least = 1e-6 * self.variance / self.lags[0];
        for variance in envelope.iter_mut().rev() {
            level = keep * level + (1.0 - keep) * *variance;
            *variance = 1.0 / (GENEROSITY * level + least);
        }
    }

    /// Conjugate gradients, with the short predictor's factored system as the preconditioner. That
    /// costs the length squared per step, where a dense solve would cost its cube.
    pub fn refine(&mut self, left: Whitened, matrix: &mut BandMatrix, budget: &mut Budget) {
        let Estimate { start, wave, .. } = &mut self.estimate;
        let length = wave.len();
        let reach = (length - 1).min(left.filter.order());
        let lags = &mut self.lags[..2 * length - 1];
        lags.fill(0.0);
        left.filter.gram(&mut lags[length - 1..][..=reach]);
        for lag in 1..=reach {
            lags[length - 1 - lag] = lags[length - 1 + lag];
        }
        let [gradient, direction, product, guided] =
            self.scratch.each_mut().map(|v| &mut v[..length]);
        let (precision, pole) = (&self.precision[..length], self.pole);
        let add_prior = |scale: f64, values: &[f64], out: &mut [f64]| {
            let mut later_pull = 0.0;
            for i in (0..length).rev() {
                let earlier = if i > 0 { values[i - 1] } else { 0.0 };
                let pull = scale * left.variance * precision[i] * (values[i] - pole * earlier);
                out[i] += pull - pole * later_pull;
                later_pull = pull;
            }
        };

        left.filter.two_sided(&left.residual[*start..], gradient);
        add_prior(-1.0, wave, gradient);
        direction.fill(0.0);
        let mut last_slope = 1.0;
        for _ in 0..REFINING_STEPS {
            if !budget.affords(Prices::refining_step(length)) {
                break;
            }
            guided.copy_from_slice(gradient);
            matrix.solve(guided);
            let slope = dot(guided, gradient);
            add_scaled(slope / last_slope, direction, guided);
            direction.copy_from_slice(guided);
            // Correlating with the symmetric row gives the Toeplitz product, reversed.
            correlate(direction, lags, product);
            product.reverse();
            add_prior(1.0, direction, product);
            let stride = slope / dot(direction, product);
            if !(stride > 0.0 && stride.is_finite()) {
                break;
            }
            add_scaled(stride, direction, wave);
            add_scaled(-stride, product, gradient);
            last_slope = slope;
        }
    }
}
