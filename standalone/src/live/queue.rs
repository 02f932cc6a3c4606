//! The frames on their way from the input's thread to the output's.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Release};

use crossbeam::queue::ArrayQueue;

/// A queue of whole frames for one writer and one reader, neither of which ever waits.
pub struct FrameQueue {
    samples: ArrayQueue<f32>,
    /// Counted only once a push or a pop is complete. `ArrayQueue` spins on a slot that the other
    /// thread is still at, and going by this count keeps each side away from such slots.
    frames: AtomicUsize,
    channels: usize,
}

impl FrameQueue {
    pub fn new(capacity_frames: usize, channels: usize) -> Self {
        Self {
            samples: ArrayQueue::new(capacity_frames * channels),
            frames: AtomicUsize::new(0),
            channels,
        }
    }

    pub fn frames(&self) -> usize {
        self.frames.load(Acquire)
    }

    pub fn capacity_frames(&self) -> usize {
        self.samples.capacity() / self.channels
    }

    /// Adds as many of the frames as fit. False if some did not.
    pub fn push(&self, samples: &[f32]) -> bool {
        let offered = samples.len() / self.channels;
        let taken = offered.min(self.capacity_frames() - self.frames());
        for &sample in &samples[..taken * self.channels] {
            let _ = self.samples.push(sample);
        }
        self.frames.fetch_add(taken, Release);
        taken == offered
    }

    /// Takes one frame, if there is one.
    pub fn pop(&self, frame: &mut [f32]) -> bool {
        if self.frames() == 0 {
            return false;
        }
        frame.fill_with(|| self.samples.pop().unwrap_or_default());
        self.frames.fetch_sub(1, Release);
        true
    }
}
