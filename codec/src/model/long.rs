//! Fits a long predictor from the autocorrelation of a window, by FFT. The result is always stable.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::{NOISE_FLOOR, Predictor};
use crate::math::Levinson;

/// The pole of a pre-emphasis that keeps the window's leakage from the bass out of the treble.
const EMPHASIS: f64 = 0.9;
/// Points in the table of the window's flank.
const FLANK: usize = 1024;

pub struct LongFit {
    order: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    time: Vec<f64>,
    bins: Vec<Complex64>,
    scratch: Vec<Complex64>,
    flank: Vec<f64>,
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
            flank: (0..FLANK + 2)
                .map(|i| (FRAC_PI_2 * i as f64 / FLANK as f64).sin())
                .collect(),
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
        for (value, pair) in windowed.iter_mut().zip(signal.windows(2)) {
            *value = pair[1] - EMPHASIS * pair[0];
        }
        padding.fill(0.0);
        let (rising, falling) = windowed.split_at_mut(centre.min(length));
        fade_in(&self.flank, rising.iter_mut());
        fade_in(&self.flank, falling.iter_mut().rev());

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

fn fade_in<'a>(flank: &[f64], values: impl ExactSizeIterator<Item = &'a mut f64>) {
    const ONE: u64 = 1 << 32;
    let stride = FLANK as u64 * ONE / (values.len() as u64 + 1);
    let mut position = 0;
    for value in values {
        position += stride;
        let (index, part) = (
            (position / ONE) as usize,
            f64::from(position as u32) / ONE as f64,
        );
        *value *= flank[index] + part * (flank[index + 1] - flank[index]);
    }
}
