//! Offline use of the engine: the same samples, with the latency taken off.

use crate::{BLOCK, Engine, Error, Event, Events, Settings};

/// Runs an [`Engine`] over a stream with a start and an end, such as a file.
///
/// The output lines up with the input and has its length, plus
/// [`Engine::length_change_frames`]. No event is dropped. Unlike the engine it allocates.
pub struct Renderer {
    engine: Engine,
    queue: Events,
    events: Vec<Event>,
    samples_to_skip: usize,
    frames_in: u64,
}

impl Renderer {
    /// Takes what [`Engine::new`] takes.
    pub fn new(sample_rate: u32, channels: usize, settings: &Settings) -> Result<Self, Error> {
        let engine = Engine::new(sample_rate, channels, settings)?;
        Ok(Self {
            queue: engine.events(),
            events: Vec::new(),
            samples_to_skip: engine.latency_frames() * channels,
            frames_in: 0,
            engine,
        })
    }

    /// Processes interleaved frames, and appends those that are ready to `output`.
    pub fn push(&mut self, input: &[f32], output: &mut Vec<f32>) -> Result<(), Error> {
        self.engine.check_whole_frames(input.len())?;
        self.frames_in += (input.len() / self.engine.channels()) as u64;
        let start = output.len();
        output.extend_from_slice(input);
        self.process(output, start);
        Ok(())
    }

    /// Appends the rest of the output. Call it once, after the last [`push`](Self::push).
    pub fn finish(&mut self, output: &mut Vec<f32>) {
        let engine = &mut self.engine;
        engine.end_at(
            self.frames_in
                .saturating_add_signed(engine.length_change_frames() as i64),
        );
        let silence = engine
            .latency_frames()
            .saturating_add_signed(engine.length_change_frames());
        let start = output.len();
        output.resize(start + silence * engine.channels(), 0.0);
        self.process(output, start);
    }

    /// Processes a whole clip of interleaved frames: [`push`](Self::push), then
    /// [`finish`](Self::finish).
    pub fn render(&mut self, clip: &[f32]) -> Result<Vec<f32>, Error> {
        let mut output = Vec::with_capacity(clip.len());
        self.push(clip, &mut output)?;
        self.finish(&mut output);
        Ok(output)
    }

    /// Hands over the events found since the last call.
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    /// The engine inside, for its totals and its link status.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    fn process(&mut self, output: &mut Vec<f32>, start: usize) {
        for block in output[start..].chunks_mut(BLOCK * self.engine.channels()) {
            self.engine.process_whole_frames(block);
            self.events.extend(std::iter::from_fn(|| self.queue.pop()));
        }
        let skipped = self.samples_to_skip.min(output.len() - start);
        output.drain(start..start + skipped);
        self.samples_to_skip -= skipped;
    }
}
