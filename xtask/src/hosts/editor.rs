//! Opens the editor as a host does, on a private X display, and works it with the pointer.

use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::stage::Stage;
use crate::process::Process;
use crate::run::cargo;

/// The screen holds the editor at 200%. The server picks a free display, and names it once it is
/// ready.
const XVFB_ARGS: &str = "-displayfd 1 -screen 0 2100x1340x24 -noreset -nolisten tcp";

pub fn check(_stage: &Stage) -> Result<()> {
    let server = Process::start(Command::new("Xvfb").args(XVFB_ARGS.split(' ')))?;
    let number = server.next_line()?.context("Xvfb did not start")?;

    let mut tests = cargo("test --workspace --test plugin -- --ignored --test-threads 1 window::");
    tests.env("DISPLAY", format!(":{number}"));
    tests
        .env("LIBGL_ALWAYS_SOFTWARE", "1")
        .env_remove("WAYLAND_DISPLAY");
    let output = Process::start(&mut tests)?.finish()?;
    ensure!(!output.contains("running 0 tests"), "no test was run");
    Ok(())
}
