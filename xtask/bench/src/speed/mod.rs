//! `bench speed`: whole files beside ffmpeg, single callbacks, and memory.

mod callback;
mod files;

use std::path::Path;

use anyhow::Result;

/// Each time is the least of this many runs, as other work on the machine can only add to it.
/// All that is compared takes turns, so that a busy spell cannot hit one thing in every run.
const RUNS: usize = 4;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Part {
    Files,
    Callbacks,
}

pub fn report(input: Option<&Path>, only: Option<Part>) -> Result<String> {
    let mut parts = Vec::new();
    if only != Some(Part::Files) {
        parts.push(callback::report()?);
    }
    if only != Some(Part::Callbacks) {
        parts.insert(0, files::report(input)?);
    }
    Ok(parts.join("\n"))
}
