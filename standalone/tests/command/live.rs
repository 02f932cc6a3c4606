//! `clickmend live` on ALSA devices that the test defines, never on a real one.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::sandbox::{Sandbox, press_ctrl_c};

fn with_null_device() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.put("alsa.conf", "pcm.default { type null }");
    sandbox
}

#[test]
fn a_missing_device_is_one_clear_line() {
    let sandbox = Sandbox::new();
    sandbox.put("alsa.conf", "");
    sandbox.refuse("live", &["default input device"]);
}

#[test]
fn a_session_with_a_duration_ends_by_itself() {
    let printed = with_null_device().run("live --mode protect --interleave 128 --duration 0.2");
    for phrase in ["2 channels, 48000 Hz", "not for listening", "Stopped"] {
        assert!(printed.contains(phrase), "{printed}");
    }
}

#[test]
fn ctrl_c_ends_a_session_cleanly() {
    let sandbox = with_null_device();
    let mut command = sandbox.command("live");
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let greeting = lines.next();
    press_ctrl_c(&child);

    assert!(child.wait().unwrap().success());
    assert!(greeting.unwrap().unwrap().contains("Ctrl-C stops"));
    assert!(lines.next().unwrap().unwrap().starts_with("Stopped"));
}
