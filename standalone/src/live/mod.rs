//! Live audio: the default input device, through the engine, to the default output device.

mod args;
mod bridge;
mod devices;
mod meters;
mod queue;

use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use clickmend_codec::{Mode, Settings};

use crate::text::{complain, say};
use crate::{interrupt, summary};
pub use args::Live;
use devices::Streams;

/// How often the status line is drawn, and Ctrl-C is noticed.
const TICK: Duration = Duration::from_millis(100);
/// A device that has not called for this long has stopped.
const PATIENCE: Duration = Duration::from_secs(3);

pub fn run(settings: &Settings, duration: Option<Duration>) -> Result<()> {
    let streams = Streams::open(settings)?;
    say(format_args!("{}. Ctrl-C stops.", streams.description));
    if settings.mode == Mode::Protect && settings.interleave.is_some() {
        complain(format_args!("warning: {}", summary::NOT_FOR_LISTENING));
    }

    let result = watch(&streams, settings.mode, duration);
    draw("");
    let meters = streams.stop();
    say(format_args!("Stopped: {}.", meters.counts(settings.mode)));
    result
}

/// Shows the status until it is time to stop, or something fails.
fn watch(streams: &Streams, mode: Mode, duration: Option<Duration>) -> Result<()> {
    let meters = &streams.meters;
    let started = Instant::now();
    let mut signs_of_life = [("input", 0, started), ("output", 0, started)];
    while !interrupt::requested() {
        let left = duration.map_or(TICK, |all| all.saturating_sub(started.elapsed()));
        if left.is_zero() {
            break;
        }
        std::thread::sleep(left.min(TICK));

        streams.check()?;
        if let Some(actual) = meters.other_interleave() {
            bail!(summary::wrong_interleave(actual));
        }
        for ((side, seen, when), calls) in signs_of_life.iter_mut().zip(meters.callbacks()) {
            if calls != *seen {
                (*seen, *when) = (calls, Instant::now());
            }
            ensure!(when.elapsed() < PATIENCE, "the {side} device has stopped");
        }
        let (seconds, peak) = (started.elapsed().as_secs(), meters.take_peak_dbfs());
        draw(&format!(
            "{}:{:02}  {peak:6.1} dBFS  {}",
            seconds / 60,
            seconds % 60,
            meters.counts(mode)
        ));
    }
    Ok(())
}

/// Replaces the status line, which only a terminal gets.
fn draw(line: &str) {
    if stderr().is_terminal() {
        let _ = write!(stderr(), "\r{line:<79.79}\r");
    }
}
