//! The input's callback.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rtrb::Producer;

use super::stride::Stride;
use super::{CHUNK_FRAMES, Inflow, Layout, Stage};
use crate::live::meters::Meters;

pub struct Capture {
    layout: Layout,
    stage: Option<Stage>,
    chunk: Vec<f32>,
    queue: Producer<f32>,
    frames_queued: u64,
    stride: Stride,
    inflow: Arc<Inflow>,
    meters: Arc<Meters>,
}

impl Capture {
    pub(super) fn new(
        layout: Layout,
        stage: Option<Stage>,
        queue: Producer<f32>,
        inflow: Arc<Inflow>,
        meters: Arc<Meters>,
    ) -> Self {
        Self {
            layout,
            stage,
            chunk: vec![0.0; CHUNK_FRAMES * layout.channels()],
            queue,
            frames_queued: 0,
            stride: Stride::new(layout.input_rate),
            inflow,
            meters,
        }
    }

    /// Takes any number of interleaved frames, in a callback that began at `now`. The device says
    /// that the first of them was captured `age_seconds` before.
    pub fn deliver<T: Copy>(
        &mut self,
        input: &[T],
        to_f32: impl Fn(T) -> f32,
        now: f64,
        age_seconds: f64,
    ) {
        let (given, kept) = (self.layout.input_channels, self.layout.channels());
        let (rate, frames) = (self.layout.input_rate, input.len() / given);
        let stride_frames = self.stride.note(frames, now);
        self.inflow.stride_frames.store(stride_frames, Relaxed);

        for part in input.chunks(CHUNK_FRAMES * given) {
            let chunk = &mut self.chunk[..part.len() / given * kept];
            for (to, from) in chunk.chunks_exact_mut(kept).zip(part.chunks_exact(given)) {
                for (to, &from) in to.iter_mut().zip(from) {
                    *to = to_f32(from);
                }
            }
            match &mut self.stage {
                Some(stage) => stage.run(chunk, rate, &self.meters),
                // One such sample would spread over the whole of the resampler's filter.
                None => (chunk.iter_mut().filter(|x| !x.is_finite())).for_each(|x| *x = 0.0),
            }
            match self.queue.push_entire_slice(chunk) {
                Ok(()) => self.frames_queued += (chunk.len() / kept) as u64,
                Err(_) => self.inflow.overflowed.store(true, Relaxed),
            }
        }

        let origin_seconds = now - self.frames_queued as f64 / f64::from(rate);
        self.inflow.origin_seconds.set(origin_seconds);
        // The period that a frame spends being gathered is the device's, whatever it reports.
        let beyond_period = (age_seconds - frames as f64 / f64::from(rate)).max(0.0);
        let period = stride_frames as f64 / f64::from(rate);
        self.meters.input_seconds.set(period + beyond_period);
        self.meters.input_callbacks.fetch_add(1, Relaxed);
    }
}
