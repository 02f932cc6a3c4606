//! The two audio callbacks, free of any device. Neither allocates, locks or waits.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use clickmend_codec::{BLOCK, Engine};

use super::meters::Meters;
use super::queue::FrameQueue;
use crate::audio::{Grid, SampleFormat};

/// How the output device takes its samples.
#[derive(Clone, Copy)]
pub struct Outlet {
    pub channels: usize,
    pub format: SampleFormat,
}

struct Shared {
    queue: FrameQueue,
    /// The most frames that the input has delivered at once.
    largest_delivery: AtomicUsize,
    meters: Arc<Meters>,
}

/// The input's side: it runs the engine and queues the result.
pub struct Capture {
    engine: Engine,
    block: Vec<f32>,
    shared: Arc<Shared>,
}

/// The output's side: it plays what is queued, and silence while there is too little.
pub struct Playback {
    outlet: Outlet,
    frame: Vec<f32>,
    playing: bool,
    shared: Arc<Shared>,
}

pub fn connect(
    engine: Engine,
    outlet: Outlet,
    capacity_frames: usize,
    meters: Arc<Meters>,
) -> (Capture, Playback) {
    let channels = engine.channels();
    let shared = Arc::new(Shared {
        queue: FrameQueue::new(capacity_frames, channels),
        largest_delivery: AtomicUsize::new(0),
        meters,
    });
    let playback = Playback {
        outlet,
        frame: vec![0.0; channels],
        playing: false,
        shared: shared.clone(),
    };
    let capture = Capture {
        engine,
        block: vec![0.0; BLOCK * channels],
        shared,
    };
    (capture, playback)
}

impl Capture {
    /// Takes any number of interleaved frames.
    pub fn deliver<T: Copy>(&mut self, input: &[T], to_f32: impl Fn(T) -> f32) {
        let Shared { queue, meters, .. } = &*self.shared;
        let frames = input.len() / self.engine.channels();
        self.shared.largest_delivery.fetch_max(frames, Relaxed);
        let mut complete = true;
        for chunk in input.chunks(self.block.len()) {
            let block = &mut self.block[..chunk.len()];
            for (sample, &given) in block.iter_mut().zip(chunk) {
                *sample = to_f32(given);
            }
            complete &= self.engine.process_interleaved(block).is_ok() && queue.push(block);
            meters.observe(&self.engine, block);
        }
        meters.xruns.fetch_add((!complete).into(), Relaxed);
        meters.input_callbacks.fetch_add(1, Relaxed);
    }
}

impl Playback {
    /// Fills any number of interleaved frames. `from_f64` gets values that its format holds exactly.
    pub fn fill<T>(&mut self, output: &mut [T], from_f64: impl Fn(f64) -> T) {
        let Shared { queue, meters, .. } = &*self.shared;
        // With one delivery to spare, it does not matter which device calls first in a period.
        let spare = self.shared.largest_delivery.load(Relaxed);
        let enough = (output.len() / self.outlet.channels + spare).min(queue.capacity_frames());
        self.playing |= queue.frames() >= enough;

        let mut clipped = 0;
        for slots in output.chunks_mut(self.outlet.channels) {
            if self.playing && !queue.pop(&mut self.frame) {
                self.playing = false;
                self.frame.fill(0.0);
                meters.xruns.fetch_add(1, Relaxed);
            }
            for (channel, slot) in slots.iter_mut().enumerate() {
                let mut sample = f64::from(self.routed(channel));
                if let SampleFormat::Integer(bits) = self.outlet.format {
                    let grid = Grid::new(bits);
                    clipped += u64::from(grid.clips(sample));
                    sample = grid.sample(grid.nearest(sample));
                } else {
                    clipped += u64::from(sample.abs() > 1.0);
                }
                *slot = from_f64(sample);
            }
        }
        meters.clipped.fetch_add(clipped, Relaxed);
        meters.output_callbacks.fetch_add(1, Relaxed);
    }

    /// Channels keep their numbers, except that mono plays on both sides and a mono device gets a mix.
    fn routed(&self, channel: usize) -> f32 {
        match self.frame[..] {
            [mono] if channel < 2 => mono,
            _ if self.outlet.channels == 1 => {
                self.frame.iter().sum::<f32>() / self.frame.len() as f32
            }
            _ => self.frame.get(channel).copied().unwrap_or(0.0),
        }
    }
}

#[cfg(test)]
mod tests;
