//! Changes engines under running audio: order a new one, fade out, swap, fade in.

use std::sync::Arc;

use clickmend_codec::Settings;

use super::processor::{Processor, Setup};
use super::workshop::{Job, Workshop};

enum Successor {
    None,
    Ordered,
    /// Waiting for the present processor to fade out.
    Ready(Box<Processor>),
}

/// Apart from [`new`](Self::new) and [`restart`](Self::restart), it never allocates, frees or locks.
pub struct Switcher {
    current: Box<Processor>,
    successor: Successor,
    workshop: Arc<Workshop>,
}

impl Switcher {
    pub fn new(setup: Setup, workshop: Arc<Workshop>) -> Self {
        Self {
            current: Box::new(Processor::new(setup)),
            successor: Successor::None,
            workshop,
        }
    }

    /// Starts afresh with a setup, while the audio is stopped.
    pub fn restart(&mut self, setup: Setup) {
        if !setup.shares_engine_with(self.current.setup()) {
            *self.current = Processor::new(setup);
        }
        self.current.set_sensitivity(setup.settings.sensitivity);
        self.current.reset();
        self.workshop.status().set_refusal(self.current.refusal());
    }

    /// Takes a step towards the settings. Call it before each [`process`](Self::process), and have
    /// another thread give each job to [`Workshop::run`]. The latency may change here.
    pub fn follow(&mut self, settings: Settings, mut send: impl FnMut(Job)) {
        let wanted = Setup {
            settings,
            ..self.current.setup()
        };
        let outdated = !wanted.shares_engine_with(self.current.setup());
        if outdated && matches!(self.successor, Successor::None) {
            self.successor = Successor::Ordered;
            send(Job::Build(wanted));
        }
        if let Some(built) = self.workshop.collect() {
            self.successor = Successor::Ready(built);
        }
        self.successor = match std::mem::replace(&mut self.successor, Successor::None) {
            // The settings or the sample rate moved on while it was being built.
            Successor::Ready(next) if !outdated || !wanted.shares_engine_with(next.setup()) => {
                self.retire(next, send)
            }
            Successor::Ready(mut next)
                if self.current.is_faded_out() || !self.current.is_running() =>
            {
                if self.current.is_running() {
                    next.fade_in();
                }
                let old = std::mem::replace(&mut self.current, next);
                self.retire(old, send)
            }
            waiting => waiting,
        };
        self.current.set_sensitivity(settings.sensitivity);
    }

    /// Processes one slice per channel in place.
    pub fn process(&mut self, buffer: &mut [&mut [f32]], bypassed: bool) {
        let audible = !matches!(self.successor, Successor::Ready(_));
        self.current.process(buffer, bypassed, audible);
    }

    pub fn reset(&mut self) {
        self.current.reset();
    }

    pub fn latency_frames(&self) -> usize {
        self.current.latency_frames()
    }

    pub fn tail_frames(&self) -> usize {
        self.current.tail_frames()
    }

    fn retire(&self, processor: Box<Processor>, mut send: impl FnMut(Job)) -> Successor {
        self.workshop.hand_back(processor);
        send(Job::Tidy(self.current.refusal()));
        Successor::None
    }
}

#[cfg(test)]
mod tests {
    use clickmend_codec::{Error, Mode};

    use super::*;

    fn mono(sample_rate: u32, mode: Mode) -> Setup {
        Setup {
            sample_rate,
            channels: 1,
            settings: Settings::new(mode),
        }
    }

    fn started(setup: Setup) -> (Switcher, Arc<Workshop>) {
        let workshop = Arc::new(Workshop::default());
        let mut switcher = Switcher::new(setup, Arc::clone(&workshop));
        switcher.restart(setup);
        (switcher, workshop)
    }

    #[test]
    fn the_reason_for_a_refusal_is_kept_until_the_settings_are_usable() {
        let (mut switcher, workshop) = started(mono(32_000, Mode::Protect));
        let refusal = Some(Error::AudibleParity(32_000));
        assert_eq!(workshop.status().refusal(), refusal);

        switcher.follow(Settings::new(Mode::Repair), |job| workshop.run(job));
        assert_eq!(workshop.status().refusal(), None);

        switcher.follow(Settings::new(Mode::Protect), |job| workshop.run(job));
        assert_eq!(workshop.status().refusal(), refusal);
    }

    #[test]
    fn an_engine_ordered_before_a_change_of_sample_rate_is_not_used() {
        let (mut switcher, workshop) = started(mono(48_000, Mode::Repair));
        let protect = Settings::new(Mode::Protect);
        let mut jobs = Vec::new();
        for _ in 0..3 {
            switcher.follow(protect, |job| jobs.push(job));
        }
        assert_eq!(jobs.len(), 1, "one order at a time");

        switcher.restart(mono(96_000, Mode::Repair));
        workshop.run(jobs[0]);
        switcher.follow(protect, |job| workshop.run(job));
        assert_eq!(switcher.current.setup(), mono(96_000, Mode::Repair));
        switcher.follow(protect, |job| workshop.run(job));
        assert_eq!(switcher.current.setup(), mono(96_000, Mode::Protect));
    }
}
