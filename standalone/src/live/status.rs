//! The state of a session in words, and the terminal's line that shows it.

use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr};
use std::time::Duration;

use super::meters::{Counts, Delay};
use crate::text::{clock, complain, count, say};

/// The line must not wrap, or it could not be drawn over.
const WIDTH: usize = 79;

#[derive(Clone, Default)]
pub struct Status {
    pub elapsed: Duration,
    /// Since the last status. `None` while no devices run.
    pub peak_dbfs: Option<f64>,
    /// Whether Restore has found the parity.
    pub locked: Option<bool>,
    pub counts: Counts,
    pub shows_repairs: bool,
    pub delay: Option<Delay>,
    /// The most pressing of the warnings that still hold.
    #[cfg_attr(any(test, not(feature = "window")), expect(dead_code))]
    pub notice: Option<String>,
}

impl Status {
    pub fn line(&self) -> String {
        let time = clock(self.elapsed.as_secs_f64(), 0);
        let Some(peak) = self.peak_dbfs else {
            return format!("{time}  waiting for the devices  {}", self.counts());
        };
        let delay = self.delay.map(|d| format!("{:.1} ms  ", d.total_ms()));
        let link = match self.locked {
            Some(true) => "locked, ",
            Some(false) => "no parity, ",
            None => "",
        };
        let (delay, counts) = (delay.unwrap_or_default(), self.counts());
        format!("{time}  {peak:6.1} dBFS  {delay}{link}{counts}")
    }

    pub fn summary(&self) -> String {
        let time = clock(self.elapsed.as_secs_f64(), 0);
        let delay = self.delay.map(|delay| format!(" The delay was {delay}."));
        let (delay, counts) = (delay.unwrap_or_default(), self.counts());
        format!("Stopped after {time}: {counts}.{delay}")
    }

    pub fn counts(&self) -> String {
        let counts = &self.counts;
        let mut parts = Vec::new();
        if self.shows_repairs {
            parts.push(format!("{} repaired", counts.repaired));
        }
        parts.push(count(counts.xruns, "xrun"));
        for (number, what) in [(counts.clipped, "clipped"), (counts.not_repaired, "left")] {
            if number > 0 {
                parts.push(format!("{number} {what}"));
            }
        }
        parts.join(", ")
    }
}

/// Replaces the status line, which only a terminal gets.
pub fn draw(line: &str) {
    if stderr().is_terminal() {
        let _ = write!(stderr(), "\r{line:<WIDTH$.WIDTH$}\r");
    }
}

/// Prints a line that stays.
pub fn tell(line: impl Display) {
    draw("");
    say(line);
}

pub fn warn(line: impl Display) {
    draw("");
    complain(format_args!("warning: {line}"));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_shows_level_delay_repairs_and_xruns_late_in_the_evening() {
        let status = Status {
            elapsed: Duration::from_secs(5 * 3600),
            peak_dbfs: Some(-6.02),
            locked: Some(false),
            counts: Counts {
                repaired: 1_234_567,
                xruns: 1,
                ..Counts::default()
            },
            shows_repairs: true,
            delay: Some(Delay {
                devices_ms: 20.0,
                buffer_ms: 10.5,
                engine_ms: 5.0,
            }),
            notice: None,
        };
        let line = "5:00:00    -6.0 dBFS  35.5 ms  no parity, 1234567 repaired, 1 xrun";
        assert_eq!(status.line(), line);
    }
}
