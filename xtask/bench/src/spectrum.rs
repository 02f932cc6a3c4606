//! Where in the spectrum Protect leaves its mark, and where it leaves nothing.

use std::f64::consts::PI;
use std::ops::{Range, RangeInclusive};

use clickmend_codec::BLOCK;
use clickmend_codec::signals::{Clip, LinkDamage};
use realfft::RealFftPlanner;

/// The bins of a block that stream format 1 zeroes, without their mirror images.
const PARITY_BINS: RangeInclusive<usize> = 56..=64;
const SEGMENT: usize = 4096;
/// Up to 17.5 kHz at 44.1 kHz, and in proportion at other rates.
const AUDIBLE_BINS: Range<usize> = 0..(SEGMENT * 17_500).div_ceil(44_100);
/// The Kaiser window's shape. Its side lobes must hide the parity from the audible band.
const KAISER_BETA: f64 = 18.0;

/// How far under full scale the largest parity bin lies, leaving out two blocks at each end.
pub fn parity_depth_db(sent: &Clip) -> f64 {
    let inner = 2 * BLOCK..(sent.frames() / BLOCK - 2) * BLOCK;
    let mut largest = 0.0_f64;
    for channel in 0..sent.channels {
        for power in spectra(&samples(sent, channel)[inner.clone()], &[1.0; BLOCK], BLOCK) {
            largest = power[PARITY_BINS].iter().copied().fold(largest, f64::max);
        }
    }
    -10.0 * (largest / BLOCK as f64).log10()
}

/// The music over what `result` differs by, both in the audible band, by Welch's method.
pub fn audible_snr_db(music: &Clip, result: &Clip) -> f64 {
    let window = kaiser_window();
    let inner = LinkDamage::MARGIN_FRAMES..music.frames() - LinkDamage::MARGIN_FRAMES;
    let audible = |samples: &[f64]| -> f64 {
        let spectra = spectra(&samples[inner.clone()], &window, SEGMENT / 2);
        spectra.iter().flat_map(|power| &power[AUDIBLE_BINS]).sum()
    };
    let (mut signal, mut error) = (0.0, 0.0);
    for channel in 0..music.channels {
        let (music, result) = (samples(music, channel), samples(result, channel));
        let change: Vec<_> = result.iter().zip(&music).map(|(a, b)| a - b).collect();
        signal += audible(&music);
        error += audible(&change);
    }
    10.0 * (signal / error).log10()
}

fn samples(clip: &Clip, channel: usize) -> Vec<f64> {
    let samples = clip.channel(channel).samples;
    samples.into_iter().map(f64::from).collect()
}

/// The power spectrum of a windowed segment every `hop` samples.
fn spectra(samples: &[f64], window: &[f64], hop: usize) -> Vec<Vec<f64>> {
    let fft = RealFftPlanner::new().plan_fft_forward(window.len());
    let mut bins = fft.make_output_vec();
    let power = |segment: &[f64]| {
        let mut windowed: Vec<_> = segment.iter().zip(window).map(|(x, w)| x * w).collect();
        let transformed = fft.process(&mut windowed, &mut bins);
        transformed.expect("the buffers have the planned lengths");
        bins.iter().map(|bin| bin.norm_sqr()).collect()
    };
    samples
        .windows(window.len())
        .step_by(hop)
        .map(power)
        .collect()
}

/// Not normalised. I₀(x) is the mean of cosh(x·cos θ), to which the midpoint rule converges fast.
fn kaiser_window() -> Vec<f64> {
    const STEPS: u32 = 32;
    let angle = |step| PI * (f64::from(step) + 0.5) / f64::from(STEPS);
    let bessel = |x: f64| (0..STEPS).map(|step| (x * angle(step).cos()).cosh()).sum();
    let positions = (0..SEGMENT).map(|n| 2.0 * n as f64 / SEGMENT as f64 - 1.0);
    positions
        .map(|t| bessel(KAISER_BETA * (1.0 - t * t).sqrt()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Cosines, each given by its frequency in Hz and its amplitude.
    fn tones(tones: &[(f64, f64)]) -> Clip {
        let sample = |n| {
            let phase = 2.0 * PI * f64::from(n) / 44_100.0;
            let waves = tones
                .iter()
                .map(|(hertz, size)| size * (hertz * phase).cos());
            waves.sum::<f64>() as f32
        };
        Clip {
            sample_rate: 44_100,
            channels: 1,
            samples: (0..30_000).map(sample).collect(),
        }
    }

    #[test]
    fn only_a_change_below_17_5_khz_counts() {
        let with = |hertz| {
            let music = (1_000.0, 0.5);
            audible_snr_db(&tones(&[music]), &tones(&[music, (hertz, 0.05)]))
        };
        assert!((with(17_000.0) - 20.0).abs() < 0.01);
        assert!(with(18_000.0) > 130.0);
    }

    #[test]
    fn only_a_tone_in_a_parity_bin_has_a_level_there() {
        let in_bin = |bin: f64| parity_depth_db(&tones(&[(bin * 44_100.0 / 128.0, 0.01)]));
        let expected = -20.0 * (0.01 * 128_f64.sqrt() / 2.0).log10();
        assert!((in_bin(56.0) - expected).abs() < 0.01);
        assert!(in_bin(55.0) > 150.0);
    }
}
