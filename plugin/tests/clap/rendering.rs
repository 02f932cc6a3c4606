//! The plugin gives the file renderer's samples, with buffers of odd and changing lengths.

use clickmend_codec::signals::{Clip, Damage, error_removed_db, music};
use clickmend_codec::{Interleave, Latency, Mode, Preset, Settings};

use crate::audio::{RATE, assert_identical, assert_renders, clicky, mono};
use crate::host::Host;

#[track_caller]
fn assert_renders_in_mono_and_stereo(clip: &Clip, texts: &[(&str, &str)], settings: &Settings) {
    for clip in [&clip.channel(0), clip] {
        assert_renders(&mut Host::start(clip, texts), clip, settings);
    }
}

fn damaged_stream(protect: &Settings) -> Clip {
    let mut stream = music(RATE, 1.0, 1).render(protect).unwrap();
    Damage::Spike.apply(&mut stream, 2);
    stream
}

#[test]
fn repair_equals_the_renderer() {
    assert_renders_in_mono_and_stereo(&clicky(44_100), &[], &Settings::default());
}

#[test]
fn protect_equals_the_renderer() {
    let settings = Settings::new(Mode::Protect);
    assert_renders_in_mono_and_stereo(&clicky(RATE), &[("Mode", "Protect")], &settings);
}

#[test]
fn restore_equals_the_renderer() {
    let stream = damaged_stream(&Settings::new(Mode::Protect));
    let settings = Settings::new(Mode::Restore);
    assert_renders_in_mono_and_stereo(&stream, &[("Mode", "Restore")], &settings);
}

#[test]
fn an_empty_buffer_changes_nothing() {
    let clip = clicky(RATE).channel(0);
    let mut host = Host::start(&clip, &[]);
    host.play(&mono(Vec::new()));
    assert_renders(&mut host, &clip, &Settings::default());
}

#[test]
fn clicks_come_out_quieter() {
    let clean = music(RATE, 1.0, 1);
    let mut damaged = clean.clone();
    Damage::Spike.apply(&mut damaged, 2);
    let mut host = Host::start(&damaged, &[]);
    let mut heard = damaged.clone();
    let late = host.latency_frames() * heard.channels;
    heard.samples.extend(vec![0.0; late]);
    heard.samples = host.play(&heard).split_off(late);
    let removed_db = error_removed_db(&clean, &damaged, &heard);
    assert!(removed_db > 6.0, "{removed_db} dB");
}

#[test]
fn the_repair_controls_reach_the_engine() {
    let texts = [
        ("Sensitivity", "83.3"),
        ("Maximum length", "1.3"),
        ("Latency", "Live"),
    ];
    let mut settings = Settings::default();
    (settings.sensitivity, settings.max_length_ms) = (83.3, 1.3);
    settings.latency = Latency::Live;
    assert_renders_in_mono_and_stereo(&clicky(RATE), &texts, &settings);
}

#[test]
fn the_link_controls_reach_the_engine() {
    let mut settings = Settings::new(Mode::Protect);
    settings.interleave = Interleave::new(256).ok();
    let texts = [("Mode", "Protect"), ("Interleave", "256")];
    assert_renders_in_mono_and_stereo(&clicky(RATE), &texts, &settings);

    let stream = damaged_stream(&settings);
    (settings.mode, settings.strip_parity) = (Mode::Restore, true);
    let texts = [("Mode", "Restore"), texts[1], ("Strip parity", "On")];
    assert_renders_in_mono_and_stereo(&stream, &texts, &settings);
}

#[test]
fn each_of_the_engines_presets_overrides_the_sliders() {
    let clip = clicky(RATE).channel(0);
    for &preset in Preset::ALL {
        let (initial, rest) = preset.name().split_at(1);
        let name = initial.to_uppercase() + rest;
        let texts = [
            ("Sensitivity", "0"),
            ("Maximum length", "1"),
            ("Preset", &name),
        ];
        let settings = Settings::default().with_preset(preset);
        assert_renders(&mut Host::start(&clip, &texts), &clip, &settings);
    }
}

#[test]
fn a_setup_that_the_engine_refuses_passes_audio_through_with_no_latency() {
    for (sample_rate, mode) in [(32_000, "Protect"), (1_234, "Repair"), (768_000, "Restore")] {
        let mut clip = clicky(RATE);
        clip.sample_rate = sample_rate;
        let mut host = Host::start(&clip, &[("Mode", mode)]);
        assert_eq!(host.latency_frames(), 0);
        assert_identical(&host.play(&clip), &clip.samples);
    }
}
