//! Damage or music? A stick on a drum, a glottal pulse and a tick can all be explained as something
//! added, so the evidence alone does not tell. The judge weighs it together with the other
//! [`clues`], in a small [`network`] that was fitted to music with known damage.

mod clues;
mod network;
mod pulses;
mod record;
#[cfg(feature = "training")]
pub mod training;

pub use self::clues::{Clues, Scene};
pub use self::network::Network;
pub use self::record::Record;
use super::explain::Estimate;
use super::mix::Mix;
use crate::track::Track;

/// The threshold at sensitivity 50, and how far it moves to either end of the scale.
const MIDDLE_THRESHOLD: f32 = 1.25;
const THRESHOLD_RANGE: f32 = 6.0;

/// A proposed repair: to subtract the estimate from one component of the tracks, and `follower`
/// times it from the other.
#[cfg_attr(
    not(feature = "training"),
    expect(dead_code, reason = "only training checks a repair against the truth")
)]
pub struct Case<'a> {
    pub clues: Clues,
    pub tracks: &'a [Track],
    pub estimate: &'a Estimate,
    pub mix: Mix,
    pub component: usize,
    pub follower: f64,
}

pub trait Judge: Send + Sync {
    /// The log odds that the repair does more good than harm.
    fn score(&mut self, case: &Case) -> f32;
}

impl Judge for &Network {
    fn score(&mut self, case: &Case) -> f32 {
        self.evaluate(&case.clues)
    }
}

/// The least score that is repaired.
pub fn threshold(sensitivity: f32) -> f32 {
    MIDDLE_THRESHOLD + THRESHOLD_RANGE * (50.0 - sensitivity) / 50.0
}
