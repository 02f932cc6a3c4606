//! Long runs on clocks that drift apart.

use super::super::Clock;
use super::super::pacer::{Look, Pacer, Step};
use super::super::resampler::taps_for;
use super::super::stride::Stride;
use super::simulation::{Device, Pair};
use crate::live::devices::Side;

const RATE: u32 = 48_000;
const HOUR: f64 = 3600.0;
/// The controller has settled by then.
const SETTLED_SECONDS: f64 = 180.0;

#[derive(Debug, Default)]
struct Outcome {
    /// Underruns and skips, with their times.
    gaps: Vec<f64>,
    /// The bridge's delay in frames, as the mean of each second.
    delays: Vec<f64>,
    /// The speed's largest departure from the true ratio, once settled.
    wow_ppm: f64,
}

fn run(mut pair: Pair, period: usize, ppm: f64, seconds: f64) -> Outcome {
    let rate = f64::from(RATE);
    let mut pacer = Pacer::new(Clock::Separate, RATE, taps_for(period) / 2);
    let mut strides = [Stride::new(RATE), Stride::new(RATE)];
    let (mut delivered, mut taken, mut origin, mut input_stride) = (0.0, 0.0, 0.0, 0.0);
    let (mut outcome, mut sum, mut count) = (Outcome::default(), 0.0, 0.0);
    for (side, frames, now) in pair.until(seconds) {
        let (stride, frames) = (
            strides[side as usize].note(frames, now) as f64,
            frames as f64,
        );
        if side == Side::Input {
            delivered += frames;
            (origin, input_stride) = (now - delivered / rate, stride);
            continue;
        }
        let look = Look {
            queued: (delivered - taken) as usize,
            age: (now - origin) * rate - taken,
            wanted: frames,
            input_stride,
            output_stride: stride,
        };
        let was_playing = pacer.is_playing();
        let step = pacer.step(&look);
        taken += match step {
            Step::Wait => 0.0,
            Step::Jump { skip } => skip as f64 + frames,
            Step::Play { speed } => {
                if now > SETTLED_SECONDS {
                    outcome.wow_ppm = outcome.wow_ppm.max((1e6 * (speed - 1.0) - ppm).abs());
                }
                (sum, count) = (sum + rate * pacer.added_seconds(&look), count + 1.0);
                frames * speed
            }
        };
        if taken > delivered {
            taken = delivered;
            pacer.stop();
        }
        if was_playing && !(pacer.is_playing() && matches!(step, Step::Play { .. })) {
            outcome.gaps.push(now);
        }
        if now >= outcome.delays.len() as f64 + 1.0 {
            outcome.delays.push(sum / count);
            (sum, count) = (0.0, 0.0);
        }
    }
    outcome
}

/// Each callback is late by up to a fifth of a period.
fn drifting(ppm: f64, period: usize, [input, output]: [&[usize]; 2]) -> Pair {
    let mut pair = Pair {
        input: Device::new(RATE, ppm, input),
        output: Device::new(RATE, 0.0, output),
    };
    let jitter_seconds = 0.2 * period as f64 / f64::from(RATE);
    (pair.input.jitter_seconds, pair.output.jitter_seconds) = (jitter_seconds, jitter_seconds);
    pair
}

fn most(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}

#[test]
fn an_hour_at_200_ppm_has_no_gap_and_no_growth_in_delay() {
    for (ppm, period) in [(200.0, 512), (-200.0, 512), (200.0, 128), (-200.0, 128)] {
        let outcome = run(drifting(ppm, period, [&[period]; 2]), period, ppm, HOUR);
        let mean = |minute: usize| outcome.delays[60 * minute..][..60].iter().sum::<f64>() / 60.0;
        let (growth, longest) = (mean(58) - mean(4), most(&outcome.delays) / period as f64);
        println!(
            "{ppm:+} ppm, {period} frames: {} gaps, at most {longest:.2} periods, \
             growth {growth:.2} frames, speed within {:.1} ppm",
            outcome.gaps.len(),
            outcome.wow_ppm
        );
        assert_eq!(outcome.gaps, [0.0; 0]);
        assert!(longest <= 2.0 && growth.abs() < 2.0);
        assert!(outcome.wow_ppm < 30.0);
    }
}

#[test]
fn uneven_callbacks_settle_within_two_of_the_longest() {
    let lengths: [&[usize]; 2] = [&[441, 100, 700, 17], &[64, 1024, 333]];
    let outcome = run(drifting(-200.0, 256, lengths), 256, -200.0, 600.0);
    assert!(most(&outcome.gaps) < 1.0, "{:?}", outcome.gaps);
    assert!(most(&outcome.delays) <= 2.0 * 1024.0);
}

#[test]
fn a_device_that_calls_in_bursts_is_given_room_for_them() {
    for side in [Side::Input, Side::Output] {
        let mut pair = drifting(200.0, 256, [&[256]; 2]);
        match side {
            Side::Input => pair.input.burst = 4,
            Side::Output => pair.output.burst = 4,
        }
        let outcome = run(pair, 256, 200.0, 600.0);
        assert!(most(&outcome.gaps) < 1.0, "{side}: {:?}", outcome.gaps);
        assert!(most(&outcome.delays[1..]) <= 2.0 * 1024.0);
    }
}

#[test]
fn clocks_too_far_apart_to_follow_cost_gaps_and_not_delay() {
    let outcome = run(drifting(5000.0, 512, [&[512]; 2]), 512, 5000.0, 120.0);
    assert!(!outcome.gaps.is_empty());
    assert!(most(&outcome.delays) < 3.0 * 512.0);
}
