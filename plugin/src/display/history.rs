//! The last seconds of audio as the editor draws them. A frozen display is a clone of this.

use std::collections::VecDeque;
use std::sync::Arc;

use clickmend_codec::BLOCK;

use super::feed::Packet;
use super::marks::Mark;

/// How far back the waveform reaches.
pub const SECONDS: u32 = 6;
/// Bounds memory and drawing time under dense damage. The oldest marks go first.
const MOST_MARKS: usize = 6000;

/// The lowest and highest of some samples, and of zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Extent {
    pub low: f32,
    pub high: f32,
}

impl Extent {
    pub fn of(samples: impl IntoIterator<Item = f32>) -> Self {
        let points = samples.into_iter().map(|x| Self { low: x, high: x });
        points.fold(Self::default(), Self::join)
    }

    fn join(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    pub fn peak(self) -> f32 {
        self.high.max(-self.low)
    }
}

/// One block, over all channels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Column {
    pub before: Extent,
    pub after: Extent,
    /// The largest difference between the two.
    pub change: f32,
}

impl Column {
    /// Unless the two signals line up, the difference means nothing and is left out.
    pub(super) fn of(packet: &Packet, lines_up: bool) -> Self {
        let after = Extent::of(packet.after);
        let before = if lines_up {
            packet.before
        } else {
            packet.after
        };
        let differences = before.iter().zip(&packet.after).map(|(b, a)| b - a);
        Self {
            before: Extent::of(before),
            after,
            change: Extent::of(differences).peak(),
        }
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            before: self.before.join(other.before),
            after: self.after.join(other.after),
            change: self.change.max(other.change),
        }
    }
}

/// Time is counted in frames since the history began, and runs on through resets.
#[derive(Clone, Default)]
pub struct History {
    sample_rate: u32,
    columns: VecDeque<Column>,
    blocks: u64,
    marks: VecDeque<Arc<Mark>>,
}

impl History {
    pub(super) fn new(sample_rate: u32) -> Self {
        Self {
            sample_rate,
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    pub fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    pub fn now(&self) -> u64 {
        self.blocks * BLOCK as u64
    }

    pub fn span_frames(&self) -> u64 {
        u64::from(self.sample_rate) * u64::from(SECONDS)
    }

    /// All that lies between two times. `None` if it is not held.
    pub fn between(&self, start: f64, end: f64) -> Option<Column> {
        let oldest = (self.blocks - self.columns.len() as u64) as f64;
        let index = |time: f64| (time / BLOCK as f64).floor() - oldest;
        let first = index(start);
        let indices = first as usize..index(end).max(first + 1.0) as usize;
        let columns = indices.map_while(|index| self.columns.get(index).copied());
        columns.reduce(Column::join)
    }

    /// The largest magnitude of the output.
    pub fn peak(&self) -> f32 {
        let peaks = self.columns.iter().map(|column| column.after.peak());
        peaks.fold(0.0, f32::max)
    }

    /// In order of time, then of channel.
    pub fn marks(&self) -> &VecDeque<Arc<Mark>> {
        &self.marks
    }

    pub(super) fn add_column(&mut self, column: Column) {
        self.columns.push_back(column);
        self.blocks += 1;
        if (self.columns.len() * BLOCK) as u64 > self.span_frames() + BLOCK as u64 {
            self.columns.pop_front();
        }
        let oldest = self.now().saturating_sub(self.span_frames());
        while self.marks.pop_front_if(|mark| mark.time < oldest).is_some() {}
    }

    pub(super) fn add_mark(&mut self, mark: Mark) {
        let place = self.marks.partition_point(|m| m.order() <= mark.order());
        self.marks.insert(place, Arc::new(mark));
        if self.marks.len() > MOST_MARKS {
            self.marks.pop_front();
        }
    }
}
