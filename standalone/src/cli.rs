//! The command line, and the settings that it stands for.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser};
use clickmend_codec::{Interleave, Latency, Mode, Preset, Settings};

use crate::audio::SampleFormat;
use crate::file::Job;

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

#[derive(Args)]
struct Detection {
    /// How readily a sound is taken for a click: 0 is off, and higher values catch fainter clicks
    /// but may soften sharp attacks [default: the preset's]
    #[arg(long, value_name = "0..100", allow_negative_numbers = true,
        value_parser = within(Settings::SENSITIVITY))]
    sensitivity: Option<f32>,
    /// The longest click or dropout to repair, from 0.1 to 20 milliseconds [default: the preset's]
    #[arg(long, value_name = "MS", value_parser = within(Settings::MAX_LENGTH_MS))]
    max_length: Option<f32>,
    /// A sensitivity and maximum length to suit the source, unless you set them yourself
    #[arg(long, default_value = Preset::Vinyl.name(),
        value_parser = one_of(Preset::ALL.iter().map(|&preset| (preset.name(), preset))))]
    preset: Preset,
    /// Normal looks further ahead and repairs best, while live is quick enough to play along with
    /// [default: normal for files, live for devices]
    #[arg(long, value_parser = one_of([("normal", Latency::Normal), ("live", Latency::Live)]))]
    latency: Option<Latency>,
}

#[derive(Args)]
struct Spread {
    /// Survive dropouts of up to N samples (128, 256 … 4096, the same at both ends) by shuffling
    /// the audio in time: an interleaved stream is not for listening
    #[arg(long, value_name = "N", value_parser = interleave)]
    interleave: Option<Interleave>,
}

#[derive(Args)]
struct Link {
    #[command(flatten)]
    spread: Spread,
    /// Filter the parity out after restoring, together with any music above about 18 kHz
    #[arg(long)]
    strip_parity: bool,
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

impl Detection {
    fn settings(&self, mode: Mode, default_latency: Latency) -> Settings {
        let mut settings = Settings::new(mode).with_preset(self.preset);
        settings.sensitivity = self.sensitivity.unwrap_or(settings.sensitivity);
        settings.max_length_ms = self.max_length.unwrap_or(settings.max_length_ms);
        settings.latency = self.latency.unwrap_or(default_latency);
        settings
    }
}

impl Link {
    fn added_to(&self, mut settings: Settings) -> Settings {
        settings.interleave = self.spread.interleave;
        settings.strip_parity = self.strip_parity;
        settings
    }
}

fn one_of<T: Copy + Send + Sync + 'static>(
    choices: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let choices: Vec<_> = choices.into_iter().collect();
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).try_map(move |given| {
        let choice = choices.iter().find(|(name, _)| *name == given);
        choice.map(|&(_, value)| value).ok_or("no such choice")
    })
}

fn within(range: RangeInclusive<f32>) -> impl TypedValueParser<Value = f32> {
    move |text: &str| {
        let number = text.parse().ok().filter(|number| range.contains(number));
        let (least, most) = (range.start(), range.end());
        number.ok_or_else(|| format!("it must be a number from {least} to {most}"))
    }
}

fn interleave(text: &str) -> Result<Interleave> {
    Ok(Interleave::new(text.parse()?)?)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds| seconds > 0.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("it must be a positive number of seconds")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(line: &str) -> Result<Settings> {
        match Command::try_parse_from(["clickmend"].into_iter().chain(line.split(' ')))? {
            Command::Repair(repair) => Ok(repair.job().settings),
            Command::Protect(protect) => Ok(protect.job().settings),
            Command::Restore(restore) => Ok(restore.job().settings),
            Command::Live(live) => live.settings(),
            Command::Demo(_) => unreachable!("the demo has no settings"),
        }
    }

    #[test]
    fn files_use_the_engines_defaults_and_devices_use_live_latency() {
        for (line, mode) in [
            ("repair a -o b", Mode::Repair),
            ("protect a -o b", Mode::Protect),
            ("restore a -o b", Mode::Restore),
        ] {
            assert_eq!(settings(line).unwrap(), Settings::new(mode));
        }
        assert_eq!(settings("live").unwrap().latency, Latency::Live);
        let unhurried = settings("live --latency normal").unwrap();
        assert_eq!(unhurried, Settings::default());
    }

    #[test]
    fn an_explicit_option_wins_over_the_preset() {
        let chosen = settings("repair a -o b --sensitivity 10 --preset digital").unwrap();
        assert_eq!(chosen.sensitivity, 10.0);
        assert_eq!(chosen.max_length_ms, Preset::Digital.max_length_ms());

        let chosen = settings("live --preset shellac --max-length 1.5").unwrap();
        assert_eq!(chosen.sensitivity, Preset::Shellac.sensitivity());
        assert_eq!(chosen.max_length_ms, 1.5);
    }

    #[test]
    fn link_options_reach_the_engine() {
        for command in ["restore a -o b", "live --mode restore"] {
            let chosen = settings(&format!("{command} --interleave 256 --strip-parity")).unwrap();
            assert_eq!(chosen.interleave, Interleave::new(256).ok());
            assert!(chosen.strip_parity);
        }
    }

    #[test]
    fn a_bad_option_is_refused_with_what_is_allowed() {
        for (line, advice) in [
            ("repair a -o b --sensitivity -1", "from 0 to 100"),
            ("repair a -o b --max-length nan", "from 0.1 to 20"),
            ("repair a -o b --preset tape", "shellac"),
            ("protect a -o b --interleave 100", "power of two"),
            ("live --duration inf", "positive number"),
            ("live --interleave 128", "--mode protect"),
            ("live --mode protect --strip-parity", "--mode restore"),
        ] {
            let message = settings(line).unwrap_err().to_string();
            assert!(message.contains(advice), "{line}: {message}");
        }
    }
}
