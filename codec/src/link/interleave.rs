//! The convolutional interleaver: sample t of the coded stream is sent at t + (t mod 8)·N.

use crate::Interleave;

/// The number of different delays.
pub const LANES: usize = 8;

/// One channel's interleaver or its inverse. It moves samples and never changes them.
pub struct Weaver {
    ring: Vec<f32>,
    delays: [usize; LANES],
    position: usize,
}

impl Weaver {
    pub fn interleaving(span: Interleave) -> Self {
        Self::new(span, |lane| lane)
    }

    /// Undoes [`interleaving`](Self::interleaving), 7N samples later. `first_lane` is the lane of
    /// the first sample, which is 0 unless the stream was joined late.
    pub fn deinterleaving(span: Interleave, first_lane: usize) -> Self {
        Self::new(span, |lane| LANES - 1 - (lane + first_lane) % LANES)
    }

    fn new(span: Interleave, spans_of_delay: impl Fn(usize) -> usize) -> Self {
        Self {
            ring: vec![0.0; LANES * span.frames()],
            delays: std::array::from_fn(|lane| spans_of_delay(lane) * span.frames()),
            position: 0,
        }
    }

    pub fn process(&mut self, samples: &mut [f32]) {
        let mask = self.ring.len() - 1;
        for sample in samples {
            self.ring[self.position] = *sample;
            let delay = self.delays[self.position % LANES];
            *sample = self.ring[self.position.wrapping_sub(delay) & mask];
            self.position = (self.position + 1) & mask;
        }
    }

    pub fn reset(&mut self) {
        self.ring.fill(0.0);
        self.position = 0;
    }
}
