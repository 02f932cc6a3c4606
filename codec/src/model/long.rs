//! Fits a long predictor from the autocorrelation of a window, by FFT. The result is always stable.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::{NOISE_FLOOR, Predictor};
use crate::math::{Levinson, vectorised};

/// The pole of a pre-emphasis that keeps the window's leakage from the bass out of the treble.
const EMPHASIS: f64 = 0.9;

pub struct LongFit {
    order: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    time: Vec<f64>,
    bins: Vec<Complex64>,
    scratch: Vec<Complex64>,
    levinson: Levinson,
}

impl LongFit {
    /// Takes windows of up to `size − order` samples.
    pub fn new(size: usize, order: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(size),
            planner.plan_fft_inverse(size),
        );
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self {
            order,
            time: forward.make_input_vec(),
            bins: forward.make_output_vec(),
            scratch: vec![Complex64::ZERO; scratch],
            levinson: Levinson::with_capacity(order),
            forward,
            inverse,
        }
    }

    /// Fits `predictor` to `signal` under a window that peaks at index `centre`, and returns the
    /// variance of its error. Silence gives `None`.
    pub fn fit(&mut self, signal: &[f64], centre: usize, predictor: &mut Predictor) -> Option<f64> {
        let length = signal.len() - 1;
        let (windowed, padding) = self.time.split_at_mut(length);
        padding.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                for ((value, earlier), later) in windowed.iter_mut().zip(signal).zip(&signal[1..]) {
                    *value = later - EMPHASIS * earlier;
                }
                let (rising, falling) = windowed.split_at_mut(centre.min(length));
                let [up, down] = [rising.len(), falling.len()].map(|n| FRAC_PI_2 / (n + 1) as f64);
                shape_flank(rising, up, up);
                shape_flank(falling, FRAC_PI_2 - down, -down);
            },
        );

        let (time, bins, scratch) = (&mut self.time, &mut self.bins, &mut self.scratch);
        self.forward
            .process_with_scratch(time, bins, scratch)
            .ok()?;
        bins.iter_mut().for_each(|bin| *bin = bin.norm_sqr().into());
        self.inverse
            .process_with_scratch(bins, time, scratch)
            .ok()?;
        if time[0] <= 0.0 {
            return None;
        }
        time[0] *= 1.0 + NOISE_FLOOR;

        let (taps, energy) = self.levinson.predictor(&time[..self.order]);
        time[..taps.len()].copy_from_slice(taps);
        time[taps.len()] = 0.0;
        for (tap, earlier) in time[1..].iter_mut().zip(taps) {
            *tap -= EMPHASIS * earlier;
        }
        predictor.set(&time[..=taps.len()]);
        // The transforms scale by their size, and the window's mean square is a half.
        Some(2.0 * energy / (time.len() * length) as f64)
    }
}

/// Multiplies by a quarter period of a sine, whose phase is `first` at the first value and moves by
/// `step`. The series is good to 10⁻⁷ and smooth, and unlike `sin` it vectorises.
#[inline(always)]
fn shape_flank(values: &mut [f64], first: f64, step: f64) {
    const SERIES: [f64; 5] = [110.0, 72.0, 42.0, 20.0, 6.0];
    for (index, value) in values.iter_mut().enumerate() {
        let phase = first + step * f64::from(index as i32);
        let mut sine = 1.0;
        for divisor in SERIES {
            sine = 1.0 - (phase * phase * divisor.recip()) * sine;
        }
        *value *= phase * sine;
    }
}
