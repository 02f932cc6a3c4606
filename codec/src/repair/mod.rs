//! Repair: blind de-clicking. A sample's way through it:
//!
//! 1. [`gap`] fills [`runs`] of invalid, zero or held samples.
//! 2. [`scan`] whitens everything cheaply and names suspects.
//! 3. [`click`] takes a close [`view`] of each, has [`explain`] say what could have been added, asks
//!    the [`judge`] whether that is damage or music, and solves for it with a long predictor.
//! 4. [`mend`] subtracts the damage if the result can be trusted, and reports it.
//!
//! All but the scan is paid for from a [`Budget`], at these [`prices`].

mod click;
mod explain;
mod gap;
pub(crate) mod judge;
mod mend;
mod mix;
mod prices;
mod runs;
mod scan;
mod spans;
mod split;
mod view;

use std::hash::{Hash, Hasher};

use self::click::{ClickRepair, Watch};
use self::gap::GapRepair;
use self::judge::{Judge, Network};
use self::mend::Mender;
pub(crate) use self::spans::Spans;
use self::view::Bench;
use crate::Settings;
use crate::budget::Budget;
use crate::engine::Stage;
use crate::report::Log;
use crate::track::Track;

pub struct Repair<J = &'static Network> {
    spans: Spans,
    tracks: Vec<Track>,
    /// One per pair of neighbouring channels, and one for a last single channel.
    groups: Vec<Group>,
    bench: Bench,
    clicks: ClickRepair<J>,
    is_on: bool,
}

struct Group {
    budget: Budget,
    gaps: GapRepair,
    watch: Watch,
    /// The first frame of the oldest step that has not been dealt with, and whether it was begun.
    next: i64,
    is_begun: bool,
}

impl Repair {
    /// The first frame of input counts as frame `first_frame` of the stream.
    pub fn new(spans: Spans, channels: usize, settings: &Settings, first_frame: i64) -> Self {
        Self::with_judge(spans, channels, settings, first_frame, Network::shipped())
    }
}

impl<J: Judge> Repair<J> {
    pub fn with_judge(
        spans: Spans,
        channels: usize,
        settings: &Settings,
        first_frame: i64,
        judge: J,
    ) -> Self {
        let group = |_| Group {
            budget: Budget::new(spans.rate, spans.step),
            gaps: GapRepair::new(spans),
            watch: Watch::new(spans),
            next: i64::MIN,
            is_begun: false,
        };
        Self {
            spans,
            tracks: (0..channels)
                .map(|_| Track::new(spans.length, spans.spare(), first_frame))
                .collect(),
            groups: (0..channels.div_ceil(2)).map(group).collect(),
            bench: Bench::new(spans),
            clicks: ClickRepair::new(spans, judge, judge::threshold(settings.sensitivity)),
            is_on: settings.sensitivity > 0.0,
        }
    }

    /// Takes in one step of every channel.
    pub fn push(&mut self, step: &[f32]) {
        for (track, samples) in self
            .tracks
            .iter_mut()
            .zip(step.chunks_exact(self.spans.step))
        {
            track.push(samples);
        }
        self.groups
            .iter_mut()
            .for_each(|group| group.budget.next_step());
    }

    /// The audio between [`push`](Self::push) and [`pull`](Self::pull), for Restore to work on: each
    /// channel or pair with its budget.
    pub fn groups_mut(&mut self) -> impl Iterator<Item = (&mut [Track], &mut Budget)> {
        let budgets = self.groups.iter_mut().map(|group| &mut group.budget);
        self.tracks.chunks_mut(2).zip(budgets)
    }

    /// Repairs what is due, and what the budget allows beyond it, where it is not sealed.
    pub fn mend(&mut self, log: &mut Log) {
        let (spans, bench) = (self.spans, &mut self.bench);
        for (pair, (tracks, group)) in self.tracks.chunks_mut(2).zip(&mut self.groups).enumerate() {
            let mut mender = Mender::new(tracks, 2 * pair, spans, log);
            let earliest = mender.tracks()[0].frame(spans.scanned().start);
            group.next = group.next.max(earliest);
            // A step that was begun is finished, even if Repair has been turned off meanwhile.
            while (self.is_on || group.is_begun)
                && group.next
                    <= earliest
                        + (spans.slack
                            + if group.watch.is_busy(earliest, &spans) {
                                spans.busy_slack
                            } else {
                                0
                            }) as i64
                && group.mend_next(&spans, &mut self.clicks, &mut mender, bench)
            {
                (group.next, group.is_begun) = (group.next + spans.step as i64, false);
            }
            if self.is_on {
                mender.replace_invalid();
            }
        }
    }

    /// Gives out the step of every channel that is due.
    pub fn pull(&self, step: &mut [f32]) {
        for (track, samples) in self
            .tracks
            .iter()
            .zip(step.chunks_exact_mut(self.spans.step))
        {
            track.pull(self.spans.delay, samples);
        }
    }
}

impl Group {
    /// False if the step must wait, for the budget or for parity.
    fn mend_next(
        &mut self,
        spans: &Spans,
        clicks: &mut ClickRepair<impl Judge>,
        mender: &mut Mender,
        bench: &mut Bench,
    ) -> bool {
        let (tracks, budget) = (mender.tracks(), &mut self.budget);
        let first = tracks[0].index(self.next);
        let step = first..first + spans.step;
        if !self.is_begun {
            let can_wait = spans.steps_until_scanned(first) > 0;
            if tracks.iter().all(|track| track.is_sealed(step.clone())) {
                return true;
            } else if can_wait && tracks.iter().any(|track| track.awaits_parity(step.end - 1)) {
                return false;
            }
            self.watch.scanner.follow(tracks, first, budget, bench);
            self.is_begun = true;
        }
        let guess = &self.watch.scanner.components[0].predictor;
        self.gaps.repair(step, guess, mender, budget, bench)
            && clicks.search(first, mender, &mut self.watch, budget, bench)
    }
}

impl<J: Judge> Stage for Repair<J> {
    fn step_frames(&self) -> usize {
        self.spans.step
    }

    fn delay_frames(&self) -> usize {
        self.spans.delay
    }

    fn process(&mut self, step: &mut [f32], log: &mut Log) {
        self.push(step);
        self.mend(log);
        self.pull(step);
    }

    fn reset(&mut self) {
        self.tracks.iter_mut().for_each(Track::reset);
        for group in &mut self.groups {
            group.budget.reset();
            group.gaps.reset();
            group.watch.reset();
            (group.next, group.is_begun) = (i64::MIN, false);
        }
    }

    fn hash_state(&self, mut hasher: &mut dyn Hasher) {
        let due = self.tracks[0].frame(self.spans.due());
        self.tracks
            .iter()
            .for_each(|track| track.hash_state(&mut hasher));
        for group in &self.groups {
            (&group.budget, group.next, group.is_begun).hash(&mut hasher);
            group.gaps.hash_state(&mut hasher);
            group.watch.hash_state(due, self.spans.rate, &mut hasher);
        }
    }

    fn set_sensitivity(&mut self, sensitivity: f32) {
        (self.is_on, self.clicks.threshold) = (sensitivity > 0.0, judge::threshold(sensitivity));
    }
}
