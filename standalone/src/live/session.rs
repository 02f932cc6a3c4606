//! Keeps the devices connected for as long as the command runs, and says what happens to them.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Error, Result, anyhow, bail};
use clickmend_codec::Mode;

use super::connection::Connection;
use super::devices::{Feedback, Opened, Wanted, Wish};
use super::meters::{Counts, Delay};
use super::processor::Supplier;
use super::record::Recorder;
use super::status::{self, Status};
use super::watchdog::Watchdog;
use crate::{interrupt, summary};

/// How often the devices are looked at, and Ctrl-C is noticed.
const TICK: Duration = Duration::from_millis(50);
const TICKS_PER_SECOND: u32 = 20;
/// A device that has not called for this long has stopped.
const PATIENCE_TICKS: u32 = 5 * TICKS_PER_SECOND;
/// For how long the end of the command waits for the devices to close.
const CLOSING_TICKS: u32 = 2 * TICKS_PER_SECOND;
/// Opening may have to wake a server, or a wireless device.
const OPENING_TICKS: u32 = 20 * TICKS_PER_SECOND;
/// Time to read the warning about feedback and act on it, with the output silent.
const WARNING_SECONDS: u32 = 3;
/// For how long the window shows that warning.
const NOTICE_TICKS: u32 = 15 * TICKS_PER_SECOND;

enum Phase {
    Opening,
    Running(Box<Running>),
    /// The last connection closes, and then there is a pause of so many ticks.
    Waiting(u32),
}

struct Running {
    opened: Opened,
    watchdog: Watchdog,
    silent_ticks: u32,
    has_told_delay: bool,
}

pub struct Session {
    wish: Wish,
    supplier: Arc<dyn Supplier>,
    record: Option<PathBuf>,
    recorder: Option<Recorder>,
    connection: Connection,
    phase: Phase,
    ticks_in_phase: u32,
    /// When the devices first ran.
    started: Option<Instant>,
    duration: Option<Duration>,
    /// Of the connections that have ended.
    earlier: Counts,
    delay: Option<Delay>,
    /// Why there is no sound.
    trouble: Option<String>,
    feedback: Option<Feedback>,
    recorder_warning: Option<String>,
}

impl Session {
    /// Returns when the devices run. At the start, a device that cannot be used is an error.
    pub fn start(
        wish: Wish,
        supplier: Arc<dyn Supplier>,
        record: Option<PathBuf>,
        duration: Option<Duration>,
    ) -> Result<Self> {
        let mut session = Self {
            connection: Connection::open(wish.clone(), supplier.clone(), record.is_some())?,
            wish,
            supplier,
            record,
            recorder: None,
            phase: Phase::Opening,
            ticks_in_phase: 0,
            started: None,
            duration,
            earlier: Counts::default(),
            delay: None,
            trouble: None,
            feedback: None,
            recorder_warning: None,
        };
        while session.started.is_none() && session.tick()? {}
        Ok(session)
    }

    /// Waits a moment and sees to everything. False when it is time to stop.
    pub fn tick(&mut self) -> Result<bool> {
        std::thread::sleep(TICK);
        if interrupt::requested() || self.duration.is_some_and(|all| self.elapsed() >= all) {
            return Ok(false);
        }
        self.ticks_in_phase = self.ticks_in_phase.saturating_add(1);
        match self.phase {
            Phase::Opening => self.await_opening()?,
            Phase::Running(_) => self.watch()?,
            Phase::Waiting(pause) if self.ticks_in_phase >= pause => self.retry()?,
            Phase::Waiting(_) => {}
        }
        while let Some(warning) = self.recorder.as_ref().and_then(Recorder::next_warning) {
            status::warn(&warning);
            self.recorder_warning = Some(warning);
        }
        Ok(true)
    }

    /// Goes on with other devices, or another kind of processor.
    #[cfg(all(feature = "window", not(test)))]
    pub fn change(&mut self, wish: Wish, supplier: Arc<dyn Supplier>) {
        (self.wish, self.supplier) = (wish, supplier);
        self.trouble = None;
        self.disconnect(0);
    }

    /// Once devices have been opened, it names exactly those.
    #[cfg(all(feature = "window", not(test)))]
    pub fn wish(&self) -> &Wish {
        &self.wish
    }

    pub fn status(&self) -> Status {
        let meters = match &self.phase {
            Phase::Running(running) => Some(&running.opened.meters),
            _ => None,
        };
        let mode = self.supplier.mode();
        let is_fresh = meters.is_some() && self.ticks_in_phase < NOTICE_TICKS;
        let feedback = self.feedback.filter(|_| is_fresh);
        let feedback = feedback.map(|feedback| feedback.warning().to_owned());
        Status {
            elapsed: self.elapsed(),
            peak_dbfs: meters.map(|meters| meters.take_peak_dbfs()),
            locked: (meters.filter(|_| mode == Mode::Restore)).map(|m| m.locked.load(Relaxed)),
            counts: meters.map_or(self.earlier, |meters| meters.counts_after(self.earlier)),
            shows_repairs: self.supplier.counts_repairs(),
            delay: self.delay,
            notice: (self.trouble.clone().or(self.recorder_warning.clone())).or(feedback),
        }
    }

    /// Completes the recording, closes the devices and prints the totals.
    pub fn finish(mut self) -> Result<()> {
        self.disconnect(0);
        let recorded = self.recorder.take().map(Recorder::finish).transpose();
        for _ in 0..CLOSING_TICKS {
            if !self.connection.is_closed() {
                std::thread::sleep(TICK);
            }
        }
        status::tell(self.status().summary());
        recorded?.into_iter().for_each(status::tell);
        Ok(())
    }

    fn elapsed(&self) -> Duration {
        self.started.map_or(Duration::ZERO, |at| at.elapsed())
    }

    fn await_opening(&mut self) -> Result<()> {
        let error = match self.connection.outcome() {
            Some(Ok(opened)) => return self.begin(opened),
            Some(Err(error)) => error,
            None if self.ticks_in_phase < OPENING_TICKS => return Ok(()),
            None => anyhow!("the audio devices do not answer"),
        };
        if self.started.is_none() {
            return Err(error);
        }
        self.fail(&error);
        Ok(())
    }

    fn begin(&mut self, mut opened: Opened) -> Result<()> {
        match (opened.reel.take().zip(self.record.as_ref()), &self.recorder) {
            (Some((reel, _)), Some(recorder)) => recorder.load(reel),
            (Some((reel, path)), None) => self.recorder = Some(Recorder::start(path, reel)?),
            (None, _) => {}
        }
        // Whatever becomes the default later, or matches the name, these are the ones to wait for.
        self.wish.host = Some(opened.host);
        self.wish.input = Wanted::Exactly(opened.input.clone());
        self.wish.output = Wanted::Exactly(opened.output.clone());

        let description = &opened.description;
        status::tell(match (self.started, self.trouble.take()) {
            (None, _) => format!("{description}. Ctrl-C stops."),
            (_, Some(_)) => format!("Reconnected. {description}."),
            (_, None) => format!("{description}."),
        });
        self.started.get_or_insert_with(Instant::now);
        self.feedback = Feedback::between(&opened.input, &opened.output);
        let mut silent_ticks = 0;
        match self.feedback {
            Some(feedback @ Feedback::Likely) => {
                let warning = feedback.warning();
                status::warn(format!("{warning}. Sound starts in {WARNING_SECONDS} s"));
                silent_ticks = WARNING_SECONDS * TICKS_PER_SECOND;
            }
            Some(feedback) => status::warn(feedback.warning()),
            None => {}
        }
        self.enter(Phase::Running(Box::new(Running {
            opened,
            watchdog: Watchdog::default(),
            silent_ticks,
            has_told_delay: false,
        })));
        Ok(())
    }

    fn watch(&mut self) -> Result<()> {
        let Phase::Running(running) = &mut self.phase else {
            return Ok(());
        };
        let (opened, ticks) = (&running.opened, self.ticks_in_phase);
        if let Err(error) = running.watchdog.check(opened, PATIENCE_TICKS) {
            self.fail(&error);
            return Ok(());
        }
        if let Some(actual) = opened.meters.other_interleave() {
            bail!(summary::wrong_interleave(actual));
        }
        let is_silent = ticks <= running.silent_ticks;
        opened.meters.muted.store(is_silent, Relaxed);
        self.delay = opened.meters.delay();
        let is_settled = !is_silent && ticks >= TICKS_PER_SECOND;
        if let Some(delay) = self.delay.filter(|_| is_settled && !running.has_told_delay) {
            running.has_told_delay = true;
            status::tell(format!("Playing, with a delay of {delay}."));
        }
        if opened.layout.engine_is_last(self.supplier.mode()) != opened.engine_is_last {
            self.disconnect(0);
        }
        Ok(())
    }

    /// There is one connection at a time, so a driver that hangs holds one thread and no more.
    fn retry(&mut self) -> Result<()> {
        if self.connection.is_closed() {
            let (wish, supplier) = (self.wish.clone(), self.supplier.clone());
            self.connection = Connection::open(wish, supplier, self.record.is_some())?;
            self.enter(Phase::Opening);
        }
        Ok(())
    }

    /// Reports a cause once, however often it comes up in a row.
    fn fail(&mut self, error: &Error) {
        let cause = format!("{error:#}");
        let trouble = format!("{}. Trying again every second", cause.trim_end_matches('.'));
        if self.trouble.as_ref() != Some(&trouble) {
            status::warn(&trouble);
        }
        self.trouble = Some(trouble);
        self.disconnect(TICKS_PER_SECOND);
    }

    fn disconnect(&mut self, pause_ticks: u32) {
        if let Phase::Running(running) = &self.phase {
            self.earlier = running.opened.meters.counts_after(self.earlier);
        }
        self.connection.close();
        self.enter(Phase::Waiting(pause_ticks));
    }

    fn enter(&mut self, phase: Phase) {
        (self.phase, self.ticks_in_phase) = (phase, 0);
    }
}
