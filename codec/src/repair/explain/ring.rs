//! A ring: the response of a resonance to a knock, c = (b₀ + b₁z⁻¹) / (1 + d₁z⁻¹ + d₂z⁻²).
//!
//! Four numbers describe the whole event, so where this fits, even the part of a pop that hides
//! under the music comes off. A coarse search finds the resonance and Gauss-Newton steps settle it.
//! All is fitted to the prediction error, in which the ring appears as A·c.

use std::f64::consts::TAU;

use super::{Disturbance, Estimate};
use crate::math::{BandMatrix, add_scaled, dot, peak};
use crate::model::Predictor;
use crate::repair::spans::Spans;
use crate::repair::view::Whitened;

/// The coarse search, as pairs of a frequency in Hz and a decay time in ms.
const RESONANCES: [(f64, f64); 18] = [
    (350.0, 0.6),
    (600.0, 0.6),
    (900.0, 0.6),
    (1250.0, 0.6),
    (1700.0, 0.6),
    (700.0, 0.2),
    (1500.0, 0.2),
    (2300.0, 0.2),
    (3200.0, 0.2),
    (4200.0, 0.2),
    (5300.0, 0.2),
    (6500.0, 0.2),
    (7800.0, 0.2),
    (2000.0, 0.07),
    (4500.0, 0.07),
    (7000.0, 0.07),
    (10000.0, 0.07),
    (14000.0, 0.07),
];
/// Starts that are tried, up to one after the expected one.
const STARTS: usize = 4;
/// A ring is followed for this many decay times: 80 dB.
const DECAYS: f64 = 9.2;
/// It must have faded by this many at the maximum length, or it is not a click.
const LEAST_DECAYS: f64 = 4.0;
/// The fit can end right at that limit, so later checks of it give this much way.
const LENIENCE: f64 = 1.2;
/// Slower decays are the music's own resonances.
const LONGEST_DECAY_MS: f64 = 1.2;
/// Gauss-Newton steps with the short predictor, and with the long one.
const STEPS: usize = 12;
const REFINING_STEPS: usize = 3;
/// They end early once a step gains less than this many variances.
const LEAST_PROGRESS: f64 = 0.2;
/// The ring is expected to start where the error first passes this share of its peak, and this many
/// standard deviations.
const ONSET_SHARE: f64 = 0.05;
const ONSET_DEVIATIONS: f64 = 3.5;

#[derive(Clone, Copy, Default)]
struct Parameters {
    knock: [f64; 2],
    poles: [f64; 2],
}

pub struct Ring {
    pub estimate: Estimate,
    parameters: Parameters,
    candidates: Vec<[f64; 2]>,
    max_length: usize,
    largest_radius: f64,
    /// The error that the ring is fitted to, from its start on.
    target: Vec<f64>,
    /// A/D and A·c/D, whose shifts span the derivatives, each after two zeros.
    response: Vec<f64>,
    derivative: Vec<f64>,
    misfit: Vec<f64>,
    matrix: BandMatrix,
}

impl Ring {
    pub fn new(spans: Spans) -> Self {
        let audible = RESONANCES
            .iter()
            .filter(|(hertz, _)| *hertz < spans.rate / 2.0);
        let poles = audible.map(|(hertz, decay_ms)| {
            let radius = (-1e3 / (decay_ms * spans.rate)).exp();
            [
                -2.0 * radius * (TAU * hertz / spans.rate).cos(),
                radius * radius,
            ]
        });
        let rows = spans.max_length + spans.long_order.max(spans.order) + 2;
        Self {
            estimate: Estimate::with_capacity(spans.max_length),
            parameters: Parameters::default(),
            candidates: poles.collect(),
            max_length: spans.max_length,
            largest_radius: (-1.0
                / (spans.frames(LONGEST_DECAY_MS) as f64)
                    .min(spans.max_length as f64 / LEAST_DECAYS))
            .exp(),
            target: Vec::with_capacity(rows),
            response: vec![0.0; rows],
            derivative: vec![0.0; rows],
            misfit: vec![0.0; rows],
            matrix: BandMatrix::with_capacity(4, 4),
        }
    }

    pub fn explain(&mut self, error: Whitened, disturbance: &Disturbance) {
        let Disturbance { span, peak, room } = disturbance;
        let sudden = (ONSET_SHARE * error.residual[*peak].abs())
            .max(ONSET_DEVIATIONS * error.variance.sqrt());
        let onset = (span.start..*peak)
            .find(|&index| error.residual[index].abs() > sudden)
            .unwrap_or(*peak);
        let first = (onset + 2 - STARTS).max(room.start);
        self.estimate.clear(onset, 0);
        let longest = self.max_length.min(room.end.saturating_sub(first + STARTS));
        let order = error.filter.order();
        if longest < 2 {
            return;
        }

        let mut best = (0.0, first, Parameters::default());
        for index in 0..self.candidates.len() {
            let poles = self.candidates[index];
            let rows = order + ((LEAST_DECAYS * decay_frames(poles)) as usize + 2).min(longest);
            self.respond(error.filter, poles, rows);
            let fits = fit_knocks::<STARTS>(&self.response, rows, &error.residual[first..]);
            for (start, (knock, gain)) in (first..).zip(fits) {
                if gain > best.0 {
                    best = (gain, start, Parameters { knock, poles });
                }
            }
        }
        let (gain, start, parameters) = best;
        if gain <= 0.0 {
            return;
        }
        self.parameters = parameters;
        let length = ((2.0 * DECAYS * decay_frames(parameters.poles)) as usize + 2).min(longest);
        self.target.clear();
        self.target
            .extend_from_slice(&error.residual[start..][..length + order]);
        let gain = self.settle(error.filter, STEPS, error.variance) / error.variance;

        let decay = decay_frames(self.parameters.poles);
        if gain > 0.0 && LEAST_DECAYS * decay <= LENIENCE * longest as f64 {
            self.estimate
                .clear(start, ((DECAYS * decay) as usize + 2).min(longest));
            self.synthesise();
            self.trim(error);
            // Each of the four parameters costs the logarithm of the precision that it is known to.
            self.estimate.evidence = 0.5 * gain - 2.0 * gain.ln_1p();
        }
    }

    pub fn refine(&mut self, left: Whitened) {
        let rows = self.estimate.wave.len() + left.filter.order();
        self.target.clear();
        self.target
            .extend_from_slice(&left.residual[self.estimate.start..][..rows]);
        self.respond(left.filter, self.parameters.poles, rows);
        add_ring(1.0, self.parameters.knock, &self.response, &mut self.target);
        let before = self.parameters;
        self.settle(left.filter, REFINING_STEPS, left.variance);
        if LEAST_DECAYS / LENIENCE * decay_frames(self.parameters.poles)
            > self.estimate.wave.len() as f64
        {
            self.parameters = before;
        }
        self.synthesise();
    }

    /// Improves the parameters, and returns the energy that the ring takes out of the target.
    fn settle(&mut self, filter: &Predictor, steps: usize, variance: f64) -> f64 {
        let enough = LEAST_PROGRESS * variance;
        let rows = self.target.len();
        self.respond(filter, self.parameters.poles, rows);
        let [(knock, mut gain)] = fit_knocks(&self.response, rows, &self.target);
        self.parameters.knock = knock;
        let (mut change, mut stride) = (None, 1.0);
        for _ in 0..steps {
            let Some([d1, d2]) = change.or_else(|| self.gauss_newton_step()) else {
                break;
            };
            let [old1, old2] = self.parameters.poles;
            let poles = [old1 + stride * d1, old2 + stride * d2];
            let excess = (radius(poles) / self.largest_radius).max(1.0);
            let poles = [poles[0] / excess, poles[1] / (excess * excess)];
            self.respond(filter, poles, rows);
            let [(knock, better)] = fit_knocks(&self.response, rows, &self.target);
            if better >= gain {
                let progress = better - gain;
                (self.parameters, gain) = (Parameters { knock, poles }, better);
                if progress < enough {
                    break;
                }
                (change, stride) = (None, 1.0);
                continue;
            }
            (change, stride) = (Some([d1, d2]), stride / 3.0);
        }
        gain
    }

    /// The change of the poles that would be best if the ring were linear in them.
    fn gauss_newton_step(&mut self) -> Option<[f64; 2]> {
        let rows = self.target.len();
        let (misfit, derivative) = (&mut self.misfit[..rows], &mut self.derivative[..rows + 2]);
        derivative.fill(0.0);
        add_ring(
            -1.0,
            self.parameters.knock,
            &self.response,
            &mut derivative[2..],
        );
        misfit.copy_from_slice(&self.target);
        add_scaled(1.0, &derivative[2..], misfit);
        resonate(self.parameters.poles, &mut derivative[2..]);

        let columns = [
            &self.response[2..],
            &self.response[1..],
            &derivative[1..],
            &derivative[..],
        ];
        let columns = columns.map(|column| &column[..rows]);
        self.matrix.clear(4, 4);
        for (i, column) in columns.iter().enumerate() {
            for (entry, other) in self.matrix.column_mut(i).iter_mut().zip(&columns[i..]) {
                *entry = dot(column, other);
            }
        }
        let mut step = columns.map(|column| dot(column, misfit));
        self.matrix.factor().then(|| {
            self.matrix.solve(&mut step);
            [step[2], step[3]]
        })
    }

    fn respond(&mut self, filter: &Predictor, poles: [f64; 2], rows: usize) {
        let response = &mut self.response[2..rows + 2];
        response.fill(0.0);
        add_scaled(1.0, filter.taps(), response);
        resonate(poles, response);
    }

    fn synthesise(&mut self) {
        self.estimate.wave.fill(0.0);
        add_scaled(1.0, &self.parameters.knock, &mut self.estimate.wave);
        resonate(self.parameters.poles, &mut self.estimate.wave);
    }

    /// Drops the tail from where cutting it off is lost in the music's own prediction error.
    fn trim(&mut self, error: Whitened) {
        let wave = &mut self.estimate.wave;
        let taps = error.filter.taps();
        let negligible = (error.variance / dot(taps, taps))
            .sqrt()
            .min(0.01 * peak(wave));
        let kept = wave.iter().rposition(|value| value.abs() > negligible);
        wave.truncate(kept.map_or(2, |last| last + 2));
    }
}

/// The radius of the slower pole.
fn radius([d1, d2]: [f64; 2]) -> f64 {
    let discriminant = d1 * d1 / 4.0 - d2;
    if discriminant < 0.0 {
        d2.sqrt()
    } else {
        d1.abs() / 2.0 + discriminant.sqrt()
    }
}

/// The time in which a stable ring fades by 1/e.
fn decay_frames(poles: [f64; 2]) -> f64 {
    -1.0 / radius(poles).ln()
}

/// Filters by 1/D in place.
fn resonate([d1, d2]: [f64; 2], values: &mut [f64]) {
    /// An inaudible offset that keeps a fading tail out of the denormals.
    const KEEP_NORMAL: f64 = 1e-100;
    let (mut last, mut older) = (0.0, 0.0);
    // Two samples at a time, both from the two before, halve the chain of dependent operations.
    let (far1, far2) = (d1 * d1 - d2, d1 * d2);
    let (pairs, rest) = values.as_chunks_mut();
    for [first, second] in pairs {
        let input = *first + KEEP_NORMAL;
        *first = (input - d2 * older) - d1 * last;
        *second = (*second - d1 * input + far2 * older) + far1 * last;
        (last, older) = (*second, *first);
    }
    if let [value] = rest {
        *value -= d2 * older + d1 * last;
    }
}

fn add_ring(scale: f64, knock: [f64; 2], response: &[f64], out: &mut [f64]) {
    add_scaled(scale * knock[0], &response[2..], out);
    add_scaled(scale * knock[1], &response[1..], out);
}

/// For each of the first `N` starts in `target`, the knock that fits `rows` of it best, and the
/// energy that it takes out.
fn fit_knocks<const N: usize>(
    response: &[f64],
    rows: usize,
    target: &[f64],
) -> [([f64; 2], f64); N] {
    let (now, last) = (&response[2..][..rows - 1], response[rows + 1]);
    let late_energy = dot(now, now);
    let (energy, overlap) = (late_energy + last * last, dot(now, &response[3..]));
    let determinant = energy * late_energy - overlap * overlap;
    if determinant <= 0.0 {
        return [([0.0; 2], 0.0); N];
    }
    // The response a sample late at one start is the response on time at the next.
    let mut b = dot(now, target);
    std::array::from_fn(|start| {
        let a = b + last * target[start + rows - 1];
        b = dot(now, &target[start + 1..]);
        let knock = [late_energy * a - overlap * b, energy * b - overlap * a];
        let knock = knock.map(|x| x / determinant);
        (knock, knock[0] * a + knock[1] * b)
    })
}
