//! Is the suspect one of a train of pulses, as brass, voices and saw waves make?
//!
//! A second click nearby is no excuse, so a likeness alone is not enough. In a real train the
//! pulses are evenly spaced, and the music between them repeats with the same period.

use std::ops::Range;

use super::Scene;
use crate::math::{correlate, difference_product, dot, peak_index, vectorised};
use crate::repair::view::View;

/// Smooths the error, so that pulses still match when the period is not a whole number of samples.
const SMOOTHING: [f64; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];
const SHORTEST_PERIOD_MS: f64 = 0.8;
/// How far a pulse may lie from where even spacing puts it, as a share of the period.
const JITTER: f64 = 0.04;
/// The music on each side that is compared with itself one period away, in segments.
const COMPARED_SEGMENTS: usize = 3;

/// What was found on one side of the suspect. Each measure is 1 for a perfect match.
#[derive(Default)]
pub struct Train {
    /// The best likeness, in shape and size, of another pulse.
    pub likeness: f64,
    /// The best likeness at the places where a third pulse would then be.
    pub third: f64,
    /// The correlation of the surrounding music over that period.
    pub repetition: f64,
}

/// The trains that end and that begin at the suspect. Earlier repairs are disregarded, or one
/// wrongly removed pulse would hide the train from the next.
pub fn find_trains(view: &View, scene: &Scene, scratch: &mut [Vec<f64>; 3]) -> [Train; 2] {
    let (spans, disturbance) = (scene.spans, scene.disturbance);
    let [likeness, error, smooth] = scratch;
    let (first, start) = (view.first, disturbance.span.start);
    view.whiten_received(scene.tracks, first..start, likeness, error);
    error[start..].copy_from_slice(&view.residual[start..spans.length]);
    let end = spans.length + 1 - SMOOTHING.len();
    correlate(&SMOOTHING, &error[first..], &mut smooth[first..end]);

    let width = spans.segment / 2;
    let places = first..end - width;
    let at = (disturbance.peak - width / 3 - 2).min(places.end - 1);
    let pulse = &smooth[at..at + width];
    correlate(pulse, &smooth[first..], &mut likeness[places.clone()]);
    let (own, mut energy) = (
        dot(pulse, pulse) + view.floor,
        dot(&smooth[first..][..width], &smooth[first..]),
    );
    let energies = &mut error[places.clone()];
    let moves = smooth[places.clone()].iter().zip(&smooth[first + width..]);
    for (place, (leaving, entering)) in energies.iter_mut().zip(moves) {
        *place = energy;
        energy += entering * entering - leaving * leaving;
    }
    vectorised(
        #[inline(always)]
        || {
            for (likeness, energy) in likeness[places.clone()].iter_mut().zip(&*energies) {
                *likeness = likeness.max(0.0) * 2.0 / (own + energy.abs());
            }
        },
    );

    let best_in = |range: Range<usize>| {
        let start = range.start.max(places.start);
        match likeness.get(start..range.end.min(places.end)) {
            Some(near) if !near.is_empty() => {
                let best = peak_index(near);
                (near[best], start + best)
            }
            _ => (0.0, at),
        }
    };
    let shortest = spans.frames(SHORTEST_PERIOD_MS).max(width / 2);
    [0..at - shortest, at + shortest..usize::MAX].map(|side| {
        let (likeness, place) = best_in(side);
        if likeness == 0.0 {
            return Train::default();
        }
        let period = place as isize - at as isize;
        let slack = 1 + (JITTER * period.abs() as f64) as usize;
        let near = |offset| {
            let centre = at.saturating_add_signed(offset);
            best_in(centre.saturating_sub(slack)..centre + slack + 1).0
        };
        Train {
            likeness,
            third: near(-period).max(near(2 * period)),
            repetition: repetition(view, scene, period),
        }
    })
}

fn repetition(view: &View, scene: &Scene, period: isize) -> f64 {
    let (span, length) = (
        &scene.disturbance.span,
        COMPARED_SEGMENTS * scene.spans.segment,
    );
    let inside = |offset: isize| {
        view.first.saturating_add_signed(offset)
            ..(scene.spans.length - 1).saturating_add_signed(offset)
    };
    let (here, there) = (inside(0), inside(-period));
    let (mut product, mut energy) = (0.0, view.floor);
    for side in [span.start - length..span.start, span.end..span.end + length] {
        let start = side.start.max(here.start).max(there.start);
        let count = side.end.min(here.end).min(there.end).saturating_sub(start);
        if count > 0 {
            let [a, b] = [start, start.saturating_add_signed(period)]
                .map(|from| &view.signal[from..=from + count]);
            product += 2.0 * difference_product(a, b);
            energy += difference_product(a, a) + difference_product(b, b);
        }
    }
    product / energy
}
