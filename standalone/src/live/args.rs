//! The arguments of `clickmend live`.

use std::time::Duration;

use anyhow::{Result, ensure};
use clap::Args;
use clickmend_codec::{Latency, Mode, Settings};

use crate::cli::options::{Detection, Link, one_of};

#[derive(Args)]
pub struct Live {
    /// Whether to remove clicks, add parity for a link, or recover a protected link
    #[arg(long, default_value = "repair", value_parser = one_of([
        ("repair", Mode::Repair),
        ("protect", Mode::Protect),
        ("restore", Mode::Restore),
    ]))]
    mode: Mode,
    #[command(flatten)]
    detection: Detection,
    #[command(flatten)]
    link: Link,
    /// Stop after this long, without waiting for Ctrl-C
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub duration: Option<Duration>,
}

impl Live {
    pub fn settings(&self) -> Result<Settings> {
        ensure!(
            self.link.spread.interleave.is_none() || self.mode != Mode::Repair,
            "--interleave needs --mode protect or --mode restore"
        );
        ensure!(
            !self.link.strip_parity || self.mode == Mode::Restore,
            "--strip-parity needs --mode restore"
        );
        let settings = self.detection.settings(self.mode, Latency::Live);
        Ok(self.link.added_to(settings))
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("it must be a positive number of seconds")
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use clickmend_codec::{Interleave, Preset};

    use super::*;

    #[derive(Parser)]
    struct Line {
        #[command(flatten)]
        live: Live,
    }

    fn settings(line: &str) -> Result<Settings> {
        Line::try_parse_from(line.split(' '))?.live.settings()
    }

    #[test]
    fn devices_use_live_latency_unless_told_otherwise() {
        assert_eq!(settings("live").unwrap().latency, Latency::Live);
        let unhurried = settings("live --latency normal").unwrap();
        assert_eq!(unhurried, Settings::default());
    }

    #[test]
    fn the_options_reach_the_engine() {
        let chosen = settings("live --preset shellac --max-length 1.5").unwrap();
        assert_eq!(chosen.sensitivity, Preset::Shellac.sensitivity());
        assert_eq!(chosen.max_length_ms, 1.5);

        let chosen = settings("live --mode restore --interleave 256 --strip-parity").unwrap();
        assert_eq!(chosen.interleave, Interleave::new(256).ok());
        assert!(chosen.strip_parity);
    }

    #[test]
    fn a_bad_option_is_refused_with_what_is_allowed() {
        for (line, advice) in [
            ("live --duration inf", "positive number"),
            ("live --interleave 128", "--mode protect"),
            ("live --mode protect --strip-parity", "--mode restore"),
        ] {
            let message = settings(line).unwrap_err().to_string();
            assert!(message.contains(advice), "{line}: {message}");
        }
    }
}
