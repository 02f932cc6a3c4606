//! The close look at a suspect, from explanation through verdict to repair.
//!
//! In a pair, the component where the suspect stands out most leads. Its damage is then a template
//! for the other, which takes a multiple of it, and is examined in turn if something is left.

use std::ops::Range;

use super::Group;
use super::explain::{Disturbance, Estimate, Explainer, Shape};
use super::judge::{Case, Clues, Judge, Scene};
use super::mend::Mender;
use super::mix::Mix;
use super::spans::Spans;
use super::view::{Bench, View};
use crate::EventKind;
use crate::math::{dot, peak};

/// With the better predictor, the squared error must still be this many variances.
const STANDS_OUT: f64 = 16.0;
/// A second component is examined if this many variances are left in it.
const LEFT_OVER: f64 = 30.0;
/// A channel is spared if its share of a click is within this many variances of none, or under
/// this share of the other channel's.
const SPARE_VARIANCES: f64 = 9.0;
const SPARE_SHARE: f64 = 0.02;

pub struct ClickRepair {
    spans: Spans,
    explainer: Explainer,
}

impl ClickRepair {
    pub fn new(spans: Spans) -> Self {
        Self {
            spans,
            explainer: Explainer::new(spans),
        }
    }

    /// Examines the suspect at index `at`, and repairs it if the judge's score passes the
    /// threshold. Returns the index up to which the matter is settled.
    pub fn examine(
        &mut self,
        at: usize,
        mender: &mut Mender,
        group: &mut Group,
        bench: &mut Bench,
        (judge, threshold): (&mut impl Judge, f32),
    ) -> usize {
        let spans = self.spans;
        let (mix, count) = (group.scanner.mix, mender.tracks().len());
        let suspect = at - spans.lead / 2..at + 3 * spans.segment / 2;
        let mut floor = 0.0f64;
        for (index, view) in bench.views[..count].iter_mut().enumerate() {
            let predictor = &mut group.scanner.components[index].predictor;
            view.load(mender.tracks(), mix, index, at);
            floor = floor.max(view.floor);
            view.floor = floor;
            view.fit(suspect.clone(), predictor, &mut bench.fit);
            predictor.set(view.predictor.taps());
        }
        let near = suspect.start..at + spans.segment / 2;
        let standing = |view: &View| peak(&view.residual[near.clone()]).powi(2) / view.variance();
        let leader =
            usize::from(count == 2 && standing(&bench.views[1]) > standing(&bench.views[0]));

        let mut room = (at - spans.lead).max(spans.due())..spans.horizon();
        let (mut search, mut settled) = (near.clone(), near.end);
        for pass in 0..count {
            let component = leader ^ pass;
            let [first, second] = &mut bench.views;
            let (view, other) = if component == 0 {
                (first, second)
            } else {
                (second, first)
            };
            let mut other = (count == 2).then_some(other);
            let limit = [STANDS_OUT, LEFT_OVER][pass] * view.variance();
            let limit = limit.max(0.7 * view.habitual_peak);
            let Some(onset) = search
                .clone()
                .find(|&index| view.residual[index].powi(2) > limit)
            else {
                break;
            };
            let disturbance = Disturbance::around(view, onset, room.clone(), &spans);
            if pass == 0 {
                settled = disturbance.span.end;
            }
            if borders_on_silence(view, &disturbance, mender.tracks()[0].frame(at), &spans) {
                break;
            }
            let Some(shape) = self.explainer.explain(view, &disturbance) else {
                break;
            };
            let estimate = self.explainer.estimate(shape);
            if estimate.evidence <= 0.0 {
                break;
            }

            let frame = mender.tracks()[0].frame(at);
            let scene = Scene {
                spans: &spans,
                tracks: mender.tracks(),
                disturbance: &disturbance,
                explainer: &self.explainer,
                shape,
                other: other.as_deref(),
                component,
                is_leftover: pass == 1,
                lasting_peak: group.scanner.components[component].lasting_peak,
                record: group.record.counts(frame, spans.rate),
            };
            let clues = Clues::subtract_and_gather(view, &scene, &mut bench.scratch);
            let follower = other.as_deref().filter(|_| pass == 0);
            let score = judge.score(&Case {
                clues,
                tracks: mender.tracks(),
                estimate,
                mix,
                component,
            });
            if pass == 0 {
                group.record.add(frame, spans.rate, score);
            }
            if score < threshold {
                break;
            }

            let span = estimate.span();
            if let Some(left) = bench.long.whiten(view, mender.tracks(), span.clone()) {
                self.explainer.refine(shape, left);
            }
            let estimate = self.explainer.estimate(shape);
            let split = Split::find(mix, component, follower, estimate, &mut bench.scratch);
            let kind = if shape == Shape::Ring {
                EventKind::Ring
            } else {
                EventKind::Click
            };
            if !mender.subtract(kind, span.start, &estimate.wave, split.gains) {
                break;
            }
            if let Some(other) = &mut other {
                other.add(-split.follower, span.start, &estimate.wave);
            }
            if pass == 0 && shape != Shape::Shaped {
                // What the exact shapes leave can be another click.
                settled = settled.min(span.end).min(span.start + spans.segment / 2);
            }
            // Both passes together stay within the maximum length.
            room = room.start.max(span.end - spans.max_length)
                ..room.end.min(span.start + spans.max_length);
            search = near.start.max(room.start)..disturbance.span.end.min(room.end);
        }
        mender.close();
        settled
    }
}

/// Whether sound begins or ends here, with digital silence on one side. A click amid silence is
/// still a click, except where the silence is only that before the stream.
fn borders_on_silence(view: &View, disturbance: &Disturbance, frame: i64, spans: &Spans) -> bool {
    let is_flat =
        |range: Range<usize>| view.signal[range].windows(2).all(|pair| pair[0] == pair[1]);
    let Range { start, end } = disturbance.span;
    let length = spans.segment / 2;
    let silent_before = is_flat(start - length - 2..start - 2);
    let latest = (end + spans.segment).min(spans.length - length);
    let silent_after = (start..=latest)
        .step_by(length / 2)
        .any(|from| is_flat(from..from + length));
    silent_before != silent_after || frame < spans.segment as i64
}

/// How damage found in one component divides between the channels.
struct Split {
    /// The multiple of it that lies in the other component.
    follower: f64,
    /// The multiple of it that lies in each channel.
    gains: [f64; 2],
}

impl Split {
    fn find(
        mix: Mix,
        component: usize,
        follower: Option<&View>,
        estimate: &Estimate,
        scratch: &mut [Vec<f64>; 3],
    ) -> Self {
        let with = |follower: f64| Self {
            follower,
            gains: [0, 1].map(|channel| {
                mix.share(component, channel) + follower * mix.share(1 - component, channel)
            }),
        };
        let Some(view) = follower else {
            return with(0.0);
        };

        let (order, length) = (view.predictor.order(), estimate.wave.len());
        let [padded, whitened, _] = scratch;
        padded[..length + 2 * order].fill(0.0);
        padded[order..order + length].copy_from_slice(&estimate.wave);
        let whitened = &mut whitened[..length + order];
        view.predictor.residual(padded, order, whitened);
        let energy = dot(whitened, whitened).max(f64::MIN_POSITIVE);
        let errors = &view.residual[estimate.start..][..whitened.len()];
        let exact = dot(whitened, errors) / energy;
        let left = dot(errors, errors) - exact * exact * energy;
        let excess = (left - 1.5 * view.variance() * errors.len() as f64).max(0.0);
        let doubt = (view.variance() + 0.3 * excess) / energy;

        let samples = &view.signal[estimate.start..][..length];
        let (mut product, mut treble, mut last) = (
            0.0,
            f64::MIN_POSITIVE,
            (0.0, view.signal[estimate.start - 1]),
        );
        for (&damage, &sample) in estimate.wave.iter().zip(samples) {
            product += (damage - last.0) * (sample - last.1);
            treble += (damage - last.0).powi(2);
            last = (damage, sample);
        }
        let music =
            crate::math::difference_power(&view.signal[estimate.start - 256..estimate.start]);
        let rough_doubt = 4.0 * music / treble;
        let trust = if excess > 0.0 {
            rough_doubt / (doubt + rough_doubt)
        } else {
            1.0
        };
        let best = with(trust * exact + (1.0 - trust) * product / treble);

        let weaker = usize::from(best.gains[1].abs() < best.gains[0].abs());
        let sparing = -mix.share(component, weaker) / mix.share(1 - component, weaker);
        let loss = (best.follower - sparing).powi(2) * energy / view.variance();
        let is_slight = best.gains[weaker].abs() < SPARE_SHARE * best.gains[1 - weaker].abs();
        if sparing.is_finite() && (loss < SPARE_VARIANCES || is_slight) {
            let mut split = with(sparing);
            split.gains[weaker] = 0.0;
            return split;
        }
        best
    }
}
