//! The editor's end of the feed: it turns messages into a history, meters and rates.

use std::collections::VecDeque;
use std::sync::Arc;

use clickmend_codec::{LinkStatus, Totals};

use super::feed::{Feed, Message, Reading, Stream};
use super::history::{Column, Extent, History};
use super::marks::Cutter;
use crate::controls::lines_up;

/// Rates are taken over this long: steady enough to read, quick enough to follow a control.
const RATE_SECONDS: u64 = 3;
/// The fall of a digital peak meter: 20 dB in 1.7 s.
const FALL_DB_PER_SECOND: f32 = 12.0;
/// A meter that has fallen to −120 dBFS is at rest.
const AT_REST: f32 = 1e-6;

/// The peak meters of one channel, where full scale is 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Level {
    pub input: f32,
    pub output: f32,
}

/// How busy the engine has lately been.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Activity {
    pub repairs_per_second: f32,
    /// From 0 to 1, over all channels.
    pub share_touched: f32,
}

/// The feed is written to only while one of these exists.
pub struct Monitor {
    feed: Arc<Feed>,
    /// From the first message on.
    source: Option<(Stream, Cutter)>,
    column: Column,
    history: History,
    levels: Vec<Level>,
    readings: VecDeque<Reading>,
}

impl Monitor {
    pub fn new(feed: Arc<Feed>) -> Self {
        feed.receive().for_each(drop);
        feed.add_reader();
        Self {
            feed,
            source: None,
            column: Column::default(),
            history: History::default(),
            levels: Vec::new(),
            readings: VecDeque::new(),
        }
    }

    /// Lets the meters fall for the time since the last call, and takes in what has arrived.
    pub fn update(&mut self, elapsed_seconds: f32) {
        let gain = 10.0_f32.powf(-FALL_DB_PER_SECOND * elapsed_seconds / 20.0);
        let fall = |level: f32| if level > AT_REST { level * gain } else { 0.0 };
        for level in &mut self.levels {
            (level.input, level.output) = (fall(level.input), fall(level.output));
        }
        for message in Arc::clone(&self.feed).receive() {
            self.take(message);
        }
    }

    fn take(&mut self, message: Message) {
        match (message, &mut self.source) {
            (Message::Start(stream), _) => self.start(stream),
            (_, None) => {}
            (Message::Event(event), Some((_, cutter))) => cutter.add_event(event),
            (Message::Audio(packet), Some((stream, cutter))) => {
                cutter.add_audio(&packet);
                let column = Column::of(&packet, lines_up(&stream.settings));
                self.column = self.column.join(column);
                if let Some(level) = self.levels.get_mut(packet.channel) {
                    level.input = level.input.max(Extent::of(packet.before).peak());
                    level.output = level.output.max(packet.heard_peak);
                }
            }
            (Message::BlockEnd(reading), Some((stream, cutter))) => {
                self.history.add_column(std::mem::take(&mut self.column));
                for mark in cutter.finished(reading.frames, self.history.now()) {
                    self.history.add_mark(mark);
                }
                let span = RATE_SECONDS * u64::from(stream.sample_rate);
                let is_old = |old: &mut Reading| old.frames + span < reading.frames;
                while self.readings.pop_front_if(is_old).is_some() {}
                self.readings.push_back(reading);
            }
        }
    }

    fn start(&mut self, stream: Stream) {
        let kind = |stream: &Stream| (stream.sample_rate, stream.settings.mode);
        if self.source.as_ref().map(|(old, _)| kind(old)) != Some(kind(&stream)) {
            self.history = History::new(stream.sample_rate);
        }
        self.source = Some((stream, Cutter::new(stream)));
        self.levels.resize(stream.channels, Level::default());
        self.readings.clear();
    }

    pub fn feed(&self) -> &Feed {
        &self.feed
    }

    pub fn history(&self) -> &History {
        &self.history
    }

    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    pub fn totals(&self) -> Totals {
        self.readings.back().map(|r| r.totals).unwrap_or_default()
    }

    pub fn link(&self) -> LinkStatus {
        self.readings.back().map(|r| r.link).unwrap_or_default()
    }

    /// `None` until there is audio to measure.
    pub fn activity(&self) -> Option<Activity> {
        let (stream, _) = self.source.as_ref()?;
        let (first, last) = (self.readings.front()?, self.readings.back()?);
        let frames = last.frames.saturating_sub(first.frames) as f32;
        let gain = |count: fn(&Totals) -> u64| {
            count(&last.totals).saturating_sub(count(&first.totals)) as f32 / frames
        };
        (frames > 0.0).then(|| Activity {
            repairs_per_second: gain(|t| t.events_repaired) * stream.sample_rate as f32,
            share_touched: gain(|t| t.samples_repaired) / stream.channels as f32,
        })
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.feed.remove_reader();
    }
}
