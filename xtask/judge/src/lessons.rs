//! Turns pieces into lessons: each is played through Repair clean, and then with random damage.

use std::f64::consts::PI;

use clickmend_codec::signals::{Clip, Damage, Draw, round_to_16_bits};
use clickmend_codec::training::{Example, Lesson, Network};
use clickmend_codec::{Latency, Settings};
use fastrand::Rng;

const KINDS: [Damage; 7] = [
    Damage::Spike,
    Damage::Glitch,
    Damage::Tick,
    Damage::Pop,
    Damage::Vinyl,
    Damage::Vinyl,
    Damage::Vinyl,
];
/// The share of lessons at live latency.
const LIVE: f64 = 0.25;
/// Dense damage makes so many examples that a second of it is enough.
const CRACKLE_SECONDS: usize = 1;

/// One round of examples from every piece, on all cores.
pub fn give(pieces: &[Clip], round: u64, network: Option<&Network>) -> Vec<Example> {
    let numbered: Vec<_> = (round << 32..).zip(pieces).collect();
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        let shares = numbered
            .chunks(numbered.len().div_ceil(cores).max(1))
            .map(|share| {
                scope.spawn(move || {
                    share
                        .iter()
                        .flat_map(|&(seed, piece)| study(piece, seed, network))
                        .collect::<Vec<_>>()
                })
            });
        let workers: Vec<_> = shares.collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().expect("a lesson panicked"))
            .collect()
    })
}

fn study(piece: &Clip, seed: u64, network: Option<&Network>) -> Vec<Example> {
    let rng = &mut Rng::with_seed(seed);
    let mut examples = Vec::new();
    for is_damaged in [false, true] {
        let mut clean = record(piece, rng);
        let is_dense = is_damaged && rng.f64() < 0.25;
        if is_dense {
            clean
                .samples
                .truncate(CRACKLE_SECONDS * clean.sample_rate as usize * clean.channels);
        }
        let mut damaged = clean.clone();
        if is_dense {
            let kind = if rng.f64() < 0.6 {
                Damage::Crackle
            } else {
                KINDS[rng.usize(..3)]
            };
            kind.apply_at(
                &mut damaged,
                rng.log_uniform(40.0, 200.0),
                [0.2, if rng.f64() < 0.7 { 3.0 } else { 10.0 }],
                rng.u64(..),
            );
        } else if is_damaged {
            for _ in 0..rng.u8(1..3) {
                let peaks = [[0.3, 3.0], [1.0, 8.0], [1.0, 8.0], [2.0, 40.0]][rng.usize(..4)];
                KINDS[rng.usize(..KINDS.len())].apply_at(
                    &mut damaged,
                    rng.log_uniform(0.7, 12.0),
                    peaks,
                    rng.u64(..),
                );
            }
        }
        if rng.f64() < 0.12 {
            // A 78, or a transfer that was filtered or coded: the clicks lose their treble too.
            let edge = rng.log_uniform(0.25, 0.85);
            (clean, damaged) = (low_pass(&clean, edge), low_pass(&damaged, edge));
            [&mut clean, &mut damaged]
                .into_iter()
                .for_each(round_to_16_bits);
        }
        for clip in [&mut clean, &mut damaged] {
            // The end of a file.
            clip.samples.resize(
                clip.samples.len() + clip.sample_rate as usize / 20 * clip.channels,
                0.0,
            );
        }
        let mut settings = Settings::default();
        settings.latency = if rng.f64() < LIVE {
            Latency::Live
        } else {
            Latency::Normal
        };
        let Clip {
            sample_rate,
            channels,
            ..
        } = clean;
        let lesson = Lesson {
            sample_rate,
            channels,
            clean: &clean.samples,
            damaged: &damaged.samples,
        };
        examples.extend(lesson.run(&settings, network).0);
    }
    examples
}

/// The piece as some recording of it: mono or stereo, with or without noise, rounding and clipping.
fn record(piece: &Clip, rng: &mut Rng) -> Clip {
    let mut clip = if rng.f64() < 0.45 {
        piece.channel(rng.usize(..2))
    } else {
        piece.clone()
    };
    clip = clip.with_peak(if rng.f64() < 0.06 {
        rng.log_uniform(2e-4, 0.01)
    } else {
        rng.log_uniform(0.03, 0.7)
    } as f32);
    if rng.f64() < 0.06 {
        let ceiling = clip.peak() * rng.uniform(0.3, 0.9) as f32;
        clip.samples
            .iter_mut()
            .for_each(|x| *x = x.clamp(-ceiling, ceiling));
    }
    if rng.f64() < 0.6 {
        let (level, dullness) = (
            f64::from(clip.peak()) * rng.log_uniform(1e-5, 4e-3),
            rng.uniform(0.0, 0.9),
        );
        let mut noise = [0.0; 2];
        for frame in clip.samples.chunks_mut(clip.channels) {
            for (sample, noise) in frame.iter_mut().zip(&mut noise) {
                *noise = dullness * *noise + level * rng.noise();
                *sample += *noise as f32;
            }
        }
    }
    if rng.f64() < 0.06 {
        // Loud hiss or applause, which is much the same in both channels.
        let (level, pan) = (
            f64::from(clip.peak()) * rng.log_uniform(0.01, 0.2),
            rng.uniform(0.5, 1.0),
        );
        for frame in clip.samples.chunks_mut(clip.channels) {
            let noise = level * rng.noise();
            frame
                .iter_mut()
                .zip([1.0, pan])
                .for_each(|(sample, gain)| *sample += (gain * noise) as f32);
        }
    }
    if rng.bool() {
        round_to_16_bits(&mut clip);
    }
    clip
}

/// A steep filter with its edge at a share of Nyquist, at a level that leaves room for loud clicks.
fn low_pass(clip: &Clip, edge: f64) -> Clip {
    const REACH: i32 = 40;
    let tap = |lag: i32| {
        let lag = f64::from(lag) + 1e-9;
        let window = (0.5 * PI * lag / f64::from(REACH + 1)).cos().powi(4);
        (0.25 * window * (PI * edge * lag).sin() / (PI * lag)) as f32
    };
    let mut samples = vec![0.0; clip.samples.len()];
    for (delay, tap) in (-REACH..=REACH).map(tap).enumerate() {
        for (sum, x) in samples[delay * clip.channels..]
            .iter_mut()
            .zip(&clip.samples)
        {
            *sum += tap * x;
        }
    }
    Clip { samples, ..*clip }
}
