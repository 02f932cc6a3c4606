//! A piece of audio in memory.

use crate::{Error, Renderer, Settings};

/// Interleaved samples, with what it takes to play them.
#[derive(Clone, Debug, PartialEq)]
pub struct Clip {
    /// Frames per second.
    pub sample_rate: u32,
    /// Samples per frame, of which there is at least one.
    pub channels: usize,
    /// Whole frames, where full scale is 1.
    pub samples: Vec<f32>,
}

impl Clip {
    /// The length in frames.
    pub fn frames(&self) -> usize {
        self.samples.len() / self.channels
    }

    /// The largest magnitude of any sample.
    pub fn peak(&self) -> f32 {
        self.samples.iter().fold(0.0, |peak, x| peak.max(x.abs()))
    }

    /// The clip at another level. Silence stays silence.
    #[must_use]
    pub fn with_peak(mut self, peak: f32) -> Self {
        let gain = peak / self.peak();
        if gain.is_finite() {
            self.samples.iter_mut().for_each(|x| *x *= gain);
        }
        self
    }

    /// One channel, counted from 0, as a mono clip. It panics if the frames have no such channel.
    #[must_use]
    pub fn channel(&self, index: usize) -> Self {
        let frames = self.samples.chunks_exact(self.channels);
        Self {
            channels: 1,
            samples: frames.map(|frame| frame[index]).collect(),
            ..*self
        }
    }

    /// What a [`Renderer`] with these settings makes of the clip.
    pub fn render(&self, settings: &Settings) -> Result<Self, Error> {
        let mut renderer = Renderer::new(self.sample_rate, self.channels, settings)?;
        Ok(Self {
            samples: renderer.render(&self.samples)?,
            ..*self
        })
    }
}
