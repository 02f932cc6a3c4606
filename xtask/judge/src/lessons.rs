//! Turns pieces into lessons: each is played through Repair clean, and then with random damage.

use std::f64::consts::PI;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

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
/// The share that is upsampled to twice or four times its rate.
const RAISED: f64 = 0.3;
/// Dense damage makes so many examples that a second of it is enough.
const CRACKLE_SECONDS: usize = 1;

/// One round of examples from every piece, on all cores.
pub fn give(pieces: &[Clip], round: u64, network: Option<&Network>) -> Vec<Example> {
    let (next, examples) = (
        AtomicUsize::new(0),
        Mutex::new(vec![Vec::new(); pieces.len()]),
    );
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for number in numbers.take_while(|&number| number < pieces.len()) {
                    let found = study(&pieces[number], round << 32 | number as u64, network);
                    examples.lock().expect("a lesson panicked")[number] = found;
                }
            });
        }
    });
    examples.into_inner().expect("a lesson panicked").concat()
}

fn study(piece: &Clip, seed: u64, network: Option<&Network>) -> Vec<Example> {
    let rng = &mut Rng::with_seed(seed);
    let mut examples = Vec::new();
    for is_damaged in [false, true] {
        // At a high rate the music fills little of the band. Its noise and its clicks may or may not.
        let is_raised = piece.sample_rate <= 48_000 && rng.f64() < RAISED;
        let factor = [2, 4, 4][rng.usize(..3)];
        let raised_at = is_raised.then(|| rng.u8(..3));
        let raise_at = |stage: u8, clip: Clip| match raised_at == Some(stage) {
            true => upsample(&clip, factor),
            false => clip,
        };
        let mut piece = piece.clone();
        if is_raised {
            let half = piece.frames() / 2 * piece.channels;
            piece.samples = piece.samples[rng.usize(..2) * half..][..half].to_vec();
        }
        let mut clean = raise_at(1, record(&raise_at(0, piece), rng));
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
        (clean, damaged) = (raise_at(2, clean), raise_at(2, damaged));
        if !is_raised && rng.f64() < 0.15 {
            // A 78, or a transfer that was filtered or coded: the clicks lose their treble too.
            let edge = rng.log_uniform(0.25, 0.85);
            (clean, damaged) = (low_pass(&clean, edge, 40), low_pass(&damaged, edge, 40));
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

fn upsample(clip: &Clip, factor: usize) -> Clip {
    let mut samples = vec![0.0; clip.samples.len() * factor];
    let frames = samples.chunks_mut(clip.channels * factor);
    for (wide, frame) in frames.zip(clip.samples.chunks(clip.channels)) {
        wide[..frame.len()].copy_from_slice(frame);
    }
    let sparse = Clip {
        samples,
        sample_rate: clip.sample_rate * factor as u32,
        ..*clip
    };
    low_pass(&sparse, 0.95 / factor as f64, 24 * factor as i32)
}

/// A steep filter with its edge at a share of Nyquist, at a level that leaves room for loud clicks.
fn low_pass(clip: &Clip, edge: f64, reach: i32) -> Clip {
    let tap = |lag: i32| {
        let lag = f64::from(lag) + 1e-9;
        let window = (0.5 * PI * lag / f64::from(reach + 1)).cos().powi(4);
        (0.25 * window * (PI * edge * lag).sin() / (PI * lag)) as f32
    };
    let mut samples = vec![0.0; clip.samples.len()];
    for (delay, tap) in (-reach..=reach).map(tap).enumerate() {
        for (sum, x) in samples[delay * clip.channels..]
            .iter_mut()
            .zip(&clip.samples)
        {
            *sum += tap * x;
        }
    }
    Clip { samples, ..*clip }
}
