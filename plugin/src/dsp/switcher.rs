//! Changes engines under running audio: order a new one, fade out, swap, fade in.

use std::sync::Arc;

use clickmend_codec::{BLOCK, Engine};

use super::processor::{Processor, Setup};
use super::workshop::Workshop;
use crate::Controls;

enum Successor {
    None,
    Ordered,
    /// Waiting for the present processor to fade out.
    Ready(Box<Processor>),
}

/// The whole audio path. Apart from [`new`](Self::new) and [`restart`](Self::restart), it never
/// allocates, frees or locks.
///
/// A setup that the engine refuses passes the audio through, and the feed tells why.
pub struct Switcher {
    current: Box<Processor>,
    successor: Successor,
    workshop: Arc<Workshop>,
    /// A block of each channel, for interleaved buffers.
    planes: Vec<[f32; BLOCK]>,
}

impl Switcher {
    /// Builds the first engine. A workshop serves one switcher at a time.
    pub fn new(setup: Setup, workshop: Arc<Workshop>) -> Self {
        let mut switcher = Self {
            current: workshop.build(setup),
            successor: Successor::None,
            workshop,
            planes: Vec::new(),
        };
        switcher.restart(setup);
        switcher
    }

    /// Starts afresh with a setup, while the audio is stopped.
    pub fn restart(&mut self, setup: Setup) {
        self.workshop.work();
        drop(self.workshop.collect());
        self.successor = Successor::None;
        if !setup.shares_engine_with(self.current.setup()) {
            self.current = self.workshop.build(setup);
        }
        self.current.set_sensitivity(setup.settings.sensitivity);
        self.current.reset();
        self.planes.resize(setup.channels, [0.0; BLOCK]);
        self.workshop.announce(self.current.stream());
    }

    /// Takes a step towards the controls. Call it before each buffer is processed. It calls `wake`
    /// when another thread should call [`Workshop::work`]. The latency may change here.
    pub fn follow(&mut self, controls: &Controls, mut wake: impl FnMut()) {
        let wanted = Setup {
            settings: controls.engine_settings(),
            ..self.current.setup()
        };
        let outdated = !wanted.shares_engine_with(self.current.setup());
        if outdated && matches!(self.successor, Successor::None) {
            self.successor = Successor::Ordered;
            self.workshop.order(wanted);
            wake();
        }
        if let Some(built) = self.workshop.collect() {
            self.successor = Successor::Ready(built);
        }
        self.successor = match std::mem::replace(&mut self.successor, Successor::None) {
            // The settings moved on while it was being built.
            Successor::Ready(next) if !wanted.shares_engine_with(next.setup()) => {
                self.retire(next, wake)
            }
            Successor::Ready(mut next)
                if self.current.is_faded_out() || !self.current.is_running() =>
            {
                if self.current.is_running() {
                    next.fade_in();
                }
                let old = std::mem::replace(&mut self.current, next);
                self.retire(old, wake)
            }
            waiting => waiting,
        };
        // The old engine plays on with its own sensitivity if the next is of another mode.
        if wanted.settings.mode == self.current.setup().settings.mode {
            self.current.set_sensitivity(wanted.settings.sensitivity);
        }
    }

    /// Processes one slice per channel in place.
    pub fn process(&mut self, buffer: &mut [&mut [f32]], controls: &Controls) {
        let audible = self.is_audible();
        self.current.process(buffer, controls, audible);
    }

    /// Processes interleaved frames in place. A part of a frame at the end is left alone.
    pub fn process_interleaved(&mut self, buffer: &mut [f32], controls: &Controls) {
        let (channels, audible) = (self.planes.len(), self.is_audible());
        if !Engine::CHANNELS.contains(&channels) {
            return;
        }
        for block in buffer.chunks_mut(BLOCK * channels) {
            let frames = block.len() / channels;
            let mut planes = self.planes.iter_mut().map(|plane| &mut plane[..frames]);
            let mut planes: [_; *Engine::CHANNELS.end()] =
                std::array::from_fn(|_| planes.next().unwrap_or_default());
            let planes = &mut planes[..channels];
            trade(block, planes);
            self.current.process(planes, controls, audible);
            trade(block, planes);
        }
    }

    /// Forgets all audio.
    pub fn reset(&mut self) {
        self.current.reset();
    }

    /// How late the output is, bypassed or not.
    pub fn latency_frames(&self) -> usize {
        self.current.latency_frames()
    }

    /// For how long output can follow the last input.
    pub fn tail_frames(&self) -> usize {
        self.current.tail_frames()
    }

    fn is_audible(&self) -> bool {
        !matches!(self.successor, Successor::Ready(_))
    }

    fn retire(&self, processor: Box<Processor>, mut wake: impl FnMut()) -> Successor {
        self.workshop.hand_back(processor, self.current.stream());
        wake();
        Successor::None
    }
}

/// Swaps interleaved samples with those of one slice per channel.
fn trade(interleaved: &mut [f32], planes: &mut [&mut [f32]]) {
    let channels = planes.len();
    for (channel, plane) in planes.iter_mut().enumerate() {
        for (sample, frame) in plane.iter_mut().zip(interleaved.chunks_exact_mut(channels)) {
            std::mem::swap(sample, &mut frame[channel]);
        }
    }
}

#[cfg(test)]
mod tests {
    use clickmend_codec::signals::{Damage, music};
    use clickmend_codec::{Error, Mode, Settings};

    use super::*;

    fn mono(sample_rate: u32, mode: Mode) -> Setup {
        Setup {
            sample_rate,
            channels: 1,
            settings: Settings::new(mode),
        }
    }

    fn controls(mode: Mode) -> Controls {
        Controls {
            settings: Settings::new(mode),
            ..Controls::default()
        }
    }

    fn started(setup: Setup) -> (Switcher, Arc<Workshop>) {
        let workshop = Arc::new(Workshop::default());
        (Switcher::new(setup, Arc::clone(&workshop)), workshop)
    }

    #[test]
    fn the_reason_for_a_refusal_is_kept_until_the_settings_are_usable() {
        let (mut switcher, workshop) = started(mono(32_000, Mode::Protect));
        let refusal = || workshop.feed().stream().unwrap().refusal;
        assert_eq!(refusal(), Some(Error::AudibleParity(32_000)));

        switcher.follow(&controls(Mode::Repair), || workshop.work());
        assert_eq!(refusal(), None);

        switcher.follow(&controls(Mode::Protect), || workshop.work());
        assert_eq!(refusal(), Some(Error::AudibleParity(32_000)));
    }

    #[test]
    fn an_engine_ordered_before_a_change_of_sample_rate_is_not_used() {
        let (mut switcher, workshop) = started(mono(48_000, Mode::Repair));
        let protect = controls(Mode::Protect);
        let mut wakes = 0;
        for _ in 0..3 {
            switcher.follow(&protect, || wakes += 1);
        }
        assert_eq!(wakes, 1, "one order at a time");

        switcher.restart(mono(96_000, Mode::Repair));
        switcher.follow(&protect, || workshop.work());
        assert_eq!(switcher.current.setup(), mono(96_000, Mode::Protect));
    }

    #[test]
    fn an_engine_that_is_no_longer_wanted_when_it_arrives_is_not_used() {
        let (mut switcher, workshop) = started(mono(48_000, Mode::Repair));
        switcher.follow(&controls(Mode::Protect), || ());
        workshop.work();
        switcher.follow(&controls(Mode::Repair), || workshop.work());
        assert_eq!(switcher.current.setup(), mono(48_000, Mode::Repair));
        assert!(switcher.is_audible());
    }

    #[test]
    fn interleaved_buffers_give_the_engines_samples() {
        let mut clip = music(48_000, 0.5, 1);
        Damage::Spike.apply(&mut clip, 2);
        let mut expected = clip.samples.clone();
        let mut engine = Engine::new(48_000, 2, &Settings::default()).unwrap();
        engine.process_interleaved(&mut expected).unwrap();

        let (mut switcher, _) = started(Setup {
            channels: 2,
            ..mono(48_000, Mode::Repair)
        });
        for buffer in clip.samples.chunks_mut(2 * 333) {
            switcher.process_interleaved(buffer, &Controls::default());
        }
        assert!(clip.samples == expected);
    }
}
