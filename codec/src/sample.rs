//! Between the stream's `f32` samples and the `f64` that all arithmetic is done in.

/// Beyond this, 180 dB over full scale, a value is a fault and not audio.
const LARGEST: f32 = 1e9;
/// Below this a value counts as zero. No denormal is then ever computed with, so results and
/// speed do not depend on whether the host flushes them.
const SMALLEST: f32 = 1e-20;

/// False for NaN, infinity and absurdly large values.
pub fn is_valid(sample: f32) -> bool {
    sample.abs() <= LARGEST
}

/// The sample for arithmetic. An invalid one is zero.
pub fn widen(sample: f32) -> f64 {
    let magnitude = sample.abs();
    f64::from(if (SMALLEST..=LARGEST).contains(&magnitude) {
        sample
    } else {
        0.0
    })
}

/// A result as a sample, always valid and never denormal.
pub fn narrow(value: f64) -> f32 {
    widen(value as f32) as f32
}

pub fn all_valid(samples: &[f32]) -> bool {
    // Without an early exit this compiles to vector code.
    samples
        .iter()
        .fold(true, |all, &sample| all & is_valid(sample))
}
