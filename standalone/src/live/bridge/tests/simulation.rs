//! Two imaginary devices, each with a clock of its own.

use crate::live::devices::Side;

pub struct Device {
    /// Frames in a true second.
    rate: f64,
    /// The lengths of its callbacks, over and over.
    lengths: Vec<usize>,
    /// How many callbacks come back to back.
    pub burst: usize,
    /// A callback is late by up to this.
    pub jitter_seconds: f64,
    /// When the frames so far were due.
    pub due_seconds: f64,
    calls: usize,
    late_seconds: f64,
    rng: fastrand::Rng,
}

impl Device {
    pub fn new(rate: u32, ppm: f64, lengths: &[usize]) -> Self {
        Self {
            rate: f64::from(rate) * (1.0 + 1e-6 * ppm),
            lengths: lengths.into(),
            burst: 1,
            jitter_seconds: 0.0,
            due_seconds: 0.0,
            calls: 0,
            late_seconds: 0.0,
            rng: fastrand::Rng::with_seed(ppm.to_bits() ^ lengths[0] as u64),
        }
    }

    fn frames(&self) -> usize {
        self.lengths[self.calls % self.lengths.len()]
    }

    /// An input calls when its frames are gathered, and an output before its frames are due.
    fn next_seconds(&self, side: Side) -> f64 {
        let before = (self.calls % self.burst) as f64;
        let ahead = match side {
            Side::Input => self.burst as f64 - before,
            Side::Output => -before,
        };
        self.due_seconds + ahead * self.frames() as f64 / self.rate + self.late_seconds
    }

    fn advance(&mut self) {
        self.due_seconds += self.frames() as f64 / self.rate;
        self.calls += 1;
        if self.calls.is_multiple_of(self.burst) {
            self.late_seconds = self.jitter_seconds * self.rng.f64();
        }
    }
}

pub struct Pair {
    pub input: Device,
    pub output: Device,
}

impl Pair {
    /// Gives the side, the frames and the time of each callback, in order.
    pub fn until(&mut self, seconds: f64) -> impl Iterator<Item = (Side, usize, f64)> {
        std::iter::from_fn(move || {
            let input = self.input.next_seconds(Side::Input);
            let output = self.output.next_seconds(Side::Output);
            let (side, device, now) = if input <= output {
                (Side::Input, &mut self.input, input)
            } else {
                (Side::Output, &mut self.output, output)
            };
            let frames = device.frames();
            (now < seconds).then(|| {
                device.advance();
                (side, frames, now)
            })
        })
    }
}
