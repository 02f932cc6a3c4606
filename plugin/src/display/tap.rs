//! The audio thread's end of the feed.

use std::sync::Arc;

use clickmend_codec::{BLOCK, Engine, Events};

use super::feed::{Feed, Message, Packet, Reading, Stream};

/// Bounds the work of one block. Events beyond it wait in the engine for the next.
const EVENTS_PER_BLOCK: usize = 64;

/// The same frames of one channel, at three points of the audio path.
#[derive(Clone, Copy, Debug)]
pub struct Signals<'a> {
    /// The engine's input, delayed by its latency.
    pub before: &'a [f32],
    /// The engine's output.
    pub after: &'a [f32],
    /// What is sent on, after Listen and Bypass.
    pub heard: &'a [f32],
}

/// Copies one engine's audio, events and totals to a [`Feed`], a block at a time.
///
/// Only building and dropping one touch the heap. When the feed is full or nobody reads it, display
/// data is left out.
pub struct Tap {
    feed: Arc<Feed>,
    stream: Stream,
    events: Option<Events>,
    packets: Vec<Packet>,
    /// Recorded since the last reset.
    frames: u64,
}

impl Tap {
    /// A tap for a new engine. It becomes the reader of the engine's `events`.
    pub fn new(feed: Arc<Feed>, stream: Stream, events: Option<Events>) -> Self {
        let packet = |channel| Packet {
            channel,
            before: [0.0; BLOCK],
            after: [0.0; BLOCK],
            heard_peak: 0.0,
        };
        Self {
            feed,
            stream,
            events,
            packets: (0..stream.channels).map(packet).collect(),
            frames: 0,
        }
    }

    /// Call it when the engine is reset.
    pub fn reset(&mut self) {
        self.frames = 0;
    }

    /// Records the `frames` that the engine has just processed. `signals` gives each channel's.
    pub fn record<'a>(
        &mut self,
        frames: usize,
        signals: impl Fn(usize) -> Signals<'a>,
        engine: Option<&Engine>,
    ) {
        if self.frames == 0 {
            self.feed.interrupt();
            self.feed.clear_peak();
        }
        let mut done = 0;
        while done < frames {
            let filled = (self.frames % BLOCK as u64) as usize;
            let count = (frames - done).min(BLOCK - filled);
            for packet in &mut self.packets {
                let signals = signals(packet.channel);
                let part = |signal: &'a [f32]| signal.iter().skip(done).take(count);
                let copy = |to: &mut [f32; BLOCK], from| {
                    let pairs = to[filled..].iter_mut().zip(part(from));
                    pairs.for_each(|(to, &from)| *to = drawable(from));
                };
                copy(&mut packet.before, signals.before);
                copy(&mut packet.after, signals.after);
                let so_far = if filled == 0 { 0.0 } else { packet.heard_peak };
                packet.heard_peak =
                    part(signals.heard).fold(so_far, |peak, &x| peak.max(drawable(x).abs()));
                self.feed.raise_peak(packet.heard_peak);
            }
            done += count;
            self.frames += count as u64;
            if filled + count == BLOCK {
                self.send_block(engine);
            }
        }
    }

    fn send_block(&self, engine: Option<&Engine>) {
        let mut events = std::iter::from_fn(|| self.events.as_ref()?.pop())
            .take(EVENTS_PER_BLOCK)
            .fuse();
        let audio = self.packets.iter().copied().map(Message::Audio);
        let end = Message::BlockEnd(Reading {
            frames: self.frames,
            totals: engine.map(Engine::totals).unwrap_or_default(),
            link: engine.map(Engine::link_status).unwrap_or_default(),
        });
        let most = EVENTS_PER_BLOCK + audio.len() + 1;
        let block = events.by_ref().map(Message::Event).chain(audio);
        self.feed.send(self.stream, most, block.chain([end]));
        // Events that were not sent would otherwise turn up in a later block.
        events.for_each(drop);
    }
}

/// Zero in place of NaN, infinity and denormals, so that no display arithmetic meets them.
fn drawable(sample: f32) -> f32 {
    if sample.is_normal() {
        sample.clamp(-1e3, 1e3)
    } else {
        0.0
    }
}
