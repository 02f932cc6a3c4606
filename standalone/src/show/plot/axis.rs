//! Scales: where a value lies on the picture, which values get a tick, and how those are written.

use super::canvas::Area;

/// Maps a range of values onto a range of pixels.
#[derive(Clone, Copy)]
pub struct Axis {
    values: (f64, f64),
    pixels: (f32, f32),
}

impl Axis {
    pub fn across(area: Area, from: f64, to: f64) -> Self {
        let pixels = (area.left, area.right());
        Self {
            values: (from, to),
            pixels,
        }
    }

    pub fn up(area: Area, from: f64, to: f64) -> Self {
        let pixels = (area.bottom(), area.top);
        Self {
            values: (from, to),
            pixels,
        }
    }

    /// A value past either end is at that end.
    pub fn at(self, value: impl Into<f64>) -> f32 {
        let share = (value.into() - self.values.0) / (self.values.1 - self.values.0);
        self.pixels.0 + (self.pixels.1 - self.pixels.0) * share.clamp(0.0, 1.0) as f32
    }

    /// The least step of 1, 2 or 5 times a power of ten that takes this many pixels.
    pub fn step(self, pixels: f32) -> f64 {
        let share = pixels / (self.pixels.1 - self.pixels.0).abs();
        let least = (self.values.1 - self.values.0) * f64::from(share);
        let decade = 10_f64.powf(least.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|digit| digit * decade);
        steps
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade)
    }

    pub fn ticks(self, step: f64) -> impl Iterator<Item = f64> {
        let (first, last) = (
            (self.values.0 / step).ceil(),
            (self.values.1 / step).floor(),
        );
        (first as i64..=last as i64).map(move |count| count as f64 * step)
    }
}

pub fn decimals(step: f64) -> usize {
    (-step.log10() - 1e-6).ceil() as usize
}

pub fn number(value: f64, decimals: usize) -> String {
    let decimals = if value == 0.0 { 0 } else { decimals };
    format!("{value:.decimals$}").replace('-', "−")
}

/// Past twenty seconds, steps that a clock divides into.
pub fn clock_step(seconds: f64) -> f64 {
    let steps = [30.0, 60.0, 120.0, 300.0, 600.0, 1200.0, 1800.0].into_iter();
    let hours = (seconds / 3600.0).ceil() * 3600.0;
    match seconds <= 20.0 {
        true => seconds,
        false => steps
            .into_iter()
            .find(|&step| step >= seconds)
            .unwrap_or(hours),
    }
}
