//! A device's real period, which need not be the one that was asked for.

/// Callbacks are judged in groups of this many.
const GROUP: usize = 32;
/// A callback that follows the last within this share of its length belongs to the same burst.
const BURST_GAP: f64 = 0.125;
/// No burst is taken to be longer, so that the queue always holds several.
const LONGEST_SECONDS: f64 = 0.4;

/// Measures the most frames that a device moves at once: its longest callback, or its longest
/// burst of them if bursts are its habit. Catching up after one stall is no habit.
pub struct Stride {
    sample_rate: f64,
    frames: usize,
    /// The latest time at which a callback continues the burst.
    burst_ends: f64,
    burst_frames: usize,
    group: Group,
}

#[derive(Default)]
struct Group {
    callbacks: usize,
    bursts: usize,
    longest_frames: usize,
}

impl Stride {
    pub fn new(sample_rate: u32) -> Self {
        Self {
            sample_rate: sample_rate.into(),
            frames: 0,
            burst_ends: f64::NEG_INFINITY,
            burst_frames: 0,
            group: Group::default(),
        }
    }

    /// Notes a callback, and gives the stride in frames.
    pub fn note(&mut self, frames: usize, now: f64) -> usize {
        if now > self.burst_ends {
            self.burst_frames = 0;
            self.group.bursts += 1;
        }
        self.burst_ends = now + BURST_GAP * frames as f64 / self.sample_rate;
        self.burst_frames = self.burst_frames.saturating_add(frames);
        self.group.longest_frames = self.group.longest_frames.max(self.burst_frames);
        self.group.callbacks += 1;
        if self.group.callbacks == GROUP {
            let group = std::mem::take(&mut self.group);
            if (GROUP / 8..=GROUP * 3 / 4).contains(&group.bursts) {
                // The mean caps the longest, which may hold a stall.
                let usual = 2 * frames * GROUP / group.bursts;
                let most = (LONGEST_SECONDS * self.sample_rate) as usize;
                self.frames = self.frames.max(group.longest_frames.min(usual).min(most));
            }
        }
        self.frames = self.frames.max(frames);
        self.frames
    }
}
