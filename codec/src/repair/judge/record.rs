//! The judge's recent verdicts. On a record that crackles, a doubtful case is likelier to be a click.

/// Verdicts are counted in this many periods of this length, and then forgotten entirely.
const PERIODS: usize = 8;
const PERIOD_SECONDS: f64 = 0.25;
/// A score above this is surely a click, and one below its negative surely music. The sensitivity
/// plays no part, so that it cannot feed back on itself.
const SURE: f32 = 3.0;

#[derive(Default)]
pub struct Record {
    /// The number of a period, and its clicks and its musical events.
    periods: [(i64, [u32; 2]); PERIODS],
}

impl Record {
    pub fn add(&mut self, frame: i64, rate: f64, score: f32) {
        let now = period(frame, rate);
        let (number, counts) = &mut self.periods[now.rem_euclid(PERIODS as i64) as usize];
        if *number != now {
            (*number, *counts) = (now, [0; 2]);
        }
        counts[0] += u32::from(score > SURE);
        counts[1] += u32::from(score < -SURE);
    }

    /// Recent clicks, and recent suspects that were music.
    pub fn counts(&self, frame: i64, rate: f64) -> [u32; 2] {
        let now = period(frame, rate);
        let recent = self
            .periods
            .iter()
            .filter(|(number, _)| now - number < PERIODS as i64);
        recent.fold([0; 2], |sum, (_, counts)| {
            [sum[0] + counts[0], sum[1] + counts[1]]
        })
    }
}

fn period(frame: i64, rate: f64) -> i64 {
    (frame as f64 / (PERIOD_SECONDS * rate)) as i64
}
