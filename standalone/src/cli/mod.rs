//! The command line, and the settings that it stands for.

pub mod options;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::{Args, Parser};
use clickmend_codec::{Latency, Mode, Settings};

use crate::audio::SampleFormat;
use crate::file::Job;
use crate::live::Live;
use options::{Detection, Link, Spread, one_of, within};

const GAIN_DB: RangeInclusive<f32> = -200.0..=60.0;

/// Removes clicks, crackle and dropouts from audio, and protects audio links against them
#[derive(Parser)]
#[command(name = "clickmend", version, max_term_width = 100)]
pub enum Command {
    /// Remove clicks and short dropouts from a recording
    Repair(Repair),
    /// Add parity above 18 kHz, so that `restore` can undo later damage
    Protect(Protect),
    /// Recover the damaged samples of a protected recording
    Restore(Restore),
    /// Listen to the default input device through Clickmend
    Live(Live),
    /// Make some music, damage it, mend it and measure the result
    Demo(Demo),
}

#[derive(Args)]
pub struct Repair {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    detection: Detection,
}

#[derive(Args)]
pub struct Protect {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    spread: Spread,
    /// Change the level by this many dB before the parity is added, as in -1 to make room for it
    #[arg(long, value_name = "DB", default_value_t = 0.0, allow_negative_numbers = true,
        value_parser = within(GAIN_DB))]
    gain: f32,
}

#[derive(Args)]
pub struct Restore {
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    detection: Detection,
    #[command(flatten)]
    link: Link,
}

#[derive(Args)]
pub struct Demo {
    /// Where the before and after files go, in place of those of an earlier demo
    #[arg(short, long, value_name = "FOLDER", default_value = "clickmend-demo")]
    pub output: PathBuf,
}

#[derive(Args)]
struct Files {
    /// The WAV or FLAC file to read, which is never changed
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write, ending in .wav or .flac
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Write 16, 24 or 32-bit integers or 32-bit floats, without dither [default: as the input]
    #[arg(long, value_parser = one_of([
        ("s16", SampleFormat::Integer(16)),
        ("s24", SampleFormat::Integer(24)),
        ("s32", SampleFormat::Integer(32)),
        ("f32", SampleFormat::Float32),
    ]))]
    format: Option<SampleFormat>,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
}

impl Repair {
    pub fn job(self) -> Job {
        let settings = self.detection.settings(Mode::Repair, Latency::Normal);
        self.files.job(settings)
    }
}

impl Protect {
    pub fn job(self) -> Job {
        let mut settings = Settings::new(Mode::Protect);
        settings.interleave = self.spread.interleave;
        Job {
            gain_db: self.gain.into(),
            ..self.files.job(settings)
        }
    }
}

impl Restore {
    pub fn job(self) -> Job {
        let settings = self.detection.settings(Mode::Restore, Latency::Normal);
        self.files.job(self.link.added_to(settings))
    }
}

impl Files {
    fn job(self, settings: Settings) -> Job {
        Job {
            input: self.input,
            output: self.output,
            settings,
            format: self.format,
            gain_db: 0.0,
            replace: self.force,
        }
    }
}

#[cfg(test)]
mod tests {
    use clickmend_codec::{Interleave, Preset};

    use super::*;

    fn settings(line: &str) -> Result<Settings, clap::Error> {
        let words = ["clickmend"].into_iter().chain(line.split(' '));
        Ok(match Command::try_parse_from(words)? {
            Command::Repair(repair) => repair.job().settings,
            Command::Protect(protect) => protect.job().settings,
            Command::Restore(restore) => restore.job().settings,
            _ => unreachable!("not a file command"),
        })
    }

    #[test]
    fn files_use_the_engines_defaults() {
        for (line, mode) in [
            ("repair a -o b", Mode::Repair),
            ("protect a -o b", Mode::Protect),
            ("restore a -o b", Mode::Restore),
        ] {
            assert_eq!(settings(line).unwrap(), Settings::new(mode));
        }
    }

    #[test]
    fn an_explicit_option_wins_over_the_preset() {
        let chosen = settings("repair a -o b --sensitivity 10 --preset digital").unwrap();
        assert_eq!(chosen.sensitivity, 10.0);
        assert_eq!(chosen.max_length_ms, Preset::Digital.max_length_ms());
    }

    #[test]
    fn link_options_reach_the_engine() {
        let chosen = settings("restore a -o b --interleave 256 --strip-parity").unwrap();
        assert_eq!(chosen.interleave, Interleave::new(256).ok());
        assert!(chosen.strip_parity);
    }

    #[test]
    fn a_bad_option_is_refused_with_what_is_allowed() {
        for (line, advice) in [
            ("repair a -o b --sensitivity -1", "from 0 to 100"),
            ("repair a -o b --max-length nan", "from 0.1 to 20"),
            ("repair a -o b --preset tape", "shellac"),
            ("protect a -o b --interleave 100", "power of two"),
        ] {
            let message = settings(line).unwrap_err().to_string();
            assert!(message.contains(advice), "{line}: {message}");
        }
    }
}
