//! Gaps: [`runs`](super::runs) that hold nothing of the music, and so are solved as plain erasures.
//!
//! The short predictor gives a first fill, and the long one improves it in rounds. The work can
//! stop anywhere and go on in the next step. When time is up, the last whole round counts.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use super::mend::Mender;
use super::mix::Mix;
use super::prices::Prices;
use super::runs::{is_dropout, is_whole, next_run};
use super::spans::Spans;
use super::view::{Bench, Whitened};
use crate::EventKind;
use crate::budget::{Budget, Work};
use crate::math::{Levinson, add_scaled};
use crate::model::{BLUNT_FLOOR, Predictor};
use crate::track::Track;

/// The long predictor learns from the last fill, so a second round improves on the first.
const LONG_ROUNDS: usize = 2;
/// Keeps a long gap's system positive definite.
const DAMPING: f64 = 1e-13;
/// A long solve looks at the budget after this many orders.
const ORDERS: usize = 16;

/// Fills the gaps of one channel or pair.
pub struct GapRepair {
    spans: Spans,
    prices: Prices,
    /// The frame up to which each channel has been searched.
    searched: [i64; 2],
    gap: Option<Gap>,
    levinson: Levinson,
    lags: Vec<f64>,
    /// What the present round takes off the gap, and what the earlier ones took.
    change: Vec<f64>,
    damage: Vec<f64>,
}

/// The gap that is being filled.
#[derive(Clone, Copy, Hash)]
struct Gap {
    channel: usize,
    first_frame: i64,
    length: usize,
    kind: EventKind,
    /// The rounds that are done, and whether the next is being solved.
    rounds: usize,
    is_solving: bool,
    /// The work so far, which the same gap in the other channel will need too.
    work: Work,
}

impl Gap {
    fn span(&self, track: &Track) -> Range<usize> {
        let start = track.index(self.first_frame);
        start..start + self.length
    }
}

impl GapRepair {
    pub fn new(spans: Spans) -> Self {
        Self {
            spans,
            prices: Prices::new(spans),
            searched: [i64::MIN; 2],
            gap: None,
            levinson: Levinson::with_capacity(spans.max_length),
            lags: vec![0.0; spans.max_length],
            change: vec![0.0; spans.max_length],
            damage: vec![0.0; spans.max_length],
        }
    }

    pub fn reset(&mut self) {
        (self.searched, self.gap) = ([i64::MIN; 2], None);
    }

    pub fn hash_state(&self, hasher: &mut impl Hasher) {
        (self.searched, self.gap).hash(hasher);
        if let Some(gap) = self.gap {
            crate::math::hash(&self.damage[..gap.length], hasher);
        }
    }

    /// Fills the gaps that begin at the indices of `step`. False if that must go on later.
    pub fn repair(
        &mut self,
        step: Range<usize>,
        guess: &Predictor,
        mender: &mut Mender,
        budget: &mut Budget,
        bench: &mut Bench,
    ) -> bool {
        let steps_left = self.spans.steps_until_scanned(step.start);
        while let Some(mut gap) = self
            .gap
            .take()
            .or_else(|| self.find(&step, mender, budget, bench))
        {
            let is_done = self.solve(&mut gap, mender.tracks(), guess, steps_left, budget, bench);
            if !is_done && steps_left > 0 {
                self.gap = Some(gap);
                return false;
            }
            let span = gap.span(&mender.tracks()[0]);
            if gap.rounds > 0 {
                let gains = [0, 1].map(|channel| f64::from(channel == gap.channel));
                mender.subtract(gap.kind, span.start, &self.damage[..gap.length], gains);
                budget.spend(self.prices.mending(gap.length));
            } else if gap.kind == EventKind::Dropout {
                mender.note(gap.channel, gap.kind, span, 0.0, None);
            }
            mender.close();
        }
        true
    }

    /// The next gap that can be filled. Dropouts that are too long are reported on the way.
    fn find(
        &mut self,
        step: &Range<usize>,
        mender: &mut Mender,
        budget: &mut Budget,
        bench: &mut Bench,
    ) -> Option<Gap> {
        for channel in 0..mender.tracks().len() {
            loop {
                let track = &mender.tracks()[channel];
                let from = track.index(self.searched[channel].max(track.frame(step.start)));
                let Some((run, kind)) = next_run(track.samples(), from..step.end) else {
                    self.searched[channel] = track.frame(step.end);
                    break;
                };
                self.searched[channel] = track.frame(run.end.min(step.end));
                let span = if kind == EventKind::Invalid {
                    run
                } else if !track.is_sealed(run.start..run.start + 1)
                    && budget.affords(self.prices.telling_a_run())
                    && is_dropout(track, &run, &self.spans, &mut bench.scratch[0])
                {
                    // The first sample of a held value is the last good one.
                    run.start + usize::from(track.mended()[run.start] != 0.0)..run.end
                } else {
                    continue;
                };
                if span.len() <= self.spans.max_length && span.end <= self.spans.horizon() {
                    self.damage[..span.len()].fill(0.0);
                    return Some(Gap {
                        channel,
                        first_frame: track.frame(span.start),
                        length: span.len(),
                        kind,
                        rounds: 0,
                        is_solving: false,
                        work: 0,
                    });
                } else if kind == EventKind::Dropout {
                    mender.note(channel, kind, span, 0.0, None);
                    mender.close();
                }
            }
        }
        None
    }

    /// Goes on with the rounds. False if there is more to do than this step's budget allows.
    fn solve(
        &mut self,
        gap: &mut Gap,
        tracks: &[Track],
        guess: &Predictor,
        steps_left: usize,
        budget: &mut Budget,
        bench: &mut Bench,
    ) -> bool {
        let (span, prices) = (gap.span(&tracks[0]), self.prices);
        let other = tracks.get(1 - gap.channel);
        let other_is_whole = other.is_some_and(|other| is_whole(other.samples(), &span));
        let other_is_next = gap.channel == 0 && other.is_some() && !other_is_whole;
        let mut has_view = false;
        while gap.rounds <= LONG_ROUNDS {
            if !gap.is_solving {
                let viewing = if has_view { 0 } else { prices.view() };
                let (posing, solving) = match gap.rounds {
                    0 => (viewing + prices.band_solve(gap.length), 0),
                    _ => (
                        viewing + prices.long_view(gap.length),
                        Prices::levinson(0..gap.length),
                    ),
                };
                gap.work += posing + solving;
                let needed = posing + solving + if other_is_next { gap.work } else { 0 };
                if gap.rounds > 0 && needed > budget.left_within(steps_left) {
                    return true;
                }
                if !budget.affords(posing) {
                    gap.work -= posing + solving;
                    return false;
                }
                if !std::mem::replace(&mut has_view, true) {
                    self.take_view(gap, tracks, other_is_whole, guess, bench);
                }
                if !self.pose(gap, tracks, bench) {
                    return true;
                }
            }
            while gap.is_solving {
                let Range { start, end } = self.levinson.left();
                if start == end {
                    self.levinson.solution(&mut self.change[..gap.length]);
                    gap.is_solving = false;
                } else if !budget.affords(Prices::levinson(start..end.min(start + ORDERS))) {
                    return false;
                } else if !self.levinson.advance(ORDERS) {
                    return true;
                }
            }
            if has_view {
                bench.views[0].add(-1.0, span.start, &self.change[..gap.length]);
            }
            add_scaled(1.0, &self.change[..gap.length], &mut self.damage);
            gap.rounds += 1;
        }
        true
    }

    /// Takes a view of the gap with its fill so far, less what it shares with a whole other channel.
    fn take_view(
        &self,
        gap: &Gap,
        tracks: &[Track],
        other_is_whole: bool,
        guess: &Predictor,
        bench: &mut Bench,
    ) {
        let span = gap.span(&tracks[0]);
        let (mix, component) = if other_is_whole {
            let past = span.start - self.spans.past..span.start;
            (Mix::anchored(tracks, 1 - gap.channel, past), 1)
        } else {
            (Mix::alone(gap.channel), 0)
        };
        let view = &mut bench.views[0];
        view.load(tracks, mix, component, span.start);
        add_scaled(
            -1.0,
            &self.damage[..gap.length],
            &mut view.signal[span.start..],
        );
        view.fit(span, guess, BLUNT_FLOOR, &mut bench.fit);
    }

    /// Asks for the change to the gap that leaves the least prediction error. The short predictor's
    /// narrow band is solved at once. False if there is no answer.
    fn pose(&mut self, gap: &mut Gap, tracks: &[Track], bench: &mut Bench) -> bool {
        let (span, view) = (gap.span(&tracks[0]), &mut bench.views[0]);
        let error = match gap.rounds {
            0 => Some(view.whitened()),
            _ => bench.long.whiten(view, tracks, span.clone()),
        };
        let Some(Whitened {
            filter, residual, ..
        }) = error
        else {
            return false;
        };
        let (lags, change) = (&mut self.lags[..gap.length], &mut self.change[..gap.length]);
        filter.gram(lags);
        lags[0] *= 1.0 + DAMPING;
        filter.two_sided(&residual[span.start..], change);
        if gap.rounds > 0 {
            self.levinson.begin(lags, change);
            gap.is_solving = true;
            return true;
        }
        bench
            .band
            .set_toeplitz(gap.length, &lags[..gap.length.min(filter.order() + 1)]);
        let is_definite = bench.band.factor();
        if is_definite {
            bench.band.solve(change);
        }
        is_definite
    }
}
