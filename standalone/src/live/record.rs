//! `--record`: a queue from the audio thread, and a thread that writes it to a file.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use rtrb::{Consumer, Producer};

use super::lock_free::ring;
use crate::audio::WavRecorder;
use crate::text::{About, clock};

/// For how long the disk may stall before audio is left out.
const QUEUE_SECONDS: usize = 20;
/// How often the file is brought up to date, which is about what a kill loses.
const INTERVAL: Duration = Duration::from_millis(250);

/// The audio thread's end.
pub struct Tap {
    queue: Producer<f32>,
    samples_lost: Arc<AtomicU64>,
}

/// The writer's end.
pub struct Reel {
    queue: Consumer<f32>,
    samples_lost: Arc<AtomicU64>,
    sample_rate: u32,
    channels: usize,
}

pub fn tape(sample_rate: u32, channels: usize) -> (Tap, Reel) {
    let (producer, consumer) = ring(QUEUE_SECONDS * sample_rate as usize * channels);
    let tap = Tap {
        queue: producer,
        samples_lost: Arc::default(),
    };
    let reel = Reel {
        queue: consumer,
        samples_lost: tap.samples_lost.clone(),
        sample_rate,
        channels,
    };
    (tap, reel)
}

impl Tap {
    /// Queues whole frames, or counts them as lost. It never waits.
    pub fn write(&mut self, frames: &[f32]) {
        if self.queue.push_entire_slice(frames).is_err() {
            self.samples_lost.fetch_add(frames.len() as u64, Relaxed);
        }
    }
}

/// Refuses a name that cannot be recorded to, before any device is opened.
pub fn check_name(path: &Path) -> Result<()> {
    let extension = path.extension().unwrap_or_default();
    let problem = if !extension.eq_ignore_ascii_case("wav") {
        "a recording is a WAV file, so its name must end in .wav"
    } else if path.symlink_metadata().is_ok() {
        "the file exists, and a recording never replaces one: choose another name"
    } else {
        return Ok(());
    };
    Err(anyhow!(problem)).about(path)
}

pub struct Recorder {
    reels: Sender<Reel>,
    warnings: Receiver<String>,
    thread: JoinHandle<Result<String>>,
}

impl Recorder {
    /// Creates the file, which must not exist.
    pub fn start(path: &Path, reel: Reel) -> Result<Self> {
        let (reels, next_reels) = channel();
        let (warn, warnings) = channel();
        let (file, path) = (File::create_new(path).about(path)?, path.to_owned());
        let work = move || {
            let writer = Writer::new(file, &path, reel, warn.clone());
            let outcome = writer.and_then(|writer| writer.run(&next_reels));
            outcome.inspect_err(|error| drop(warn.send(format!("{error:#}. Monitoring goes on"))))
        };
        let builder = std::thread::Builder::new().name("recorder".into());
        Ok(Self {
            reels,
            warnings,
            thread: builder.spawn(work)?,
        })
    }

    /// Goes on with the audio of a new connection, unless the recording has failed.
    pub fn load(&self, reel: Reel) {
        let _ = self.reels.send(reel);
    }

    pub fn next_warning(&self) -> Option<String> {
        self.warnings.try_recv().ok()
    }

    /// Writes what is queued, and says what was recorded. It fails if any audio is missing.
    pub fn finish(self) -> Result<String> {
        drop(self.reels);
        let outcome = self.thread.join();
        outcome.map_err(|_| anyhow!("the recorder has crashed"))?
    }
}

struct Writer {
    first_path: PathBuf,
    path: PathBuf,
    file: WavRecorder,
    reel: Reel,
    seconds: f64,
    seconds_lost: f64,
    warn: Sender<String>,
}

impl Writer {
    fn new(file: File, path: &Path, reel: Reel, warn: Sender<String>) -> Result<Self> {
        Ok(Self {
            first_path: path.into(),
            path: path.into(),
            file: begin(file, &reel).about(path)?,
            reel,
            seconds: 0.0,
            seconds_lost: 0.0,
            warn,
        })
    }

    fn run(mut self, reels: &Receiver<Reel>) -> Result<String> {
        let followed = self.follow(reels);
        followed.with_context(|| format!("the recording stopped at {}", clock(self.seconds, 1)))?;
        self.file.finish().about(&self.path)?;
        let mut names = self.first_path.display().to_string();
        if self.path != self.first_path {
            names += &format!(" … {}", self.path.display());
        }
        ensure!(
            self.seconds_lost == 0.0,
            "{names}: the disk was too slow, and {:.1} s are missing",
            self.seconds_lost
        );
        Ok(format!("Recorded {} to {names}.", clock(self.seconds, 1)))
    }

    fn follow(&mut self, reels: &Receiver<Reel>) -> Result<()> {
        loop {
            let next = reels.recv_timeout(INTERVAL);
            self.drain().about(&self.path)?;
            match next {
                Ok(reel) => self.change_to(reel)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
        }
    }

    fn drain(&mut self) -> Result<()> {
        let per_second = f64::from(self.reel.sample_rate) * self.reel.channels as f64;
        let mut samples = vec![0.0; self.reel.queue.slots()];
        self.reel.queue.pop_entire_slice(&mut samples)?;
        // A second at a time, so that a disk that fills up keeps what fitted.
        for second in samples.chunks(per_second as usize) {
            self.file.write(second)?;
            self.file.update_header()?;
            self.seconds += second.len() as f64 / per_second;
        }
        let lost = self.reel.samples_lost.swap(0, Relaxed) as f64 / per_second;
        if lost > 0.0 {
            self.seconds_lost += lost;
            self.warn(format!(
                "the disk is too slow: {lost:.1} s are missing from the recording near {}",
                clock(self.seconds, 0)
            ));
        }
        Ok(())
    }

    /// A WAV file has one rate and one channel count, so audio of another kind starts a new file.
    fn change_to(&mut self, reel: Reel) -> Result<()> {
        let kind = |reel: &Reel| (reel.sample_rate, reel.channels);
        if kind(&reel) != kind(&self.reel) {
            let mut names = (2..).map(|number| numbered(&self.first_path, number));
            let path = names.find(|path| path.symlink_metadata().is_err());
            let path = path.context("no name is free")?;
            let file = File::create_new(&path).about(&path)?;
            let full = std::mem::replace(&mut self.file, begin(file, &reel).about(&path)?);
            full.finish().about(&self.path)?;
            self.warn(format!(
                "the sample rate or the channels have changed: recording goes on in {}",
                path.display()
            ));
            self.path = path;
        }
        self.reel = reel;
        Ok(())
    }

    fn warn(&self, warning: String) {
        let _ = self.warn.send(warning);
    }
}

fn begin(file: File, reel: &Reel) -> Result<WavRecorder> {
    let mut file = WavRecorder::new(file, reel.sample_rate, reel.channels)?;
    file.update_header()?;
    Ok(file)
}

fn numbered(path: &Path, number: u32) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number}.wav"));
    path.with_file_name(name)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::read_clip;

    fn reel_of(sample_rate: u32, samples: &[f32]) -> Reel {
        let (mut tap, reel) = tape(sample_rate, 1);
        tap.write(samples);
        reel
    }

    #[test]
    fn a_reconnection_goes_on_in_the_same_file_unless_the_rate_changes() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        std::fs::write(path("side-2.wav"), "kept").unwrap();
        let recorder = Recorder::start(&path("side.wav"), reel_of(8000, &[0.5, 1.5])).unwrap();
        recorder.load(reel_of(8000, &[-0.25]));
        recorder.load(reel_of(16_000, &[0.125]));
        assert!(recorder.finish().unwrap().contains("side-3.wav"));

        let [first, last] = ["side.wav", "side-3.wav"].map(|name| read_clip(&path(name)).unwrap());
        assert_eq!(first.samples, [0.5, 1.5, -0.25]);
        assert_eq!((last.sample_rate, last.samples), (16_000, vec![0.125]));
        assert_eq!(std::fs::read(path("side-2.wav")).unwrap(), b"kept");
    }

    #[test]
    fn a_stalled_disk_costs_the_recording_audio_and_says_how_much() {
        let (mut tap, reel) = tape(8000, 1);
        let heap = allocation_counter::measure(|| {
            (0..QUEUE_SECONDS + 3).for_each(|_| tap.write(&[0.5; 8000]));
        });
        assert_eq!(heap.count_total, 0);

        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("slow.wav");
        let recorder = Recorder::start(&path, reel).unwrap();
        let warning = recorder.warnings.recv().unwrap();
        assert!(warning.contains("3.0 s are missing"), "{warning}");
        let error = recorder.finish().unwrap_err().to_string();
        assert!(error.contains("too slow"), "{error}");
        assert_eq!(read_clip(&path).unwrap().frames(), QUEUE_SECONDS * 8000);
    }
}
