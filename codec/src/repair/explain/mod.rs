//! What could have been added to the music here? Three explanations compete by their evidence:
//! the logarithm of how much likelier the audio is with that damage than without.
//!
//! Each is a Gaussian prior with covariance C on the damage c. With A the music's prediction-error
//! filter, e its error and σ² that error's variance, the likeliest damage solves
//!
//! ```text
//! (AᵀA/σ² + C⁻¹)·c = Aᵀe/σ²
//! ```
//!
//! This is an erasure solve that still trusts each sample as far as the damage there is small.

mod burst;
mod ring;
mod shaped;

use std::ops::Range;

use self::burst::Burst;
use self::ring::Ring;
use self::shaped::Shaped;
use super::spans::Spans;
use super::view::{View, Whitened};
use crate::budget::Budget;
use crate::math::{BandMatrix, peak_index};

/// A disturbance goes on while the squared error averages more than this many variances.
const DISTURBED: f64 = 3.0;
/// It ends after about this much calm.
const CALM_MS: f64 = 0.5;

/// A burst gets a second hearing up to this length, and from this share of the best evidence.
const SHORT_BURST: usize = 18;
const MOST_OF_IT: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A few samples of any value, and nothing around them: a digital fault.
    Burst,
    /// A damped oscillation with a sudden start.
    Ring,
    /// Dull noise under any envelope: most clicks from a disc.
    Shaped,
}

/// Damage as one explanation has it.
pub struct Estimate {
    pub start: usize,
    pub wave: Vec<f64>,
    pub evidence: f64,
}

impl Estimate {
    fn with_capacity(length: usize) -> Self {
        Self {
            start: 0,
            wave: Vec::with_capacity(length),
            evidence: f64::NEG_INFINITY,
        }
    }

    pub fn span(&self) -> Range<usize> {
        self.start..self.start + self.wave.len()
    }

    /// Becomes `length` zeros at `start`, as yet without evidence.
    fn clear(&mut self, start: usize, length: usize) {
        (self.start, self.evidence) = (start, f64::NEG_INFINITY);
        self.wave.clear();
        self.wave.resize(length, 0.0);
    }
}

/// Where the prediction error is out of the ordinary.
#[derive(Clone, Debug)]
pub struct Disturbance {
    pub span: Range<usize>,
    /// The index of the largest error.
    pub peak: usize,
    /// The indices that a repair may touch.
    pub room: Range<usize>,
}

impl Disturbance {
    /// Follows the error from a suspect at index `at` until it is calm again.
    pub fn around(view: &View, at: usize, room: Range<usize>, spans: &Spans) -> Self {
        let limit = (DISTURBED * view.variance()).max(0.15 * view.habitual_peak);
        let most_debt = limit * spans.frames(CALM_MS) as f64 / 2.0;
        let reach = |errors: &mut dyn Iterator<Item = &f64>| {
            let (mut debt, mut reach) = (0.0, 0);
            for (count, error) in errors.enumerate() {
                debt += limit - error * error;
                if debt <= 0.0 {
                    (debt, reach) = (0.0, count + 1);
                } else if debt > most_debt {
                    break;
                }
            }
            reach
        };
        let start = at - reach(&mut view.residual[room.start..at].iter().rev());
        let last = (start + spans.max_length + spans.order).clamp(at + 1, spans.length);
        let end = at + reach(&mut view.residual[at..last].iter()).max(1);
        Self {
            span: start..end,
            peak: start + peak_index(&view.residual[start..end]),
            room,
        }
    }
}

pub struct Explainer {
    burst: Burst,
    ring: Ring,
    shaped: Shaped,
}

impl Explainer {
    pub fn new(spans: Spans) -> Self {
        Self {
            burst: Burst::new(spans),
            ring: Ring::new(spans),
            shaped: Shaped::new(spans),
        }
    }

    /// Tries every explanation, and returns those worth judging: the best, and after it a short
    /// burst that explains most of the disturbance. A click on top of an attack looks like that.
    pub fn explain(
        &mut self,
        view: &View,
        disturbance: &Disturbance,
        matrix: &mut BandMatrix,
        budget: &mut Budget,
    ) -> impl Iterator<Item = Shape> + use<> {
        // The largest step between samples gives the scale of the damage.
        let samples = &view.signal[disturbance.span.start - 1..disturbance.span.end];
        let steps = samples.windows(2).map(|pair| (pair[1] - pair[0]).powi(2));
        let size = steps.fold(view.variance(), f64::max);

        self.burst.explain(view.whitened(), disturbance, size);
        self.ring.explain(view.whitened(), disturbance);
        self.shaped
            .explain(view.whitened(), disturbance, size, matrix, budget);
        let evidence = |shape: &Shape| self.estimate(*shape).evidence;
        let best = [Shape::Shaped, Shape::Ring, Shape::Burst]
            .into_iter()
            .filter(|shape| evidence(shape) > 0.0)
            .max_by(|a, b| evidence(a).total_cmp(&evidence(b)));
        let second = best.filter(|best| {
            let burst = &self.burst.estimate;
            *best != Shape::Burst
                && burst.wave.len() <= SHORT_BURST
                && burst.evidence > MOST_OF_IT * evidence(best)
        });
        best.into_iter().chain(second.map(|_| Shape::Burst))
    }

    pub fn estimate(&self, shape: Shape) -> &Estimate {
        match shape {
            Shape::Burst => &self.burst.estimate,
            Shape::Ring => &self.ring.estimate,
            Shape::Shaped => &self.shaped.estimate,
        }
    }

    /// Improves an estimate, in the same span. `left` is the error that a better predictor leaves
    /// once the estimate has been subtracted, and `matrix` is as [`explain`](Self::explain) left it.
    pub fn refine(
        &mut self,
        shape: Shape,
        left: Whitened,
        matrix: &mut BandMatrix,
        budget: &mut Budget,
    ) {
        match shape {
            Shape::Burst => self.burst.refine(left),
            Shape::Ring => self.ring.refine(left),
            Shape::Shaped => self.shaped.refine(left, matrix, budget),
        }
    }
}
