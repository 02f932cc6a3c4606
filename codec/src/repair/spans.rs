//! Every length that Repair works with, in frames, from the sample rate and the settings.
//!
//! ```text
//! 0                      due        due + step                        length
//! | past, already put out | this step | look-ahead (`delay`) ...  newest |
//!                         |<- lead ->| scanned in this step | slack |
//! ```

use crate::model::LocalFit;
use crate::{BLOCK, Latency, Settings};

/// Normal latency is this much look-ahead beyond the longest event, for telling clicks from attacks.
const CONTEXT_MS: f64 = 19.0;
/// Shorter maximum lengths leave the latency as it is at this one.
const USUAL_LENGTH_MS: f64 = 6.0;
/// Of that, this much goes to spreading the work, and this share of any further length.
const SLACK_MS: f64 = 2.7;
const SLACK_OF_LENGTH: f64 = 0.6;
const LIVE_LATENCY_MS: f64 = 6.0;
/// The rate at which the long model has the sizes below. They follow the rate in octaves, up to
/// two each way.
const BASE_RATE: f64 = 44_100.0;
const LONG_ORDER: usize = 256;
const LONG_WINDOW: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Spans {
    pub rate: f64,
    /// Whether the look-ahead is that of [`Latency::Live`].
    pub is_live: bool,
    /// Frames per step: a block, or a part of one where that would eat up the look-ahead.
    pub step: usize,
    /// The look-ahead beyond the step that is due.
    pub delay: usize,
    /// The length of a track.
    pub length: usize,
    /// How far a repair can start before the sample that gave it away.
    pub lead: usize,
    /// How much further the scan runs ahead while the budget lasts, in whole steps. A repair that
    /// is too much for one step is spread over these.
    pub slack: usize,
    /// How much further still while suspects come thick and fast. That costs some look-ahead.
    pub busy_slack: usize,
    /// The longest repair.
    pub max_length: usize,
    /// The order of the short predictor.
    pub order: usize,
    /// The stretch over which a level is measured: about 1.5 ms.
    pub segment: usize,
    /// The past that an event is compared with: one period of the lowest bass.
    pub past: usize,
    /// The order of the long predictor, and the size of its transform.
    pub long_order: usize,
    pub long_window: usize,
}

impl Spans {
    pub fn new(sample_rate: u32, settings: &Settings) -> Self {
        let rate = f64::from(sample_rate);
        let frames = |ms: f64| (ms * rate / 1e3) as usize;
        let max_length_ms = f64::from(settings.max_length_ms);
        let (latency, lead_ms) = match settings.latency {
            Latency::Normal => (frames(max_length_ms.max(USUAL_LENGTH_MS) + CONTEXT_MS), 0.7),
            Latency::Live => (frames(LIVE_LATENCY_MS), 0.3),
        };
        let step = BLOCK.min(1 << (latency / 6).ilog2());
        let delay = latency - step;
        let lead = frames(lead_ms).max(3);
        let slack_ms = SLACK_MS + SLACK_OF_LENGTH * (max_length_ms - USUAL_LENGTH_MS).max(0.0);
        let [slack, busy_slack] = [slack_ms, SLACK_MS].map(|ms| match settings.latency {
            Latency::Normal => (frames(ms) + step / 2) / step * step,
            Latency::Live => 0,
        });
        let order = if latency < BLOCK || sample_rate < 16_000 {
            15
        } else {
            LocalFit::MAX_ORDER
        };
        let scale = (rate / BASE_RATE).log2().round().clamp(-2.0, 2.0).exp2();
        let long_window = (LONG_WINDOW as f64 * scale) as usize;
        let past = frames(25.0).max(400);
        // A dropout is rounded up: a length in ms rarely is a whole number of frames.
        let max_length = (frames(max_length_ms) + 1).min(delay - lead - order);
        Self {
            rate,
            is_live: settings.latency == Latency::Live,
            step,
            delay,
            length: long_window.max(past + 2 * order) + latency,
            lead,
            slack,
            busy_slack,
            max_length,
            order,
            segment: frames(1.46).max(16),
            past,
            long_order: (LONG_ORDER as f64 * scale) as usize,
            long_window,
        }
    }

    /// A time in frames, at least one.
    pub fn frames(&self, ms: f64) -> usize {
        ((ms * self.rate / 1e3).round() as usize).max(1)
    }

    /// A track's room to move in, which saves copying. It gives way to the memory of long repairs.
    pub fn spare(&self) -> usize {
        self.length
            .saturating_sub(6 * self.max_length)
            .max(self.length / 7)
    }

    /// The first index that has not been put out, and so can still be repaired.
    pub fn due(&self) -> usize {
        self.length - self.delay - self.step
    }

    /// The indices that must be searched for damage by the end of each step.
    pub fn scanned(&self) -> std::ops::Range<usize> {
        let start = self.due() + self.lead;
        start..start + self.step
    }

    /// In how many steps the scan reaches an index. In this one, or before it, is 0.
    pub fn steps_until_scanned(&self, index: usize) -> usize {
        index.saturating_sub(self.scanned().start) / self.step
    }

    /// No repair reaches this index, so that each has a whole predictor's length after it.
    pub fn horizon(&self) -> usize {
        self.length - self.order
    }
}
