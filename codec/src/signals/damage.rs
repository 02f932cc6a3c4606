//! The damage that recordings suffer, at levels that follow the music's.

use std::f64::consts::TAU;
use std::ops::Range;

use fastrand::Rng;

use super::Clip;
use super::random::Draw;
use super::scratch::scratch;

/// No event starts this close to either end of a clip.
const MARGIN_SECONDS: f64 = 0.1;
/// An event's peak is set against the music's RMS over this time.
const LEVEL_SECONDS: f64 = 0.1;
/// In a pause, the level is taken to be this share of the whole clip's power.
const QUIETEST_POWER: f64 = 0.01;

/// A kind of damage. Unless it says otherwise, a kind strikes 6 times a second, with peaks of 1 to
/// 8 times the music's RMS in the channel that it hits hardest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// One wrong sample.
    Spike,
    /// 2 to 16 samples of added noise.
    Glitch,
    /// A ring at 2 to 8 kHz that decays in 0.05 to 0.3 ms.
    Tick,
    /// A ring at 300 to 1500 Hz that decays in 0.3 to 1 ms.
    Pop,
    /// A disc's click: one or a few dull pulses with a noisy tail, 3 ms in all, and different in
    /// each channel.
    Vinyl,
    /// 150 `Vinyl` clicks a second, at 0.3 to 2 times the music's RMS.
    Crackle,
    /// 0.1 to 5 ms of zeros in every channel.
    Dropout,
}

/// Where a piece of damage was put.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hit {
    /// The channels that it touched.
    pub channels: Range<usize>,
    /// The frames that it touched.
    pub frames: Range<usize>,
}

impl Damage {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Spike,
        Self::Glitch,
        Self::Tick,
        Self::Pop,
        Self::Vinyl,
        Self::Crackle,
        Self::Dropout,
    ];

    /// The kind's name, in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Spike => "spike",
            Self::Glitch => "glitch",
            Self::Tick => "tick",
            Self::Pop => "pop",
            Self::Vinyl => "vinyl",
            Self::Crackle => "crackle",
            Self::Dropout => "dropout",
        }
    }

    /// Damages a clip at random places, clear of its first and last 0.1 s, and returns them in order.
    pub fn apply(self, clip: &mut Clip, seed: u64) -> Vec<Hit> {
        match self {
            Self::Crackle => self.apply_at(clip, 150.0, [0.3, 2.0], seed),
            _ => self.apply_at(clip, 6.0, [1.0, 8.0], seed),
        }
    }

    /// As [`apply`](Self::apply), at another rate, and with peaks between two other multiples of the
    /// music's RMS.
    pub fn apply_at(
        self,
        clip: &mut Clip,
        per_second: f64,
        [weakest, strongest]: [f64; 2],
        seed: u64,
    ) -> Vec<Hit> {
        let rng = &mut Rng::with_seed(seed);
        let (rate, channels) = (f64::from(clip.sample_rate), clip.channels);
        let onsets = onsets(clip, per_second, rng);
        let levels = levels(clip, &onsets);
        let strike = |(first, level): (usize, f64)| {
            let rest = &mut clip.samples[first * channels..];
            let samples = if let Some(shape) = self.shape(rate, channels, rng) {
                let peak = shape.iter().fold(0.0, |peak, x| x.abs().max(peak));
                let gain = level * rng.log_uniform(weakest, strongest) / peak;
                for (sample, added) in rest.iter_mut().zip(&shape) {
                    *sample += (gain * added) as f32;
                }
                shape.len()
            } else {
                let frames = (rng.log_uniform(1e-4, 5e-3) * rate).round() as usize;
                rest[..frames * channels].fill(0.0);
                frames * channels
            };
            Hit {
                channels: 0..channels,
                frames: first..first + samples / channels,
            }
        };
        onsets.into_iter().zip(levels).map(strike).collect()
    }

    /// The interleaved frames that one event adds, at any level. A dropout adds none.
    fn shape(self, rate: f64, channels: usize, rng: &mut Rng) -> Option<Vec<f64>> {
        let wave = match self {
            Self::Dropout => return None,
            Self::Spike => vec![1.0],
            Self::Glitch => (0..rng.u32(2..=16))
                .map(|_| rng.uniform(-1.0, 1.0))
                .collect(),
            Self::Tick => ring(rate, [2000.0, 8000.0], [5e-5, 3e-4], rng),
            Self::Pop => ring(rate, [300.0, 1500.0], [3e-4, 1e-3], rng),
            Self::Vinyl | Self::Crackle => return Some(scratch(rate, channels, rng)),
        };
        let gains: Vec<f64> = (0..channels).map(|_| rng.uniform(-1.0, 1.0)).collect();
        Some(
            wave.iter()
                .flat_map(|value| gains.iter().map(move |gain| gain * value))
                .collect(),
        )
    }
}

fn onsets(clip: &Clip, per_second: f64, rng: &mut Rng) -> Vec<usize> {
    let rate = f64::from(clip.sample_rate);
    let margin = (MARGIN_SECONDS * rate) as usize;
    let allowed = margin..clip.frames().saturating_sub(margin);
    if allowed.is_empty() {
        return Vec::new();
    }
    let count = (per_second * clip.frames() as f64 / rate).round() as usize;
    let mut onsets: Vec<_> = (0..count).map(|_| rng.usize(allowed.clone())).collect();
    onsets.sort_unstable();
    onsets
}

/// The music's RMS around each onset.
fn levels(clip: &Clip, onsets: &[usize]) -> Vec<f64> {
    let power = |samples: &[f32]| {
        let energy: f64 = samples.iter().map(|&x| f64::from(x).powi(2)).sum();
        energy / samples.len() as f64
    };
    let least = QUIETEST_POWER * power(&clip.samples);
    let reach = (LEVEL_SECONDS / 2.0 * f64::from(clip.sample_rate)) as usize;
    let level = |&at: &usize| {
        let around = (at - reach) * clip.channels..(at + reach) * clip.channels;
        power(&clip.samples[around]).max(least).sqrt()
    };
    onsets.iter().map(level).collect()
}

/// A damped cosine of any phase, six time constants long.
fn ring(rate: f64, hertz: [f64; 2], decay_seconds: [f64; 2], rng: &mut Rng) -> Vec<f64> {
    let turn = TAU * rng.log_uniform(hertz[0], hertz[1]) / rate;
    let decay = rate * rng.log_uniform(decay_seconds[0], decay_seconds[1]);
    let phase = rng.uniform(0.0, TAU);
    let frames = (0..(6.0 * decay).round() as u32 + 2).map(f64::from);
    frames
        .map(|n| (-n / decay).exp() * (turn * n + phase).cos())
        .collect()
}
