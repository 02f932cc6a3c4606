//! The audio side of the test host: buffers, automation and the transport.

use std::ops::Range;

use clack_host::events::EventFlags;
use clack_host::events::event_types::{ParamValueEvent, TransportEvent, TransportFlags};
use clack_host::prelude::*;
use clack_host::utils::{BeatTime, SecondsTime};
use clickmend_codec::signals::Clip;

pub struct Deck {
    /// The lengths of the buffers, in turn.
    pub buffer_frames: Vec<usize>,
    /// The frame of the next clip, the parameter and its value.
    pub changes: Vec<(usize, ClapId, f64)>,
    /// `None` for a host with no transport.
    pub position_seconds: Option<f64>,
    pub playing: bool,
    /// All that the plugin has sent back.
    pub replies: EventBuffer,
}

impl Default for Deck {
    fn default() -> Self {
        Self {
            buffer_frames: vec![63, 1, 500, 128, 8192, 257, 31],
            changes: Vec::new(),
            position_seconds: None,
            playing: true,
            // It must not grow on the audio thread.
            replies: EventBuffer::with_capacity(1024),
        }
    }
}

impl Deck {
    /// The changes that fall in a buffer.
    pub fn take_changes(&mut self, frames: Range<usize>) -> EventBuffer {
        let mut events = EventBuffer::new();
        for (frame, id, value) in self.changes.extract_if(.., |c| frames.contains(&c.0)) {
            let time = (frame - frames.start) as u32;
            events.push(&ParamValueEvent::new(time, id, Pckn::match_all(), value));
        }
        events
    }

    fn transport(&self) -> Option<TransportEvent> {
        let mut flags = TransportFlags::HAS_SECONDS_TIMELINE;
        flags.set(TransportFlags::IS_PLAYING, self.playing);
        Some(TransportEvent {
            header: EventHeader::new_core(0, EventFlags::empty()),
            flags,
            song_pos_seconds: SecondsTime::from_float(self.position_seconds?),
            song_pos_beats: BeatTime::from_int(0),
            tempo: 0.0,
            tempo_inc: 0.0,
            loop_start_beats: BeatTime::from_int(0),
            loop_end_beats: BeatTime::from_int(0),
            loop_start_seconds: SecondsTime::from_int(0),
            loop_end_seconds: SecondsTime::from_int(0),
            bar_start: BeatTime::from_int(0),
            bar_number: 0,
            time_signature_numerator: 0,
            time_signature_denominator: 0,
        })
    }

    /// Gives the interleaved output, latency included.
    pub fn play<H: HostHandlers>(
        &mut self,
        processor: &mut StartedPluginAudioProcessor<H>,
        clip: &Clip,
    ) -> Vec<f32> {
        let mut inputs: Vec<_> = (0..clip.channels)
            .map(|c| clip.channel(c).samples)
            .collect();
        let mut outputs = vec![vec![f32::NAN; clip.frames()]; clip.channels];
        let mut ports = [(); 2].map(|()| AudioPorts::with_capacity(clip.channels, 1));
        let mut start = 0;
        for length in self.buffer_frames.clone().into_iter().cycle() {
            let end = clip.frames().min(start + length);
            let [input_ports, output_ports] = &mut ports;
            let input = inputs.iter_mut().map(|samples| &mut samples[start..end]);
            let input = input_ports.with_input_buffers([AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_input_only(input.map(InputChannel::variable)),
            }]);
            let output = outputs.iter_mut().map(|samples| &mut samples[start..end]);
            let mut output = output_ports.with_output_buffers([AudioPortBuffer {
                latency: 0,
                channels: AudioPortBufferType::f32_output_only(output),
            }]);
            let (changes, transport) = (self.take_changes(start..end), self.transport());
            let (events, replies) = (&changes.as_input(), &mut self.replies.as_output());
            processor
                .process(
                    &input,
                    &mut output,
                    events,
                    replies,
                    None,
                    transport.as_ref(),
                )
                .unwrap();
            if let Some(seconds) = self.position_seconds.as_mut().filter(|_| self.playing) {
                *seconds += (end - start) as f64 / f64::from(clip.sample_rate);
            }
            start = end;
            if start == clip.frames() {
                break;
            }
        }
        let frame = |index| outputs.iter().map(move |samples: &Vec<f32>| samples[index]);
        (0..clip.frames()).flat_map(frame).collect()
    }
}
