//! A disc's click: a stylus meets dirt, and the cartridge, the playback equalisation and the
//! converter shape the knock. Each of those is drawn anew, so that no two clicks are alike.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;

use super::random::Draw;

const SECONDS: f64 = 3e-3;
/// The main knock comes this far in.
const KNOCK_SECONDS: f64 = 5e-4;

/// The interleaved frames of one click, at any level.
pub fn scratch(rate: f64, channels: usize, rng: &mut Rng) -> Vec<f64> {
    let (shared, chain) = (knocks(rate, rng), Chain::draw(rate, rng));
    // Each wall of a groove is damaged in its own way. A mono transfer has only what they share.
    let (lateral, apart) = (rng.f64() < 0.3, rng.log_uniform(0.02, 1.0));
    let mut frames = vec![0.0; shared.len() * channels];
    for channel in 0..channels {
        let gain = rng.uniform(if lateral { 0.8 } else { -1.0 }, 1.0);
        let own = knocks(rate, rng);
        let wall: Vec<f64> = shared
            .iter()
            .zip(own)
            .map(|(shared, own)| gain * shared + apart * own)
            .collect();
        for (frame, value) in frames.chunks_mut(channels).zip(chain.play(&wall)) {
            frame[channel] = value;
        }
    }
    frames
}

/// The stylus's motion: a few smooth pulses with a rebound, a rattle, and the groove's hiss.
fn knocks(rate: f64, rng: &mut Rng) -> Vec<f64> {
    let mut pulses = vec![(KNOCK_SECONDS, 1.0)];
    while rng.f64() < 0.45 {
        pulses.push((
            KNOCK_SECONDS + rng.log_uniform(3e-5, 1.4e-3),
            rng.uniform(-0.8, 0.8),
        ));
    }
    let width = rng.log_uniform(1e-5, 1.5e-4).max(0.4 / rate);
    let rebound = if rng.f64() < 0.7 {
        rng.uniform(0.2, 1.0)
    } else {
        0.0
    };
    let (rattle, decay) = (rng.log_uniform(0.005, 0.5), rng.log_uniform(5e-5, 9e-4));
    let hiss = rng.log_uniform(0.001, 0.06);
    let bell = |time: f64| (-0.5 * (time / width).powi(2)).exp();
    let sample = |frame: usize| {
        let time = frame as f64 / rate;
        let knock = |&(at, size): &(f64, f64)| {
            size * (bell(time - at) - rebound * bell(time - at - 3.0 * width))
        };
        let since = time - KNOCK_SECONDS;
        let noise = hiss + rattle * (-(since / decay).max(-4.0 * since / decay)).exp();
        pulses.iter().map(knock).sum::<f64>() + noise * rng.noise()
    };
    (0..(SECONDS * rate) as usize).map(sample).collect()
}

/// What lies between the stylus and the file. Frequencies are in radians per sample.
struct Chain {
    /// The cartridge's resonance, and its pole radius.
    resonance: (f64, f64),
    low_pass: f64,
    high_pass: f64,
    /// The edge of a steep filter, as in a converter or a lossy codec.
    edge: f64,
}

impl Chain {
    fn draw(rate: f64, rng: &mut Rng) -> Self {
        let mut radians = |low, high| (TAU * rng.log_uniform(low, high) / rate).min(PI);
        Self {
            resonance: (radians(3000.0, 16_000.0), (-radians(900.0, 12_000.0)).exp()),
            low_pass: radians(500.0, 20_000.0),
            high_pass: radians(100.0, 2000.0),
            edge: radians(11_000.0, 34_000.0),
        }
    }

    fn play(&self, motion: &[f64]) -> Vec<f64> {
        let (turn, radius) = self.resonance;
        let (mut last, mut older, mut dull, mut bass) = (0.0, 0.0, 0.0, 0.0);
        let filter = |value: &f64| {
            (last, older) = (
                value + radius * (2.0 * turn.cos() * last - radius * older),
                last,
            );
            dull += (1.0 - (-self.low_pass).exp()) * (last - dull);
            bass += (1.0 - (-self.high_pass).exp()) * (dull - bass);
            dull - bass
        };
        let filtered: Vec<f64> = motion.iter().map(filter).collect();
        let frames = filtered.len();
        let sinc: Vec<f64> = (0..frames)
            .map(|lag| {
                if lag == 0 {
                    self.edge
                } else {
                    (self.edge * lag as f64).sin() / lag as f64
                }
            })
            .collect();
        let limited = |frame: usize| {
            let share = (frame as f64 + 0.5) / frames as f64;
            let fade = (12.0 * share).min(2.2 * (1.0 - share)).min(1.0);
            let terms = filtered
                .iter()
                .enumerate()
                .map(|(other, value)| value * sinc[frame.abs_diff(other)]);
            terms.sum::<f64>() * (0.5 - 0.5 * (PI * fade).cos())
        };
        (0..frames).map(limited).collect()
    }
}
