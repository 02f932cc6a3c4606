//! A stereo pair as two components with little in common: the louder channel, and what the other
//! channel adds to it. Music mostly lies in the first, so a click stands out in the second.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use crate::math::{difference_power, difference_share, vectorised};
use crate::track::Track;

/// Component 0 is channel `anchor`, and component 1 is the other channel less `leak` times that.
/// A single channel has only component 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mix {
    anchor: usize,
    leak: f64,
}

impl Mix {
    /// The mix that suits `range` of the tracks.
    pub fn measure(tracks: &[Track], range: Range<usize>) -> Self {
        let [left, right] = tracks else {
            return Self::default();
        };
        let level = |track: &Track| difference_power(&track.mended()[range.clone()]);
        Self::anchored(
            tracks,
            usize::from(level(right) > level(left)),
            range.clone(),
        )
    }

    /// The same, for a given anchor of a pair.
    pub fn anchored(tracks: &[Track], anchor: usize, range: Range<usize>) -> Self {
        let [x, y] = [anchor, 1 - anchor].map(|channel| &tracks[channel].mended()[range.clone()]);
        Self {
            anchor,
            leak: difference_share(y, x),
        }
    }

    /// Channel `channel` alone, as component 0.
    pub fn alone(channel: usize) -> Self {
        Self {
            anchor: channel,
            leak: 0.0,
        }
    }

    pub fn hash_state(self, hasher: &mut impl Hasher) {
        (self.anchor, self.leak.to_bits()).hash(hasher);
    }

    /// Writes a component less `offset`, from index `first` of the mended or the received audio.
    pub fn read(
        self,
        tracks: &[Track],
        audio: fn(&Track) -> &[f64],
        (component, offset): (usize, f64),
        first: usize,
        out: &mut [f64],
    ) {
        let anchor = &audio(&tracks[self.anchor])[first..];
        let other = (component > 0).then(|| &audio(&tracks[1 - self.anchor])[first..]);
        vectorised(
            #[inline(always)]
            move || match other {
                None => {
                    for (out, x) in out.iter_mut().zip(anchor) {
                        *out = x - offset;
                    }
                }
                Some(other) => {
                    for ((out, x), y) in out.iter_mut().zip(anchor).zip(other) {
                        *out = y - self.leak * x - offset;
                    }
                }
            },
        );
    }

    /// How much of `channel` is in `component`.
    #[cfg(feature = "training")]
    pub fn weight(self, component: usize, channel: usize) -> f64 {
        match (component, channel == self.anchor) {
            (0, true) | (1, false) => 1.0,
            (1, true) => -self.leak,
            _ => 0.0,
        }
    }

    /// How much of damage to `component` lies in `channel`.
    pub fn share(self, component: usize, channel: usize) -> f64 {
        match (component, channel == self.anchor) {
            (0, true) | (1, false) => 1.0,
            (0, false) => self.leak,
            _ => 0.0,
        }
    }
}
