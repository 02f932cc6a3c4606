//! Notices a device that has failed, or that has fallen silent without a word.

use anyhow::{Result, bail};

use super::devices::{Opened, Side};

/// Counts the checks for which each device has not called. Checks are counted and not timed, so
/// that a machine that was asleep does not blame its devices.
#[derive(Default)]
pub struct Watchdog {
    callbacks: [u64; 2],
    idle_checks: [u32; 2],
}

impl Watchdog {
    pub fn check(&mut self, opened: &Opened, most_idle_checks: u32) -> Result<()> {
        let callbacks = opened.meters.callbacks();
        for (side, device) in [(Side::Input, &opened.input), (Side::Output, &opened.output)] {
            if let Some(error) = opened.faults.of(side) {
                bail!("lost the {side} device {device}: {error}");
            }
            let (index, idle) = (side as usize, &mut self.idle_checks[side as usize]);
            let has_called = callbacks[index] != self.callbacks[index];
            *idle = if has_called { 0 } else { *idle + 1 };
            if *idle > most_idle_checks {
                bail!("lost the {side} device {device}: it has stopped");
            }
        }
        self.callbacks = callbacks;
        Ok(())
    }
}
