//! Opens the editor as a host does, on a private X display, and works it with the pointer.

use anyhow::{Result, ensure};

use super::screen::Screen;
use super::stage::Stage;
use crate::process::Process;
use crate::run::cargo;

pub fn check(_stage: &Stage) -> Result<()> {
    // It holds the editor at 200%.
    let screen = Screen::start(2100, 1340)?;
    let mut tests = cargo("test --workspace --test plugin -- --ignored --test-threads 1 window::");
    screen.attach(&mut tests);
    let output = Process::start(&mut tests)?.finish()?;
    ensure!(!output.contains("running 0 tests"), "no test was run");
    Ok(())
}
