//! A cross-fade that can turn round at any sample, and is bit-exact at both ends.

/// Long enough to make no click in bass, short enough to feel like a switch.
const FADE_MS: u32 = 10;

/// Moves between a closed and an open signal.
#[derive(Clone, Copy)]
pub struct Fade {
    /// Closed at 0 and open at `length`. Under 0 it is waiting to open.
    position: isize,
    length: isize,
}

impl Fade {
    /// A closed fade.
    pub fn new(sample_rate: u32) -> Self {
        Self {
            position: 0,
            length: (sample_rate / (1000 / FADE_MS)).max(1) as isize,
        }
    }

    pub fn jump(&mut self, open: bool) {
        self.position = if open { self.length } else { 0 };
    }

    /// Closes at once, and spends `frames` waiting before it begins to open.
    pub fn close_for(&mut self, frames: usize) {
        self.position = -(frames as isize);
    }

    pub fn is_closed(&self) -> bool {
        self.position <= 0
    }

    /// Moves one frame towards open or closed, and mixes that frame's two samples.
    pub fn next(&mut self, opening: bool, closed: f32, open: f32) -> f32 {
        if opening {
            self.position = self.length.min(self.position + 1);
        } else if !self.is_closed() {
            self.position -= 1;
        }
        if self.is_closed() {
            closed
        } else if self.position == self.length {
            open
        } else {
            // The weights sum to 1, because the two signals are mostly the same one.
            let t = self.position as f32 / self.length as f32;
            let (closed, open) = (audible_part(closed), audible_part(open));
            audible_part(closed + t * t * (3.0 - 2.0 * t) * (open - closed))
        }
    }
}

/// Zero in place of NaN, absurd values and anything 400 dB down. Mixing such samples would spread
/// faults, or make denormals.
pub fn audible_part(sample: f32) -> f32 {
    if (1e-20..=1e9).contains(&sample.abs()) {
        sample
    } else {
        0.0
    }
}
