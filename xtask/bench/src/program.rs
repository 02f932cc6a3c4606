//! Other programs that turn one audio file into another.

use std::ffi::OsString;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Error, Result, ensure};
use clickmend::{read_clip, write_clip};
use clickmend_codec::signals::Clip;
use wait4::Wait4;

/// A command line in which `{in}` and `{out}` stand for files. No shell ever sees it.
#[derive(Clone, Debug)]
pub struct Program {
    executable: OsString,
    arguments: Vec<String>,
}

impl FromStr for Program {
    type Err = Error;

    fn from_str(line: &str) -> Result<Self> {
        let words = shell_words::split(line)?;
        let (executable, arguments) = words.split_first().context("the command is empty")?;
        for file in ["{in}", "{out}"] {
            let named = arguments.iter().any(|word| word.contains(file));
            ensure!(named, "the command must contain {file}");
        }
        Ok(Self {
            executable: executable.into(),
            arguments: arguments.into(),
        })
    }
}

impl Program {
    /// An executable at any path, with arguments that are plain words.
    pub fn new(executable: impl Into<OsString>, arguments: &str) -> Self {
        Self {
            executable: executable.into(),
            arguments: arguments.split_whitespace().map(String::from).collect(),
        }
    }

    /// The executable without its folder.
    pub fn name(&self) -> String {
        let name = Path::new(&self.executable).file_name();
        name.unwrap_or_default().to_string_lossy().into()
    }

    /// Runs the program, and returns the user and system time of all its threads.
    pub fn run(&self, input: &Path, output: &Path) -> Result<Duration> {
        let name = self.name();
        let mut complaints = tempfile::tempfile()?;
        let finished = Command::new(&self.executable)
            .args(self.arguments_for(input, output))
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(complaints.try_clone()?)
            .spawn()
            .with_context(|| format!("cannot start {name}"))?
            .wait4()?;
        let mut text = Vec::new();
        complaints.rewind()?;
        complaints.read_to_end(&mut text)?;
        ensure!(
            finished.status.success(),
            "{name} failed ({}): {}",
            finished.status,
            String::from_utf8_lossy(&text).trim()
        );
        Ok(finished.rusage.utime + finished.rusage.stime)
    }

    /// Passes a clip through the program, as a 32-bit float WAV file.
    pub fn process(&self, clip: &Clip) -> Result<Clip> {
        let folder = tempfile::tempdir()?;
        let [input, output] = ["in.wav", "out.wav"].map(|name| folder.path().join(name));
        write_clip(&input, clip)?;
        self.run(&input, &output)?;
        let result = read_clip(&output)?;
        check(clip, &result).with_context(|| format!("cannot score {}", self.name()))?;
        Ok(result)
    }

    fn arguments_for(&self, input: &Path, output: &Path) -> Vec<OsString> {
        let fill = |word: &String| {
            let with_output = |part: &str| {
                let parts: Vec<OsString> = part.split("{out}").map(Into::into).collect();
                parts.join(output.as_os_str())
            };
            let parts: Vec<_> = word.split("{in}").map(with_output).collect();
            parts.join(input.as_os_str())
        };
        self.arguments.iter().map(fill).collect()
    }
}

fn check(given: &Clip, result: &Clip) -> Result<()> {
    let shape = |clip: &Clip| {
        let (frames, channels, rate) = (clip.frames(), clip.channels, clip.sample_rate);
        format!("{frames} frames of {channels} channels at {rate} Hz")
    };
    let (expected, actual) = (shape(given), shape(result));
    ensure!(actual == expected, "it wrote {actual}, not {expected}");
    let finite = result.samples.iter().all(|sample| sample.is_finite());
    ensure!(finite, "its output holds NaN or infinity");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::corpus::Piece;

    #[test]
    fn a_file_name_stays_one_argument_whatever_it_holds() -> Result<()> {
        let program: Program = "'/opt/my tools/fix' -m \"a b\" {in} --to={out}".parse()?;
        let (input, output) = ("it's \"a\" {out}.wav", "$HOME; b.wav");
        assert_eq!(program.name(), "fix");
        assert_eq!(
            program.arguments_for(input.as_ref(), output.as_ref()),
            ["-m", "a b", input, "--to=$HOME; b.wav"]
        );
        Ok(())
    }

    #[test]
    fn a_command_needs_both_files_and_closed_quotes() {
        for line in ["", "fix {in}", "fix {out}", "fix '{in} {out}"] {
            assert!(line.parse::<Program>().is_err(), "{line}");
        }
    }

    #[test]
    fn output_of_another_length_or_with_nan_is_not_scored() {
        let given = Piece::short("").clip;
        let mut result = given.clone();
        result.samples[9] = f32::NAN;
        assert!(check(&given, &result).is_err());
        result.samples.truncate(9);
        assert!(check(&given, &result).is_err());
    }

    #[test]
    #[cfg(unix)]
    fn a_program_that_fails_is_named_with_its_complaint() {
        let program = Program::new("cp", "{in}.missing {out}");
        let error = program.process(&Piece::short("").clip).unwrap_err();
        let message = error.to_string();
        assert!(message.starts_with("cp failed") && message.contains("in.wav.missing"));
    }
}
