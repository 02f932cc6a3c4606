//! Decides when the output starts, how fast it reads, and when it skips. It sees no samples.
//!
//! The queue's fill jumps by a period at every delivery, and beats slowly as the two clocks slide
//! past each other. So the pacer watches the *age* of the next frame, which is the fill with those
//! steps taken out. A frame is one input period old when it arrives, and the rest is the bridge's.
//! All lengths here are in input frames.

use super::Clock;
use super::drift::Drift;

/// The share of a period that covers late callbacks and the resampler's filter. With the output's
/// own period, that leaves a quarter of the two periods for the controller to move in.
const RESERVE: f64 = 0.75;
/// What late callbacks keep of it, however long the filter is.
const LEAST_MARGIN: f64 = 0.25;
/// How far the age may lie above its aim for long, in periods, before audio is skipped.
const TOLERANCE: f64 = 0.25;
/// For how long, in seconds: a late callback is no reason to skip.
const PATIENCE_SECONDS: f64 = 1.0;

/// What the output finds at the start of a callback.
#[derive(Clone, Copy)]
pub struct Look {
    pub queued: usize,
    pub age: f64,
    /// What this callback will take.
    pub wanted: f64,
    pub input_stride: f64,
    pub output_stride: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Play silence, and take nothing.
    Wait,
    /// Drop `skip` frames and play on from there, at the speed that was last used.
    Jump {
        skip: usize,
    },
    Play {
        speed: f64,
    },
}

pub struct Pacer {
    clock: Clock,
    sample_rate: f64,
    filter_delay: f64,
    drift: Drift,
    playing: bool,
    late_seconds: f64,
    /// The strides that the delay was last set for.
    strides: f64,
}

impl Pacer {
    pub fn new(clock: Clock, input_rate: u32, filter_delay: usize) -> Self {
        Self {
            clock,
            sample_rate: input_rate.into(),
            filter_delay: filter_delay as f64,
            drift: Drift::default(),
            playing: false,
            late_seconds: 0.0,
            strides: 0.0,
        }
    }

    pub fn is_playing(&self) -> bool {
        self.playing
    }

    /// Makes the output wait until the delay is right again.
    pub fn stop(&mut self) {
        self.playing = false;
    }

    /// How much the bridge delays a frame of this age.
    pub fn added_seconds(&self, look: &Look) -> f64 {
        ((look.age - look.input_stride).max(0.0) + self.filter_delay) / self.sample_rate
    }

    pub fn step(&mut self, look: &Look) -> Step {
        let period = look.input_stride.max(look.output_stride);
        let both = look.input_stride + look.output_stride;
        let (aim, is_late) = match self.clock {
            Clock::Separate => {
                let margin = (RESERVE * period - self.filter_delay).max(LEAST_MARGIN * period);
                (both + margin, look.age > both + margin + TOLERANCE * period)
            }
            // The phase between the callbacks is fixed, and makes up to one period of the age.
            Clock::Shared => {
                let has_spare = look.queued as f64 >= look.wanted + 2.0 * look.input_stride;
                let limit = both + (1.0 + TOLERANCE) * period;
                (both, has_spare && look.age > limit)
            }
        };
        let elapsed_seconds = look.wanted / self.sample_rate;
        self.late_seconds = if is_late {
            self.late_seconds + elapsed_seconds
        } else {
            0.0
        };
        // The controller would take many seconds to make room for a much longer period.
        if self.clock == Clock::Separate && both > self.strides + TOLERANCE * period {
            self.playing = false;
        }
        let has_backlog = look.queued as f64 > aim + 2.0 * period;
        if !self.playing || has_backlog || self.late_seconds > PATIENCE_SECONDS {
            return self.align(look, aim);
        }
        let speed = match self.clock {
            Clock::Shared => 1.0,
            Clock::Separate => {
                // A stall says nothing of the clocks.
                let most = 2.0 * TOLERANCE * period;
                let error = (look.age - aim).max(-most).min(most);
                self.drift.speed(error / self.sample_rate, elapsed_seconds)
            }
        };
        Step::Play { speed }
    }

    fn align(&mut self, look: &Look, aim: f64) -> Step {
        let skip = match self.clock {
            Clock::Separate => look.age - aim,
            // Counted and not timed. With one delivery to spare, either device may call first.
            Clock::Shared => look.queued as f64 - aim,
        };
        self.playing =
            look.input_stride > 0.0 && skip >= 0.0 && look.queued as f64 >= skip + look.wanted;
        if !self.playing {
            return Step::Wait;
        }
        self.strides = look.input_stride + look.output_stride;
        self.late_seconds = 0.0;
        self.drift.realigned();
        Step::Jump {
            skip: skip as usize,
        }
    }
}
