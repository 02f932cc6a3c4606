//! A private X display with software OpenGL, for the checks that open a window.

use std::process::Command;

use anyhow::{Context, Result};

use crate::process::Process;

/// The display closes when this is dropped.
pub struct Screen {
    _server: Process,
    number: String,
}

impl Screen {
    pub fn start(width: u32, height: u32) -> Result<Self> {
        // The server picks a free display, and names it once it is ready.
        let args = format!("-displayfd 1 -screen 0 {width}x{height}x24 -noreset -nolisten tcp");
        let server = Process::start(Command::new("Xvfb").args(args.split(' ')))?;
        Ok(Self {
            number: server.next_line()?.context("Xvfb did not start")?,
            _server: server,
        })
    }

    /// Makes a command open its windows here, and not on the user's display.
    pub fn attach(&self, command: &mut Command) {
        command
            .env("DISPLAY", format!(":{}", self.number))
            .env("LIBGL_ALWAYS_SOFTWARE", "1")
            .env_remove("WAYLAND_DISPLAY");
    }
}
