//! Repair: blind de-clicking. A sample's way through it:
//!
//! 1. [`gap`] fills runs of invalid, zero or held samples.
//! 2. [`scan`] whitens everything cheaply and names suspects.
//! 3. [`click`] takes a close [`view`] of each, has [`explain`] say what could have been added, asks
//!    the [`judge`] whether that is damage or music, and solves for it with a long predictor.
//! 4. [`mend`] subtracts the damage if the result can be trusted, and reports it.

mod click;
mod explain;
mod gap;
pub(crate) mod judge;
mod mend;
mod mix;
mod scan;
mod spans;
mod split;
mod view;

use self::click::ClickRepair;
use self::gap::GapRepair;
use self::judge::{Judge, Network, Record};
use self::scan::Scanner;
pub(crate) use self::spans::Spans;
use self::view::Bench;
use crate::engine::Stage;
use crate::report::Log;
use crate::track::Track;
use crate::{BLOCK, Settings};

/// A channel or pair earns one close look per this many frames, and can save up [`MOST_LOOKS`].
/// Past that, suspects go unexamined: work is shed by count, so the output stays deterministic.
const FRAMES_PER_LOOK: usize = BLOCK / 2;
const MOST_LOOKS: usize = 4;

pub struct Repair<J = &'static Network> {
    spans: Spans,
    tracks: Vec<Track>,
    /// One per pair of neighbouring channels, and one for a last single channel.
    groups: Vec<Group>,
    bench: Bench,
    gaps: GapRepair,
    clicks: ClickRepair<J>,
    is_on: bool,
}

struct Group {
    scanner: Scanner,
    record: Record,
    /// The frame up to which the last close look has settled the matter.
    settled: i64,
    /// Close looks saved up, in frames.
    credit: usize,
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
            scanner: Scanner::new(spans),
            record: Record::default(),
            settled: 0,
            credit: 0,
        };
        Self {
            spans,
            tracks: (0..channels)
                .map(|_| Track::new(spans.length, first_frame))
                .collect(),
            groups: (0..channels.div_ceil(2)).map(group).collect(),
            bench: Bench::new(spans),
            gaps: GapRepair::new(spans),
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
    }

    /// The audio between [`push`](Self::push) and [`pull`](Self::pull), for Restore to work on.
    pub fn tracks_mut(&mut self) -> &mut [Track] {
        &mut self.tracks
    }

    /// Repairs this step, where it is not sealed.
    pub fn mend(&mut self, log: &mut Log) {
        if !self.is_on {
            return;
        }
        let scanned = self.spans.scanned();
        for (pair, (tracks, group)) in self.tracks.chunks_mut(2).zip(&mut self.groups).enumerate() {
            let mut mender = mend::Mender::new(tracks, 2 * pair, self.spans, log);
            if !mender
                .tracks()
                .iter()
                .all(|track| track.is_sealed(scanned.clone()))
            {
                group.credit = (group.credit + self.spans.step).min(MOST_LOOKS * FRAMES_PER_LOOK);
                group.scanner.follow(mender.tracks(), &mut self.bench);
                self.gaps.repair(&mut mender, group, &mut self.bench);

                let mut from = scanned.start;
                while let Some(at) = group.next_suspect(mender.tracks(), from) {
                    let mut settled = scanned.end;
                    if group.spend_look() {
                        settled = self.clicks.examine(at, &mut mender, group, &mut self.bench);
                    }
                    (from, group.settled) = (at, mender.tracks()[0].frame(settled.max(at + 1)));
                }
            }
            mender.replace_invalid();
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
    fn next_suspect(&mut self, tracks: &[Track], from: usize) -> Option<usize> {
        self.scanner
            .next_suspect(tracks, from, tracks[0].index(self.settled))
    }

    fn spend_look(&mut self) -> bool {
        let affordable = self.credit >= FRAMES_PER_LOOK;
        if affordable {
            self.credit -= FRAMES_PER_LOOK;
        }
        affordable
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
            group.scanner.reset();
            (group.record, group.settled, group.credit) = (Record::default(), 0, 0);
        }
    }

    fn set_sensitivity(&mut self, sensitivity: f32) {
        (self.is_on, self.clicks.threshold) = (sensitivity > 0.0, judge::threshold(sensitivity));
    }
}
