//! What happens when settings change under running audio, and when the host starts again.

use std::f32::consts::TAU;

use clickmend_codec::signals::Clip;
use clickmend_codec::{BLOCK, Engine, Mode, Preset, Settings};

use crate::audio::{RATE, assert_identical, assert_renders, clicky, mono};
use crate::host::Host;

/// Plays on while a new engine is ordered and taken into use, and counts the restarts.
fn settle(host: &mut Host, clip: &Clip) -> usize {
    let round = |_| {
        host.play(clip);
        host.serve()
    };
    (0..3).map(round).sum()
}

#[test]
fn a_change_of_mode_announces_its_latency_with_one_restart() {
    let clip = clicky(RATE);
    let mut host = Host::start(&clip, &[]);
    for (name, mode) in [("Protect", Mode::Protect), ("Restore", Mode::Restore)] {
        host.take_latency_changes();
        host.set("Mode", name);
        assert_eq!(settle(&mut host, &clip), 1);
        assert_eq!(host.take_latency_changes(), 1);
        host.reset();
        assert_renders(&mut host, &clip, &Settings::new(mode));
    }
}

#[test]
fn a_change_to_a_refused_mode_announces_that_the_latency_is_gone() {
    let clip = clicky(32_000);
    let mut host = Host::start(&clip, &[]);
    host.take_latency_changes();
    host.set("Mode", "Protect");
    assert_eq!(settle(&mut host, &clip), 1);
    assert_eq!((host.take_latency_changes(), host.latency_frames()), (1, 0));
    assert_identical(&host.play(&clip), &clip.samples);
}

#[test]
fn a_change_of_mode_makes_no_click_and_needs_no_restart_to_take_effect() {
    // With one period a block, the tone is a codeword already and gets no parity.
    let tone = |n| 0.5 * (TAU * (n % BLOCK) as f32 / BLOCK as f32).cos();
    let clip = mono((0..75 * BLOCK).map(tone).collect());
    let mut host = Host::start(&clip, &[]);
    host.play(&clip);
    host.set("Mode", "Protect");
    let mut output = Vec::new();
    for _ in 0..3 {
        output.extend(host.play(&clip));
        host.call_back();
    }
    // The tone's own steepest step is 0.0245.
    let steps = output.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let steepest = steps.fold(0.0, f32::max);
    assert!(steepest < 0.026, "a step of {steepest}");

    host.reset();
    assert_renders(&mut host, &clip, &Settings::new(Mode::Protect));
}

#[test]
fn a_host_with_one_thread_gets_a_new_mode_from_the_first_sample() {
    let clip = clicky(RATE);
    let expected = Host::start(&clip, &[("Mode", "Protect")]).play(&clip);
    let mut host = Host::start(&clip, &[]);
    host.set("Mode", "Protect");
    assert_identical(&host.play_on_main_thread(&clip), &expected);
}

#[test]
fn sensitivity_acts_on_the_running_engine() {
    let clip = clicky(RATE);
    let mut engine = Engine::new(RATE, 2, &Settings::default()).unwrap();
    let mut host = Host::start(&clip, &[]);
    let mut outputs = Vec::new();
    for sensitivity in [50.0, 0.0, 90.0] {
        host.set("Sensitivity", &sensitivity.to_string());
        engine.set_sensitivity(sensitivity);
        let mut expected = clip.samples.clone();
        engine.process_interleaved(&mut expected).unwrap();
        assert_identical(&host.play(&clip), &expected);
        assert_eq!(host.serve(), 0);
        outputs.push(expected);
    }
    assert!(
        outputs[1] != outputs[2],
        "the clip does not show the change"
    );
}

#[test]
fn a_control_that_the_mode_does_not_use_leaves_the_audio_alone() {
    let clip = clicky(RATE).channel(0);
    let [mut touched, mut untouched] = [(); 2].map(|()| Host::start(&clip, &[]));
    touched.set("Interleave", "4096");
    touched.set("Strip parity", "On");
    for _ in 0..2 {
        assert_identical(&touched.play(&clip), &untouched.play(&clip));
        assert_eq!(touched.serve(), 0);
    }
}

#[test]
fn a_state_loaded_under_running_audio_takes_effect() {
    let clip = clicky(RATE);
    let state = Host::start(&clip, &[("Preset", "Voice")]).save();
    let mut host = Host::start(&clip, &[("Mode", "Protect")]);
    host.load(&state);
    settle(&mut host, &clip);
    host.reset();
    let settings = Settings::default().with_preset(Preset::Voice);
    assert_renders(&mut host, &clip, &settings);
}

#[test]
fn a_reset_leaves_no_stale_audio() {
    let clip = clicky(RATE);
    for mode in ["Repair", "Protect", "Restore"] {
        let mut host = Host::start(&clip, &[("Mode", mode)]);
        let first = host.play(&clip);
        host.reset();
        assert_identical(&host.play(&clip), &first);
    }
}

#[test]
fn a_new_sample_rate_gets_a_new_engine_and_its_latency() {
    let (before, after) = (clicky(RATE), clicky(96_000));
    let mut host = Host::start(&before, &[]);
    host.play(&before);
    host.restart(after.sample_rate);
    host.serve();
    assert_renders(&mut host, &after, &Settings::default());
}
