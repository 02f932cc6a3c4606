//! Finds runs of invalid, zero or held samples, and tells those that are damage.

use std::ops::Range;

use super::spans::Spans;
use crate::math::{mean, range, vectorised};
use crate::track::Track;
use crate::{EventKind, sample};

/// Fewer equal samples than this are left to the search for clicks.
const SHORTEST: usize = 3;
/// A run is a dropout if the music's roughness makes it less likely than e to the minus this.
const SURPRISE: f64 = 16.0;
/// It is also one if it begins or ends with a kink this many times the usual one.
const KINK: f64 = 8.0;
/// Where more than this share of the samples before a run repeat, runs belong to the signal.
const MOST_REPEATS: f64 = 0.3;
/// A held value within this share of the signal's range from its extreme is clipping.
const CLIPPING: f64 = 0.02;

/// The first run of invalid or of equal samples that begins in `starts`.
pub fn next_run(samples: &[f32], starts: Range<usize>) -> Option<(Range<usize>, EventKind)> {
    let near = &samples[starts.start..starts.end + SHORTEST - 1];
    if vectorised(
        #[inline(always)]
        || {
            let triples = near.iter().zip(&near[1..]).zip(&near[2..]);
            let repeats = triples.map(|((a, b), c)| u32::from((a == b) & (b == c)));
            sample::all_valid(near) && repeats.fold(0, |any, repeat| any | repeat) == 0
        },
    ) {
        return None;
    }
    starts.into_iter().find_map(|start| {
        let first = samples[start];
        let valid = sample::is_valid(first);
        let belongs = |x: f32| {
            if valid {
                x == first
            } else {
                !sample::is_valid(x)
            }
        };
        if belongs(samples[start - 1]) {
            return None;
        }
        let length = samples[start..].iter().take_while(|&&x| belongs(x)).count();
        let kind = if valid {
            EventKind::Dropout
        } else {
            EventKind::Invalid
        };
        (!valid || length >= SHORTEST).then_some((start..start + length, kind))
    })
}

/// Whether a channel has no gap of its own in `span`.
pub fn is_whole(samples: &[f32], span: &Range<usize>) -> bool {
    let near = &samples[span.start - 1..span.end + 1];
    sample::all_valid(near)
        && !near
            .windows(SHORTEST)
            .any(|run| run.iter().all(|&x| x == run[0]))
}

/// Tells a dropout from silence, clipping, a square wave, and the flat steps of quiet audio.
pub fn is_dropout(track: &Track, run: &Range<usize>, spans: &Spans, scratch: &mut [f64]) -> bool {
    let (audio, reach) = (track.mended(), 2 * spans.segment);
    if run.end > spans.horizon() {
        return false;
    }
    let (before, after) = (&audio[run.start - reach..run.start], &audio[run.end..]);
    let after = &after[..reach.min(after.len())];
    let repeats = before
        .iter()
        .zip(&before[1..])
        .filter(|(a, b)| a == b)
        .count();
    if repeats as f64 > MOST_REPEATS * before.len() as f64 {
        return false;
    }

    let kink = |three: &[f64]| (three[0] - 2.0 * three[1] + three[2]).abs();
    let (mut roughness, mut quantum) = (f64::MAX, f64::MAX);
    for side in [before, after] {
        let steps = &mut scratch[..side.len() - 1];
        for ((step, a), b) in steps.iter_mut().zip(side).zip(&side[1..]) {
            *step = if a == b { f64::MAX } else { (b - a).abs() };
        }
        quantum = quantum.min(range(steps).0);
        let kinks = &mut scratch[..side.len() - 2];
        for (value, three) in kinks.iter_mut().zip(side.windows(3)) {
            *value = kink(three);
        }
        roughness = roughness.min(mean(kinks));
    }
    let usual = roughness.max(quantum);
    let edges = audio[run.start - 2..run.start + 2]
        .windows(3)
        .chain(audio[run.end - 2..run.end + 2].windows(3));
    let surprise = (run.len() - 1) as f64 * (usual / quantum).ln();
    if surprise < SURPRISE && edges.map(kink).all(|edge| edge < KINK * usual) {
        return false;
    }

    let held = audio[run.start];
    let (low, high) = [range(before), range(after)]
        .into_iter()
        .fold((held, held), |(low, high), side| {
            (low.min(side.0), high.max(side.1))
        });
    let is_extreme = (held - low).min(high - held) <= CLIPPING * (high - low);
    held == 0.0 || !is_extreme
}
