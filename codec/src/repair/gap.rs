//! Gaps: runs of invalid, zero or held samples. They hold nothing of the music, so they are solved
//! as plain erasures.

use std::ops::Range;

use super::Group;
use super::mend::Mender;
use super::mix::Mix;
use super::spans::Spans;
use super::view::{Bench, Whitened};
use crate::math::{Levinson, add_scaled, vectorised};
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
/// The long predictor learns from the last fill, so a second round improves on the first.
const LONG_ROUNDS: usize = 2;
/// Keeps a long gap's system positive definite.
const DAMPING: f64 = 1e-13;

pub struct GapRepair {
    spans: Spans,
    levinson: Levinson,
    lags: Vec<f64>,
    change: Vec<f64>,
    damage: Vec<f64>,
}

impl GapRepair {
    pub fn new(spans: Spans) -> Self {
        Self {
            spans,
            levinson: Levinson::with_capacity(spans.max_length),
            lags: vec![0.0; spans.max_length],
            change: vec![0.0; spans.max_length],
            damage: vec![0.0; spans.max_length],
        }
    }

    /// Fills the gaps that begin in this step.
    pub fn repair(&mut self, mender: &mut Mender, group: &mut Group, bench: &mut Bench) {
        for channel in 0..mender.tracks().len() {
            let mut rest = self.spans.scanned();
            while let Some((run, kind)) = next_run(mender.tracks()[channel].samples(), rest.clone())
            {
                rest.start = run.end.min(rest.end);
                let track = &mender.tracks()[channel];
                let gap = match kind {
                    _ if track.is_sealed(run.start..run.start + 1)
                        && kind == EventKind::Dropout =>
                    {
                        continue;
                    }
                    EventKind::Invalid => run,
                    _ if !is_dropout(track, &run, &self.spans) => continue,
                    // The first sample of a held value is the last good one.
                    _ => run.start + usize::from(track.mended()[run.start] != 0.0)..run.end,
                };
                let fits = gap.len() <= self.spans.max_length && gap.end <= self.spans.horizon();
                if fits
                    && group.spend_look()
                    && self.solve(mender.tracks(), channel, &gap, group, bench)
                {
                    let gains = [0, 1].map(|other| f64::from(other == channel));
                    mender.subtract(kind, gap.start, &self.damage[..gap.len()], gains);
                } else if kind == EventKind::Dropout {
                    mender.note(channel, kind, gap, 0.0, None);
                }
                mender.close();
            }
        }
    }

    fn solve(
        &mut self,
        tracks: &[Track],
        channel: usize,
        gap: &Range<usize>,
        group: &Group,
        bench: &mut Bench,
    ) -> bool {
        let (mix, component) = match tracks.get(1 - channel) {
            Some(other) if is_whole(other.samples(), gap) => (
                Mix::anchored(tracks, 1 - channel, gap.start - self.spans.past..gap.start),
                1,
            ),
            _ => (Mix::alone(channel), 0),
        };
        let view = &mut bench.views[0];
        view.load(tracks, mix, component, gap.start);
        view.fit(
            gap.clone(),
            &group.scanner.components[0].predictor,
            &mut bench.fit,
        );
        self.damage.fill(0.0);
        for round in 0..=LONG_ROUNDS {
            let error = match round {
                0 => Some(view.whitened()),
                _ => bench.long.whiten(view, tracks, gap.clone()),
            };
            if !error.is_some_and(|error| self.erase(error, gap)) {
                return round > 0;
            }
            view.add(-1.0, gap.start, &self.change[..gap.len()]);
            add_scaled(1.0, &self.change[..gap.len()], &mut self.damage);
        }
        true
    }

    /// Finds the change to the gap that leaves the least prediction error.
    fn erase(&mut self, error: Whitened, gap: &Range<usize>) -> bool {
        let (lags, change) = (&mut self.lags[..gap.len()], &mut self.change[..gap.len()]);
        error.filter.gram(lags);
        lags[0] *= 1.0 + DAMPING;
        error.filter.two_sided(&error.residual[gap.start..], change);
        self.levinson.solve(lags, change)
    }
}

/// The first run of invalid or of equal samples that begins in `starts`.
fn next_run(samples: &[f32], starts: Range<usize>) -> Option<(Range<usize>, EventKind)> {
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
fn is_whole(samples: &[f32], span: &Range<usize>) -> bool {
    let near = &samples[span.start - 1..span.end + 1];
    sample::all_valid(near)
        && !near
            .windows(SHORTEST)
            .any(|run| run.iter().all(|&x| x == run[0]))
}

/// Tells a dropout from silence, clipping, a square wave, and the flat steps of quiet audio.
fn is_dropout(track: &Track, run: &Range<usize>, spans: &Spans) -> bool {
    let (audio, reach) = (track.mended(), 2 * spans.segment);
    if run.end > spans.horizon() {
        return false;
    }
    let (before, after) = (&audio[run.start - reach..run.start], &audio[run.end..]);
    let after = &after[..reach.min(after.len())];
    let repeats = |side: &[f64]| {
        side.windows(2).filter(|pair| pair[0] == pair[1]).count() as f64 / side.len() as f64
    };
    if repeats(before) > MOST_REPEATS {
        return false;
    }

    let kink = |three: &[f64]| (three[0] - 2.0 * three[1] + three[2]).abs();
    let roughness = |side: &[f64]| side.windows(3).map(kink).sum::<f64>() / side.len() as f64;
    let steps = before
        .windows(2)
        .chain(after.windows(2))
        .map(|pair| (pair[1] - pair[0]).abs());
    let quantum = steps.filter(|&step| step > 0.0).fold(f64::MAX, f64::min);
    let usual = roughness(before).min(roughness(after)).max(quantum);
    let edges = audio[run.start - 2..run.start + 2]
        .windows(3)
        .chain(audio[run.end - 2..run.end + 2].windows(3));
    let surprise = (run.len() - 1) as f64 * (usual / quantum).ln();
    if surprise < SURPRISE && edges.map(kink).all(|edge| edge < KINK * usual) {
        return false;
    }

    let held = audio[run.start];
    let (low, high) = before
        .iter()
        .chain(after)
        .fold((held, held), |(low, high), &x| (low.min(x), high.max(x)));
    let is_extreme = (held - low).min(high - held) <= CLIPPING * (high - low);
    held == 0.0 || !is_extreme
}
