//! How close one clip is to another, in dB.

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::Clip;

/// The energy of `reference` over the energy of what `result` differs by. With no error at
/// all it is infinite, as are the other measures.
///
/// # Panics
///
/// If the clips differ in frames or channels.
pub fn snr_db(reference: &Clip, result: &Clip) -> f64 {
    let energy = |samples: Vec<f64>| samples.iter().map(|x| x * x).sum();
    decibels(energy(widened(reference)), energy(error(reference, result)))
}

/// As [`snr_db`], with both energies A-weighted. On clean input it measures the harm done.
///
/// # Panics
///
/// If the clips differ in frames or channels.
pub fn a_weighted_snr_db(reference: &Clip, result: &Clip) -> f64 {
    decibels(
        a_weighted_energy(&widened(reference), reference),
        a_weighted_energy(&error(reference, result), reference),
    )
}

/// The A-weighted error of `damaged` over that of `repaired`. Missed clicks and false alarms both
/// count, and a negative figure means that the repair made the clip worse.
///
/// # Panics
///
/// If the clips differ in frames or channels.
pub fn error_removed_db(clean: &Clip, damaged: &Clip, repaired: &Clip) -> f64 {
    decibels(
        a_weighted_energy(&error(clean, damaged), clean),
        a_weighted_energy(&error(clean, repaired), clean),
    )
}

fn decibels(energy: f64, error_energy: f64) -> f64 {
    if error_energy == 0.0 {
        return f64::INFINITY;
    }
    10.0 * (energy / error_energy).log10()
}

fn widened(clip: &Clip) -> Vec<f64> {
    clip.samples.iter().copied().map(f64::from).collect()
}

fn error(reference: &Clip, result: &Clip) -> Vec<f64> {
    assert_eq!(
        (reference.frames(), reference.channels),
        (result.frames(), result.channels),
        "the clips differ in frames or channels"
    );
    let pairs = reference.samples.iter().zip(&result.samples);
    pairs.map(|(&a, &b)| f64::from(b) - f64::from(a)).collect()
}

/// The weighted energy, up to a constant factor, of samples that are laid out as in `layout`.
fn a_weighted_energy(samples: &[f64], layout: &Clip) -> f64 {
    let size = layout.frames().next_power_of_two();
    let fft = FftPlanner::new().plan_fft_forward(size);
    let bin_hertz = f64::from(layout.sample_rate) / size as f64;
    let channel_energy = |channel| -> f64 {
        let channel = samples.iter().skip(channel).step_by(layout.channels);
        let mut bins: Vec<Complex64> = channel.map(Complex64::from).collect();
        bins.resize(size, Complex64::ZERO);
        fft.process(&mut bins);
        let weight = |k: usize| a_weight(k.min(size - k) as f64 * bin_hertz);
        (0..size).map(|k| weight(k) * bins[k].norm_sqr()).sum()
    };
    (0..layout.channels).map(channel_energy).sum()
}

/// The power gain of IEC 61672's A curve, not normalised.
fn a_weight(hertz: f64) -> f64 {
    let high_pass = |corner: f64| 1.0 / (1.0 + (corner / hertz).powi(2));
    let low_pass = 1.0 / (1.0 + (hertz / 12_194.0).powi(2));
    high_pass(20.6).powi(2) * high_pass(107.7) * high_pass(737.9) * low_pass.powi(2)
}
