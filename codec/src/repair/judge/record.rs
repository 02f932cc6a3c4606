//! The judge's recent verdicts. On a record that crackles, a doubtful case is likelier to be a click.

use std::hash::{Hash, Hasher};

use crate::repair::explain::Shape;

/// Verdicts are counted in this many periods of this length, and then forgotten entirely.
const PERIODS: usize = 8;
const PERIOD_SECONDS: f64 = 0.25;
/// A score above this is surely a click, and one below its negative surely music. The sensitivity
/// plays no part, so that it cannot feed back on itself.
const SURE: f32 = 3.0;

#[derive(Clone, Copy, Default, PartialEq, Hash)]
pub struct Counts {
    /// Sure clicks, by their [`Shape`].
    pub clicks: [u32; 3],
    /// Suspects that surely were music.
    pub music: u32,
}

#[derive(Default)]
pub struct Record {
    /// Each with its number.
    periods: [(i64, Counts); PERIODS],
}

impl Record {
    pub fn add(&mut self, frame: i64, rate: f64, shape: Shape, score: f32) {
        let now = period(frame, rate);
        let (number, counts) = &mut self.periods[now.rem_euclid(PERIODS as i64) as usize];
        if *number != now {
            (*number, *counts) = (now, Counts::default());
        }
        counts.clicks[shape as usize] += u32::from(score > SURE);
        counts.music += u32::from(score < -SURE);
    }

    /// What can still count from `frame` on.
    pub fn hash_state(&self, frame: i64, rate: f64, hasher: &mut impl Hasher) {
        let now = period(frame, rate);
        for (number, counts) in &self.periods {
            if now - number < PERIODS as i64 && *counts != Counts::default() {
                (number, counts).hash(hasher);
            }
        }
    }

    pub fn recent(&self, frame: i64, rate: f64) -> Counts {
        let now = period(frame, rate);
        let recent = self
            .periods
            .iter()
            .filter(|(number, _)| now - number < PERIODS as i64);
        recent.fold(Counts::default(), |sum, (_, counts)| Counts {
            clicks: std::array::from_fn(|shape| sum.clicks[shape] + counts.clicks[shape]),
            music: sum.music + counts.music,
        })
    }
}

fn period(frame: i64, rate: f64) -> i64 {
    (frame as f64 / (PERIOD_SECONDS * rate)) as i64
}
