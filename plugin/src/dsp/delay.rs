//! A fixed delay that leaves every bit of a sample alone.

pub struct Delay {
    ring: Vec<f32>,
    oldest: usize,
}

impl Delay {
    pub fn new(frames: usize) -> Self {
        Self {
            ring: vec![0.0; frames],
            oldest: 0,
        }
    }

    /// Delays any number of samples in place.
    pub fn process(&mut self, mut samples: &mut [f32]) {
        while !samples.is_empty() && !self.ring.is_empty() {
            let count = samples.len().min(self.ring.len() - self.oldest);
            let (now, later) = samples.split_at_mut(count);
            now.swap_with_slice(&mut self.ring[self.oldest..self.oldest + count]);
            self.oldest = (self.oldest + count) % self.ring.len();
            samples = later;
        }
    }

    pub fn reset(&mut self) {
        self.ring.fill(0.0);
    }
}
