//! One engine, with a dry path of the same latency for bypass.

use clickmend_codec::{BLOCK, Engine, Error, Settings};

use super::delay::Delay;
use super::fade::Fade;

/// The dry signal is kept for this many frames at a time, so a buffer may have any length.
const CHUNK_FRAMES: usize = 256;
/// A new engine meets the music as a sudden step, and its answer to that is not let out.
const WARM_UP_FRAMES: usize = 2 * BLOCK;
const MAX_CHANNELS: usize = *Engine::CHANNELS.end();

/// What an engine is built from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup {
    pub sample_rate: u32,
    pub channels: usize,
    pub settings: Settings,
}

impl Setup {
    /// Whether one engine can serve both: only the sensitivity can change while it runs.
    pub fn shares_engine_with(mut self, other: Self) -> bool {
        self.settings.sensitivity = other.settings.sensitivity;
        self == other
    }
}

struct DryPath {
    delay: Delay,
    chunk: [f32; CHUNK_FRAMES],
}

/// Only building and dropping one touch the heap.
pub struct Processor {
    setup: Setup,
    /// Where the engine refused the setup, audio passes through with no latency.
    engine: Result<Engine, Error>,
    dry: Vec<DryPath>,
    /// From the engine's output to the dry path.
    bypass: Fade,
    /// From silence to the output.
    level: Fade,
    /// Whether any audio has come in since the last reset.
    running: bool,
}

impl Processor {
    pub fn new(setup: Setup) -> Self {
        let engine = Engine::new(setup.sample_rate, setup.channels, &setup.settings);
        let latency_frames = engine.as_ref().map_or(0, Engine::latency_frames);
        let dry_path = |_| DryPath {
            delay: Delay::new(latency_frames),
            chunk: [0.0; CHUNK_FRAMES],
        };
        let mut level = Fade::new(setup.sample_rate);
        level.jump(true);
        Self {
            setup,
            engine,
            dry: (0..setup.channels).map(dry_path).collect(),
            bypass: Fade::new(setup.sample_rate),
            level,
            running: false,
        }
    }

    pub fn setup(&self) -> Setup {
        self.setup
    }

    pub fn refusal(&self) -> Option<Error> {
        self.engine.as_ref().err().copied()
    }

    pub fn latency_frames(&self) -> usize {
        self.engine.as_ref().map_or(0, Engine::latency_frames)
    }

    /// For how long output can follow the last input.
    pub fn tail_frames(&self) -> usize {
        let spread = self.engine.as_ref().map_or(0, Engine::length_change_frames);
        self.latency_frames() + spread.max(0) as usize
    }

    pub fn is_running(&self) -> bool {
        self.running
    }

    pub fn is_faded_out(&self) -> bool {
        self.level.is_closed()
    }

    /// Makes a new processor fade in once its first audio has come out.
    pub fn fade_in(&mut self) {
        self.level.close_for(self.latency_frames() + WARM_UP_FRAMES);
    }

    pub fn set_sensitivity(&mut self, sensitivity: f32) {
        if let Ok(engine) = &mut self.engine
            && sensitivity != self.setup.settings.sensitivity
        {
            self.setup.settings.sensitivity = sensitivity;
            engine.set_sensitivity(sensitivity);
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        if let Ok(engine) = &mut self.engine {
            engine.reset();
        }
        self.dry.iter_mut().for_each(|dry| dry.delay.reset());
        self.level.jump(true);
        self.running = false;
    }

    /// Processes one slice per channel in place, fading out unless `audible`. The engine runs while
    /// bypassed too, so that it has the music's past when it is heard again.
    pub fn process(&mut self, buffer: &mut [&mut [f32]], bypassed: bool, audible: bool) {
        let frames = buffer.iter().map(|samples| samples.len()).min();
        let frames = frames.unwrap_or(0);
        if !self.running {
            self.bypass.jump(bypassed);
            self.running = frames > 0;
        }
        let channels = buffer.len().min(MAX_CHANNELS);
        for start in (0..frames).step_by(CHUNK_FRAMES) {
            let end = frames.min(start + CHUNK_FRAMES);
            let mut parts = buffer.iter_mut().map(|samples| &mut samples[start..end]);
            let mut chunk: [_; MAX_CHANNELS] =
                std::array::from_fn(|_| parts.next().unwrap_or_default());
            self.process_chunk(&mut chunk[..channels], bypassed, audible);
        }
    }

    fn process_chunk(&mut self, chunk: &mut [&mut [f32]], bypassed: bool, audible: bool) {
        for (samples, dry) in chunk.iter().zip(&mut self.dry) {
            let delayed = &mut dry.chunk[..samples.len()];
            delayed.copy_from_slice(samples);
            dry.delay.process(delayed);
        }
        // If the host breaks the channel layout that it agreed to, it gets the dry path.
        let engine = self.engine.as_mut();
        let processed = engine.is_ok_and(|engine| engine.process(chunk).is_ok());

        let at_start = (self.bypass, self.level);
        for (samples, dry) in chunk.iter_mut().zip(&self.dry) {
            (self.bypass, self.level) = at_start;
            for (sample, &dry) in samples.iter_mut().zip(&dry.chunk) {
                let mixed = self.bypass.next(bypassed, *sample, dry);
                let mixed = if processed { mixed } else { dry };
                *sample = self.level.next(audible, 0.0, mixed);
            }
        }
    }
}
