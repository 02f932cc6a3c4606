//! Ctrl-C. The first asks the work to stop and tidy up, and the second ends the process.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result};

/// What shells report for a command that Ctrl-C stopped.
pub const EXIT_STATUS: u8 = 130;

static REQUESTED: AtomicBool = AtomicBool::new(false);

pub fn listen() -> Result<()> {
    let handler = || {
        if REQUESTED.swap(true, Relaxed) {
            std::process::exit(EXIT_STATUS.into());
        }
    };
    ctrlc::set_handler(handler).context("cannot listen for Ctrl-C")
}

pub fn requested() -> bool {
    REQUESTED.load(Relaxed)
}
