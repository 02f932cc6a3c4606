//! Nothing of what was played before comes out after a reset, a jump or a change of rate.

use clickmend_codec::Settings;

use super::host::Host;
use crate::audio::{RATE, assert_identical, assert_renders, clicky, mono};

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

#[test]
fn a_jump_of_the_transport_leaves_no_stale_audio() {
    let clip = clicky(RATE).channel(0);
    for bypass in ["Off", "On"] {
        let mut host = Host::start(&clip, &[("Bypass", bypass)]);
        host.deck.position_seconds = Some(0.0);
        let first = host.play(&clip);
        for seconds in [0.0, 60.0] {
            host.deck.position_seconds = Some(seconds);
            assert_identical(&host.play(&clip), &first);
        }
    }
}

#[test]
fn a_running_transport_interrupts_nothing() {
    let clip = clicky(RATE).channel(0);
    let mut host = Host::start(&clip, &[]);
    host.deck.position_seconds = Some(3.0);
    assert_renders(&mut host, &clip, &Settings::default());
}

#[test]
fn playback_after_standing_still_equals_the_renderer() {
    let clip = clicky(RATE).channel(0);
    let mut host = Host::start(&clip, &[]);
    host.deck.position_seconds = Some(0.0);
    host.play(&clip);
    host.deck.playing = false;
    host.play(&mono(vec![0.0; 77]));
    host.deck.playing = true;
    assert_renders(&mut host, &clip, &Settings::default());
}
