//! Test signals, and comparisons with what the engine gives outside the plugin.

use clickmend_codec::signals::{Clip, Damage, music};
use clickmend_codec::{Engine, Settings};

use crate::host::Host;

pub const RATE: u32 = 48_000;

/// Stereo music with clicks.
pub fn clicky(sample_rate: u32) -> Clip {
    let mut clip = music(sample_rate, 1.0, 1);
    Damage::Spike.apply(&mut clip, 2);
    Damage::Tick.apply(&mut clip, 3);
    clip
}

pub fn mono(samples: Vec<f32>) -> Clip {
    Clip {
        sample_rate: RATE,
        channels: 1,
        samples,
    }
}

/// Compares bits, and names the first sample that differs.
#[track_caller]
pub fn assert_identical(actual: &[f32], expected: &[f32]) {
    assert_eq!(actual.len(), expected.len());
    for (index, (a, e)) in actual.iter().zip(expected).enumerate() {
        assert!(a.to_bits() == e.to_bits(), "sample {index} is {a}, not {e}");
    }
}

/// Checks the reported latency, and that taking it off leaves what the file renderer gives.
#[track_caller]
pub fn assert_renders(host: &mut Host, clip: &Clip, settings: &Settings) {
    let engine = Engine::new(clip.sample_rate, clip.channels, settings).unwrap();
    assert_eq!(host.latency_frames(), engine.latency_frames());

    let expected = clip.render(settings).unwrap().samples;
    let late = host.latency_frames() * clip.channels;
    let mut padded = clip.clone();
    padded.samples.resize(late + expected.len(), 0.0);
    assert_identical(&host.play(&padded)[late..], &expected);
}
