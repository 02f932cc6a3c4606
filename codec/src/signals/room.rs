//! A stereo recording in a small room: panning, reverberation and the microphones' noise.

use std::f64::consts::{FRAC_PI_4, TAU};

use fastrand::Rng;
use num_complex::Complex64;
use rustfft::FftPlanner;

use super::Clip;
use super::random::Draw;

/// Leaves headroom for the loudest damage.
const PEAK: f32 = 0.25;
/// The RMS level of the noise floor, 72 dB under the peak.
const NOISE_FLOOR: f64 = PEAK as f64 / 4000.0;
/// The time in which the reverberation falls by 60 dB.
const REVERB_SECONDS: f64 = 0.5;
/// The amplitude of the reverberation against the direct sound, in the middle of the spectrum.
const REVERB_LEVEL: f64 = 0.25;
/// The walls absorb what lies above this.
const REVERB_CUTOFF_HZ: f64 = 4000.0;
const FIRST_REFLECTION_SECONDS: f64 = 0.007;
/// The recording fades out for this long, so that it does not end in a step.
const FADE_SECONDS: f64 = 0.03;

pub struct Room {
    sample_rate: u32,
    direct: [Vec<f64>; 2],
}

impl Room {
    pub fn new(sample_rate: u32, seconds: f64) -> Self {
        let frames = (seconds * f64::from(sample_rate)).round() as usize;
        Self {
            sample_rate,
            direct: [vec![0.0; frames], vec![0.0; frames]],
        }
    }

    /// Plays a sound from `start_seconds` on. `pan` runs from −1, left, to 1, right.
    pub fn play(&mut self, sound: &[f64], start_seconds: f64, gain: f64, pan: f64) {
        let first = (start_seconds * f64::from(self.sample_rate)) as usize;
        let (right, left) = (FRAC_PI_4 * (pan + 1.0)).sin_cos();
        for (channel, share) in self.direct.iter_mut().zip([left, right]) {
            for (sum, sample) in channel.iter_mut().skip(first).zip(sound) {
                *sum += gain * share * sample;
            }
        }
    }

    pub fn record(self, rng: &mut Rng) -> Clip {
        let rate = f64::from(self.sample_rate);
        let [left, right] = self
            .direct
            .map(|direct| convolve(&direct, &response(rate, rng)));
        let frames = left.len();
        let samples = left.iter().zip(right).enumerate().flat_map(|(n, (l, r))| {
            let fade = ((frames - n) as f64 / (FADE_SECONDS * rate)).min(1.0);
            [(fade * l) as f32, (fade * r) as f32]
        });
        let mut clip = Clip {
            sample_rate: self.sample_rate,
            channels: 2,
            samples: samples.collect(),
        }
        .with_peak(PEAK);
        for sample in &mut clip.samples {
            *sample += (NOISE_FLOOR * rng.noise()) as f32;
        }
        clip
    }
}

/// The way to one microphone: the direct sound, then dull noise that dies away.
fn response(rate: f64, rng: &mut Rng) -> Vec<f64> {
    let decay_frames = REVERB_SECONDS * rate / 1000_f64.ln();
    let scale = REVERB_LEVEL * (2.0 / decay_frames).sqrt();
    let smoothing = 1.0 - (-TAU * REVERB_CUTOFF_HZ / rate).exp();
    let mut response = vec![0.0; (FIRST_REFLECTION_SECONDS * rate) as usize + 1];
    response[0] = 1.0;
    let mut dull = 0.0;
    response.extend((0..(REVERB_SECONDS * rate) as usize).map(|n| {
        dull += smoothing * (rng.noise() - dull);
        scale * dull * (-(n as f64) / decay_frames).exp()
    }));
    response
}

/// The convolution, as far as `signal` goes.
fn convolve(signal: &[f64], response: &[f64]) -> Vec<f64> {
    let size = (signal.len() + response.len()).next_power_of_two();
    let mut planner = FftPlanner::new();
    let [mut product, filter] = [signal, response].map(|samples| {
        let mut bins: Vec<Complex64> = samples.iter().map(Complex64::from).collect();
        bins.resize(size, Complex64::ZERO);
        planner.plan_fft_forward(size).process(&mut bins);
        bins
    });
    product.iter_mut().zip(filter).for_each(|(x, h)| *x *= h);
    planner.plan_fft_inverse(size).process(&mut product);
    let wanted = &product[..signal.len()];
    wanted.iter().map(|x| x.re / size as f64).collect()
}
