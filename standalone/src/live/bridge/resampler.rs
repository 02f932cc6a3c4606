//! Reads the queue at an adjustable speed, through rubato's windowed-sinc resampler.

use anyhow::Result;
use rtrb::Consumer;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Adjustable, Async, FixedAsync, Resampler as _, Resizable, SincInterpolationParameters,
    WindowFunction,
};

use super::drift::MAX_CORRECTION;
use super::{CHUNK_FRAMES, Layout};

pub struct Resampler {
    sinc: Async<f32>,
    input: Vec<f32>,
    channels: usize,
    taps: usize,
}

/// A longer filter is flat to a higher frequency, but half of it is delay, which has to fit into
/// the reserve of a period.
pub fn taps_for(period_frames: usize) -> usize {
    match period_frames {
        ..128 => 64,
        128..512 => 128,
        _ => 256,
    }
}

impl Resampler {
    pub fn new(layout: &Layout) -> Result<Self> {
        let (taps, channels) = (taps_for(layout.period_frames), layout.channels());
        let sinc = Async::new_sinc(
            f64::from(layout.output_rate) / f64::from(layout.input_rate),
            1.0 + 2.0 * MAX_CORRECTION,
            &SincInterpolationParameters::new(taps, WindowFunction::Blackman2),
            CHUNK_FRAMES,
            channels,
            FixedAsync::Output,
        )?;
        Ok(Self {
            input: vec![0.0; sinc.input_frames_max() * channels],
            sinc,
            channels,
            taps,
        })
    }

    /// In input frames.
    pub fn delay_frames(&self) -> usize {
        self.taps / 2
    }

    /// In output frames: for how long the filter holds audio from before a jump.
    pub fn memory_frames(&self) -> usize {
        2 * self.sinc.output_delay() + 1
    }

    pub fn set_speed(&mut self, speed: f64) {
        // The controller keeps within the range that the resampler was built for.
        let _ = self.sinc.set_resample_ratio_relative(speed.recip(), false);
    }

    /// Fills `output`, a chunk at most, and gives the frames taken. `None` if too few are queued.
    pub fn read(&mut self, queue: &mut Consumer<f32>, output: &mut [f32]) -> Option<usize> {
        let frames = output.len() / self.channels;
        self.sinc.set_chunk_size(frames).ok()?;
        let needed = self.sinc.input_frames_next();
        let input = self.input.get_mut(..needed * self.channels)?;
        queue.pop_entire_slice(input).ok()?;
        let from = InterleavedSlice::new(&*input, self.channels, needed).ok()?;
        let mut to = InterleavedSlice::new_mut(output, self.channels, frames).ok()?;
        self.sinc.process_into_buffer(&from, &mut to, None).ok()?;
        Some(needed)
    }
}
