//! The renderer, between a file's `f64` samples and the engine's `f32`.

use clickmend_codec::{Engine, Error, Mode, Renderer, Settings};

use super::originals::Originals;
use crate::audio::Spec;

pub struct Pipeline {
    renderer: Renderer,
    gain: f64,
    /// Kept only where narrowing to `f32` loses something that could be given back.
    originals: Option<Originals>,
    samples_in: u64,
    narrowed: Vec<f32>,
    rendered: Vec<f32>,
    output: Vec<f64>,
}

impl Pipeline {
    pub fn new(input: Spec, settings: &Settings, gain_db: f64) -> Result<Self, Error> {
        let keeps_samples = settings.mode != Mode::Protect && !input.format.fits_f32();
        Ok(Self {
            renderer: Renderer::new(input.sample_rate, input.channels, settings)?,
            gain: 10_f64.powf(gain_db / 20.0),
            originals: keeps_samples.then(|| Originals::new(input.channels, settings.interleave)),
            samples_in: 0,
            narrowed: Vec::new(),
            rendered: Vec::new(),
            output: Vec::new(),
        })
    }

    /// Takes whole frames, and returns those that are ready.
    pub fn push(&mut self, input: &[f64]) -> Result<&[f64], Error> {
        self.samples_in += input.len() as u64;
        if let Some(originals) = &mut self.originals {
            originals.remember(input);
        }
        let narrowed = input.iter().map(|&sample| (sample * self.gain) as f32);
        self.narrowed.clear();
        self.narrowed.extend(narrowed);
        self.renderer.push(&self.narrowed, &mut self.rendered)?;
        Ok(self.widen())
    }

    /// Returns the rest of the frames.
    pub fn finish(&mut self) -> &[f64] {
        self.renderer.finish(&mut self.rendered);
        self.widen()
    }

    pub fn engine(&self) -> &Engine {
        self.renderer.engine()
    }

    pub fn frames_in(&self) -> u64 {
        self.samples_in / self.engine().channels() as u64
    }

    fn widen(&mut self) -> &[f64] {
        // The totals are all that is reported, and the events must not pile up.
        self.renderer.take_events();
        self.output.clear();
        self.output.extend(self.rendered.drain(..).map(f64::from));
        if let Some(originals) = &mut self.originals {
            originals.put_back(&mut self.output);
        }
        &self.output
    }
}
