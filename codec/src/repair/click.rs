//! The close look at a suspect, from explanation through verdict to repair.
//!
//! In a pair, the component where the suspect stands out most leads. Its damage is then a template
//! for the other, which takes a multiple of it, and is examined in turn if something is left.

use std::ops::Range;

use super::Group;
use super::explain::{Disturbance, Explainer, Shape};
use super::judge::{Case, Clues, Judge, Scene};
use super::mend::Mender;
use super::spans::Spans;
use super::split::Split;
use super::view::{Bench, View};
use crate::EventKind;
use crate::math::peak;

/// With the better predictor, the squared error must still be this many variances: in the leading
/// component, and in what its repair leaves of the other.
const STANDS_OUT: [f64; 2] = [16.0, 30.0];
/// It must also be this share of the square of the music's own peaks.
const OVER_HABIT: f64 = 0.7;

pub struct ClickRepair<J> {
    spans: Spans,
    explainer: Explainer,
    pub judge: J,
    /// The least score that is repaired.
    pub threshold: f32,
}

/// One component's turn in a close look.
struct Turn {
    component: usize,
    /// Whether the other component has been repaired first.
    is_leftover: bool,
    disturbance: Disturbance,
}

impl<J: Judge> ClickRepair<J> {
    pub fn new(spans: Spans, judge: J, threshold: f32) -> Self {
        Self {
            spans,
            explainer: Explainer::new(spans),
            judge,
            threshold,
        }
    }

    /// Examines the suspect at index `at`, and repairs it if the judge agrees. Returns the index up
    /// to which the matter is settled.
    pub fn examine(
        &mut self,
        at: usize,
        mender: &mut Mender,
        group: &mut Group,
        bench: &mut Bench,
    ) -> usize {
        let spans = self.spans;
        let views = self.take_views(at, mender, group, bench);
        let near = at - spans.lead / 2..at + spans.segment / 2;
        let standing = |view: &View| peak(&view.residual[near.clone()]).powi(2) / view.variance();
        let leader = usize::from(views.len() == 2 && standing(&views[1]) > standing(&views[0]));

        let room = (at - spans.lead).max(spans.due())..spans.horizon();
        let Some(turn) = self.turn(&views[leader], leader, false, near.clone(), room.clone())
        else {
            return near.end;
        };
        let mut settled = turn.disturbance.span.end;
        if let Some((shape, span)) = self.repair(&turn, mender, group, bench) {
            if shape != Shape::Shaped {
                // What the exact shapes leave can be another click.
                settled = settled.min(span.end).min(span.start + spans.segment / 2);
            }
            // Both turns together stay within the maximum length.
            let room = room.start.max(span.end - spans.max_length)
                ..room.end.min(span.start + spans.max_length);
            let search = near.start.max(room.start)..turn.disturbance.span.end.min(room.end);
            if mender.tracks().len() == 2
                && let Some(turn) =
                    self.turn(&bench.views[1 - leader], 1 - leader, true, search, room)
            {
                self.repair(&turn, mender, group, bench);
            }
        }
        mender.close();
        settled
    }

    /// Fits a view of each component. The scanner goes on with their predictors, which are newer.
    fn take_views<'a>(
        &self,
        at: usize,
        mender: &Mender,
        group: &mut Group,
        bench: &'a mut Bench,
    ) -> &'a [View] {
        let suspect = at - self.spans.lead / 2..at + 3 * self.spans.segment / 2;
        let views = &mut bench.views[..mender.tracks().len()];
        let mut floor = 0.0f64;
        for (index, view) in views.iter_mut().enumerate() {
            let predictor = &mut group.scanner.components[index].predictor;
            view.load(mender.tracks(), group.scanner.mix, index, at);
            // What little a second component holds of a mono signal is only rounding.
            floor = floor.max(view.floor);
            view.floor = floor;
            view.fit(suspect.clone(), predictor, &mut bench.fit);
            predictor.set(view.predictor.taps());
        }
        views
    }

    /// The first disturbance in `search`, if there is one that could be a click.
    fn turn(
        &self,
        view: &View,
        component: usize,
        is_leftover: bool,
        mut search: Range<usize>,
        room: Range<usize>,
    ) -> Option<Turn> {
        let limit = (STANDS_OUT[usize::from(is_leftover)] * view.variance())
            .max(OVER_HABIT * view.habitual_peak);
        let onset = search.find(|&index| view.residual[index].powi(2) > limit)?;
        let disturbance = Disturbance::around(view, onset, room, &self.spans);
        let turn = Turn {
            component,
            is_leftover,
            disturbance,
        };
        (!borders_on_silence(view, &turn.disturbance, &self.spans)).then_some(turn)
    }

    /// Puts the explanations before the judge, and applies the first that it accepts.
    fn repair(
        &mut self,
        turn: &Turn,
        mender: &mut Mender,
        group: &mut Group,
        bench: &mut Bench,
    ) -> Option<(Shape, Range<usize>)> {
        let Turn {
            component,
            is_leftover,
            ref disturbance,
        } = *turn;
        let (mix, tracks) = (group.scanner.mix, mender.tracks());
        let [view, other] = bench
            .views
            .get_disjoint_mut([component, 1 - component])
            .ok()?;
        let follower = (tracks.len() == 2 && !is_leftover).then_some(&*other);
        let frame = tracks[0].frame(disturbance.span.start);
        if frame < self.spans.segment as i64 {
            // A stream that begins with a jump has no past to be compared with.
            return None;
        }

        let mut candidates = self.explainer.explain(view, disturbance).enumerate();
        let shape = loop {
            let (rank, shape) = candidates.next()?;
            let estimate = self.explainer.estimate(shape);
            let split = Split::find(mix, component, follower, estimate, &mut bench.scratch);
            let scene = Scene {
                spans: &self.spans,
                tracks,
                disturbance,
                explainer: &self.explainer,
                shape,
                other: (tracks.len() == 2).then_some(&*other),
                component,
                split,
                is_leftover,
                lasting_peak: group.scanner.components[component].lasting_peak,
                recent: group.record.recent(frame, self.spans.rate),
            };
            let clues = Clues::subtract_and_gather(view, &scene, &mut bench.scratch);
            let score = self.judge.score(&Case {
                clues,
                tracks,
                estimate,
                mix,
                component,
                follower: split.follower,
            });
            if rank == 0 && !is_leftover {
                group.record.add(frame, self.spans.rate, shape, score);
            }
            if score >= self.threshold {
                break shape;
            }
            view.add(1.0, estimate.start, &estimate.wave);
        };

        let span = self.explainer.estimate(shape).span();
        if let Some(left) = bench.long.whiten(view, tracks, span.clone()) {
            self.explainer.refine(shape, left);
        }
        let estimate = self.explainer.estimate(shape);
        let split = Split::find(mix, component, follower, estimate, &mut bench.scratch);
        if follower.is_some() {
            other.add(-split.follower, span.start, &estimate.wave);
        }
        let kind = if shape == Shape::Ring {
            EventKind::Ring
        } else {
            EventKind::Click
        };
        mender
            .subtract(kind, span.start, &estimate.wave, split.gains)
            .then_some((shape, span))
    }
}

/// Whether sound begins or ends here, with digital silence on one side. A click amid silence is
/// still a click.
fn borders_on_silence(view: &View, disturbance: &Disturbance, spans: &Spans) -> bool {
    let is_flat =
        |range: Range<usize>| view.signal[range].windows(2).all(|pair| pair[0] == pair[1]);
    let Range { start, end } = disturbance.span;
    let length = spans.segment / 2;
    let silent_before = is_flat(start - length - 2..start - 2);
    let latest = (end + spans.segment).min(spans.length - length);
    let silent_after = (start..=latest)
        .step_by(length / 2)
        .any(|from| is_flat(from..from + length));
    silent_before != silent_after
}
