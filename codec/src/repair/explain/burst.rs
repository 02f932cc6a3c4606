//! A burst: white noise of one variance on a run of samples. Every start and length is tried.

use super::{Disturbance, Estimate};
use crate::math::{BandMatrix, Levinson, add_scaled};
use crate::repair::spans::Spans;
use crate::repair::view::Whitened;

/// The longest burst, in samples. Digital faults do not scale with the rate, and anything longer is
/// as well explained by shaped noise.
const LONGEST: usize = 48;
/// A burst may start this many samples before its error stands out.
const EARLY: usize = 4;
/// The prior variance of a sample, as a share of the damage's scale.
const VARIANCE_SHARE: f64 = 0.3;

pub struct Burst {
    pub estimate: Estimate,
    /// The prior variance of each sample.
    variance: f64,
    longest: usize,
    matrix: BandMatrix,
    levinson: Levinson,
}

impl Burst {
    pub fn new(spans: Spans) -> Self {
        Self {
            estimate: Estimate::with_capacity(LONGEST),
            variance: 1.0,
            longest: LONGEST.min(spans.max_length),
            matrix: BandMatrix::with_capacity(LONGEST, LONGEST),
            levinson: Levinson::with_capacity(LONGEST),
        }
    }

    pub fn explain(&mut self, error: Whitened, disturbance: &Disturbance, size: f64) {
        let Disturbance { span, peak, room } = disturbance;
        let first = (span.start.max(peak.saturating_sub(self.longest)) - EARLY).max(room.start);
        let last = (*peak).min(first + LONGEST - 1).min(room.end - 1);
        let longest = self.longest.min(span.end + EARLY - first);
        self.estimate.clear(span.start, 0);
        self.variance = size * VARIANCE_SHARE;
        if first > last {
            return;
        }

        // The system is Toeplitz, so one factorisation serves every start and every length.
        let mut lags = [0.0; LONGEST];
        let lags = &mut lags[..error.filter.order() + 1];
        error.filter.gram(lags);
        lags[0] += error.variance / self.variance;
        self.matrix.set_toeplitz(longest, lags);
        if !self.matrix.factor() {
            return;
        }
        let (mut weights, mut costs) = ([0.0; LONGEST], [0.0; LONGEST]);
        for i in 0..longest {
            let pivot = self.matrix.pivot(i);
            weights[i] = 0.5 / (pivot * error.variance);
            costs[i] = 0.5 * (pivot * self.variance / error.variance).ln();
        }
        let mut two_sided = [0.0; 2 * LONGEST];
        let two_sided = &mut two_sided[..(last + longest).min(room.end) - first];
        error.filter.two_sided(&error.residual[first..], two_sided);

        let mut trial = [0.0; LONGEST];
        for start in first..=last {
            let trial = &mut trial[..longest.min(room.end - start)];
            trial.copy_from_slice(&two_sided[start - first..][..trial.len()]);
            self.matrix.forward(trial);
            let (mut evidence, mut best) = (0.0, (f64::NEG_INFINITY, 0));
            for (i, value) in trial.iter().enumerate() {
                evidence += weights[i] * value * value - costs[i];
                if evidence > best.0 {
                    best = (evidence, i + 1);
                }
            }
            if best.0 > self.estimate.evidence {
                self.estimate.clear(start, best.1);
                self.estimate.wave.copy_from_slice(&trial[..best.1]);
                self.estimate.evidence = best.0;
            }
        }
        self.matrix.backward(&mut self.estimate.wave);
    }

    pub fn refine(&mut self, left: Whitened) {
        let Estimate { start, wave, .. } = &mut self.estimate;
        let (mut lags, mut change) = ([0.0; LONGEST], [0.0; LONGEST]);
        let (lags, change) = (&mut lags[..wave.len()], &mut change[..wave.len()]);
        let prior = left.variance / self.variance;
        left.filter.gram(lags);
        lags[0] += prior;
        left.filter.two_sided(&left.residual[*start..], change);
        add_scaled(-prior, wave, change);
        if self.levinson.solve(lags, change) {
            add_scaled(1.0, change, wave);
        }
    }
}
