//! A temporary folder to run the command in, and WAV files made without the command's own code.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use clickmend_codec::signals::{Clip, music};
use tempfile::TempDir;

pub const RATE: u32 = 44_100;
pub const OFF: &str = "--sensitivity 0";

pub fn tune(seconds: f64) -> Clip {
    music(RATE, seconds, 1)
}

/// The number that follows `label` in a message.
pub fn number_after(label: &str, message: &str) -> f64 {
    let (_, rest) = message.split_once(label).expect(message);
    let word = rest.split_whitespace().next().expect(message);
    let number = word.trim_end_matches([',', '.', '%']);
    number.parse().expect(message)
}

#[cfg(unix)]
pub fn press_ctrl_c(child: &std::process::Child) {
    let line = format!("kill -INT {}", child.id());
    Command::new("sh").args(["-c", &line]).status().unwrap();
}

/// The layout of an extensible WAV file.
#[derive(Clone, Copy, Debug)]
pub struct Wav {
    pub float: bool,
    pub bits: u16,
    pub channels: u16,
    pub mask: u32,
}

impl Wav {
    pub const fn stereo(float: bool, bits: u16) -> Self {
        Self {
            float,
            bits,
            channels: 2,
            mask: 3,
        }
    }

    pub fn file(self, data: &[u8]) -> Vec<u8> {
        let frame_bytes = self.channels * self.bits / 8;
        let frames = data.len() as u32 / u32::from(frame_bytes);
        let mut file = b"RIFF....WAVEfmt \x28\0\0\0\xfe\xff".to_vec();
        file.extend(self.channels.to_le_bytes());
        file.extend(RATE.to_le_bytes());
        file.extend((RATE * u32::from(frame_bytes)).to_le_bytes());
        for field in [frame_bytes, self.bits, 22, self.bits] {
            file.extend(field.to_le_bytes());
        }
        file.extend(self.mask.to_le_bytes());
        file.push(if self.float { 3 } else { 1 });
        file.extend(b"\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71");
        if self.float {
            file.extend([*b"fact", 4_u32.to_le_bytes(), frames.to_le_bytes()].concat());
        }
        file.extend([*b"data", (data.len() as u32).to_le_bytes()].concat());
        file.extend(data);
        file.resize(file.len().next_multiple_of(2), 0);
        let size = file.len() as u32 - 8;
        file[4..8].copy_from_slice(&size.to_le_bytes());
        file
    }
}

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn put_f32(&self, name: &str, clip: &Clip) {
        clickmend::write_clip(&self.path(name), clip).unwrap();
    }

    pub fn put_s16(&self, name: &str, clip: &Clip) {
        let spec = hound::WavSpec {
            channels: clip.channels as u16,
            sample_rate: clip.sample_rate,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        for sample in &clip.samples {
            let integer = (sample * 32_768.0).round() as i16;
            writer.write_sample(integer).unwrap();
        }
        writer.finalize().unwrap();
    }

    /// Writes a stereo clip as 32-bit integers with noise in the bits that `f32` cannot hold.
    pub fn put_s32(&self, name: &str, clip: &Clip) {
        let mut rng = fastrand::Rng::with_seed(1);
        let word = |&x: &f32| ((x * 2_f32.powi(31)) as i32 ^ rng.i32(0..8)).to_le_bytes();
        let data: Vec<u8> = clip.samples.iter().flat_map(word).collect();
        self.put(name, Wav::stereo(false, 32).file(&data));
    }

    pub fn integers(&self, name: &str) -> Vec<i32> {
        let reader = hound::WavReader::open(self.path(name)).unwrap();
        reader.into_samples().map(Result::unwrap).collect()
    }

    pub fn clip(&self, name: &str) -> Clip {
        clickmend::read_clip(&self.path(name)).unwrap()
    }

    /// The command, with arguments that are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_clickmend"));
        command.args(arguments.split(' ')).current_dir(&self.0);
        command.env("ALSA_CONFIG_PATH", self.path("alsa.conf"));
        command
    }

    /// Runs a command that must succeed, and returns all that it printed.
    pub fn run(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(output.status.success(), "{arguments}: {printed}");
        printed
    }

    /// Runs a command that must succeed with this standard input, and returns its standard output.
    pub fn pipe(&self, arguments: &str, input: &[u8]) -> Vec<u8> {
        let mut command = self.command(arguments);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap()
        });
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{arguments}: {errors}");
        output.stdout
    }

    pub fn report(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_slice(&self.pipe(&format!("{arguments} --report -"), b"")).unwrap()
    }

    /// Runs a command that must fail in one line which holds `phrases`, and touch no file.
    pub fn refuse(&self, arguments: &str, phrases: &[&str]) -> String {
        let before = self.contents();
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(1), "{arguments}: {message}");
        assert_eq!(message.lines().count(), 1, "{message}");
        assert!(phrases.iter().all(|p| message.contains(p)), "{message}");
        assert!(self.contents() == before, "{arguments} changed a file");
        message
    }

    pub fn contents(&self) -> BTreeMap<OsString, Option<Vec<u8>>> {
        let entries = std::fs::read_dir(&self.0).unwrap().map(Result::unwrap);
        entries
            .map(|entry| (entry.file_name(), std::fs::read(entry.path()).ok()))
            .collect()
    }
}
