//! Stream format 1 is a promise. The files in `data/` were written by its first encoder, and every
//! release must restore them. Never write them again.

use clickmend_codec::signals::{Clip, snr_db};
use clickmend_codec::{Mode, Settings};

use crate::support::*;

const SPAN: usize = 128;
const FRAMES: usize = 6000;

fn stored(wav: &[u8]) -> Clip {
    let samples = hound::WavReader::new(wav).unwrap().into_samples::<i16>();
    Clip {
        sample_rate: RATE,
        channels: 2,
        samples: samples.map(|x| f32::from(x.unwrap()) / 32_768.0).collect(),
    }
}

fn plain() -> Clip {
    stored(include_bytes!("../data/format-1.wav"))
}

fn woven() -> Clip {
    stored(include_bytes!("../data/format-1-interleave-128.wav"))
}

/// What the files hold: a glide on the left, and two tones on the right.
fn source() -> Clip {
    let frame = |t: usize| {
        let t = t as f64;
        [
            0.4 * (0.02 * t + 2e-5 * t * t).sin(),
            0.3 * (0.0711 * t).sin() + 0.1 * (0.613 * t).cos(),
        ]
        .map(|x| x as f32)
    };
    Clip {
        sample_rate: RATE,
        channels: 2,
        samples: (0..FRAMES).flat_map(frame).collect(),
    }
}

#[test]
fn the_stored_plain_stream_passes_and_is_recovered() {
    let settings = Settings::new(Mode::Restore);
    assert_identical(
        &run(&plain(), &settings).output.samples,
        &plain().samples,
        "undamaged",
    );
    let mut received = plain();
    received.samples[4000..11_000]
        .iter_mut()
        .step_by(211)
        .for_each(|x| *x += 0.3);
    let run = run(&received, &settings);
    assert_at_least(snr_db(&plain(), &run.output), 90.0, "impulses");
    assert_eq!(run.totals.blocks_verified, run.events.len() as u64);
}

#[test]
fn the_stored_interleaved_stream_passes_and_is_recovered() {
    let settings = interleaved(Mode::Restore, SPAN);
    assert_identical(
        &run(&woven(), &settings).output.samples,
        &plain().samples,
        "undamaged",
    );
    let mut received = woven();
    received.samples[2 * 3501..2 * (3501 + SPAN)].fill(0.0);
    assert_at_least(
        snr_db(&plain(), &run(&received, &settings).output),
        90.0,
        "dropout",
    );
}

#[test]
fn protect_still_writes_the_stored_streams() {
    for (stored, span) in [(plain(), 0), (woven(), SPAN)] {
        let written = run(&source(), &interleaved(Mode::Protect, span)).output;
        assert_eq!(written.frames(), stored.frames());
        assert!(
            written
                .samples
                .iter()
                .zip(&stored.samples)
                .all(|(a, b)| (a - b).abs() < 0.6 / 32_768.0)
        );
    }
}
