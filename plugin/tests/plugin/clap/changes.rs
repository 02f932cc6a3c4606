//! What happens when settings change under running audio.

use clickmend_codec::signals::Clip;
use clickmend_codec::{Engine, Mode, Settings};

use super::host::Host;
use crate::audio::{
    RATE, assert_as_smooth_as_the_tone, assert_identical, assert_renders, clicky, tone,
};
use crate::wait_until;

/// Plays on until an engine with another latency is in use, and gives all that was heard. The main
/// thread does nothing meanwhile.
fn play_through_the_change(host: &mut Host, clip: &Clip) -> Vec<f32> {
    let (before, mut output) = (host.latency_frames(), Vec::new());
    wait_until("the new engine is in use", || {
        output.extend(host.play(clip));
        host.latency_frames() != before
    });
    output.extend(host.play(clip));
    output
}

/// Goes through a change of engine, and counts the restarts.
fn settle(host: &mut Host, clip: &Clip) -> usize {
    play_through_the_change(host, clip);
    let restarts = host.serve();
    host.play(clip);
    restarts + host.serve()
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
fn a_change_of_mode_makes_no_click_and_needs_no_help_from_the_main_thread() {
    let clip = tone();
    let mut host = Host::start(&clip, &[]);
    host.play(&clip);
    host.set("Mode", "Protect");
    assert_as_smooth_as_the_tone(&play_through_the_change(&mut host, &clip));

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
    let state = Host::start(&clip, &[("Maximum length", "3")]).save();
    let mut host = Host::start(&clip, &[("Mode", "Protect")]);
    assert!(host.load(&state));
    settle(&mut host, &clip);
    host.reset();
    let mut settings = Settings::default();
    settings.max_length_ms = 3.0;
    assert_renders(&mut host, &clip, &settings);
}

#[test]
fn a_bounce_gets_a_new_mode_from_the_first_sample_with_no_help_from_the_main_thread() {
    let clip = clicky(RATE);
    let expected = Host::start(&clip, &[("Mode", "Protect")]).play(&clip);
    let mut host = Host::start(&clip, &[]);
    host.go_offline();
    host.set("Mode", "Protect");
    assert_identical(&host.play(&clip), &expected);
}

#[test]
fn automation_makes_no_click() {
    let clip = tone();
    for (name, values) in [
        ("Sensitivity", ["100", "0"]),
        ("Listen", ["Removed only", "Output"]),
        ("Bypass", ["On", "Off"]),
    ] {
        let mut host = Host::start(&clip, &[]);
        host.play(&clip);
        // Some of the changes come before the last one's fade has ended.
        for (turn, frame) in [100, 1000, 1100, 1101, 1350, 4000].into_iter().enumerate() {
            host.automate(frame, name, values[turn % 2]);
        }
        assert_as_smooth_as_the_tone(&host.play(&clip));
        assert_eq!(host.serve(), 0);
    }
}

#[test]
fn automation_gives_the_same_samples_in_playback_and_in_a_bounce() {
    let clip = clicky(RATE);
    let [mut playback, mut bounce] = [(); 2].map(|()| Host::start(&clip, &[]));
    bounce.go_offline();
    bounce.deck.buffer_frames = vec![4096];
    for host in [&mut playback, &mut bounce] {
        host.automate(9_001, "Sensitivity", "95");
        host.automate(20_002, "Listen", "Removed only");
        host.automate(30_003, "Bypass", "On");
    }
    assert_identical(&playback.play(&clip), &bounce.play(&clip));
}
