//! What the audio threads and the rest tell each other, through atomics.

use std::fmt::{self, Display};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use clickmend_codec::{Engine, Interleave};

use super::lock_free::AtomicF64;

/// The level that the meter shows for silence.
const FLOOR_DBFS: f64 = -120.0;
/// Stands for a stream that has no interleave although it should.
const NO_INTERLEAVE: usize = 1;
/// Both devices and the queue may report one stall. Reports as close as this are one xrun.
const XRUN_SECONDS: f64 = 0.1;

/// The meters of one connection.
#[derive(Default)]
pub struct Meters {
    /// Set from outside, to silence the output.
    pub muted: AtomicBool,
    /// Output samples that passed full scale.
    pub clipped: AtomicU64,
    pub input_callbacks: AtomicU64,
    pub output_callbacks: AtomicU64,
    pub peak: AtomicF64,
    pub input_seconds: AtomicF64,
    pub engine_seconds: AtomicF64,
    /// Zero until audio has come through.
    pub buffer_seconds: AtomicF64,
    pub output_seconds: AtomicF64,
    pub locked: AtomicBool,
    xruns: AtomicU64,
    next_xrun_seconds: AtomicF64,
    repaired: AtomicU64,
    not_repaired: AtomicU64,
    /// The span that the stream really has, [`NO_INTERLEAVE`], or 0 while all is well.
    other_interleave: AtomicUsize,
}

#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub repaired: u64,
    pub not_repaired: u64,
    pub xruns: u64,
    pub clipped: u64,
}

/// The time from the input's socket to the output's, as far as the devices report their part.
#[derive(Clone, Copy, Debug)]
pub struct Delay {
    pub devices_ms: f64,
    pub buffer_ms: f64,
    pub engine_ms: f64,
}

impl Meters {
    pub fn observe(&self, engine: &Engine) {
        let (totals, link) = (engine.totals(), engine.link_status());
        self.repaired.store(totals.events_repaired, Relaxed);
        self.not_repaired.store(totals.events_not_repaired, Relaxed);
        self.locked.store(link.locked, Relaxed);
        if let Some(actual) = link.other_interleave {
            let span = actual.map_or(NO_INTERLEAVE, Interleave::frames);
            self.other_interleave.store(span, Relaxed);
        }
    }

    pub fn count_xrun(&self, now: f64) {
        if now >= self.next_xrun_seconds.get() {
            self.next_xrun_seconds.set(now + XRUN_SECONDS);
            self.xruns.fetch_add(1, Relaxed);
        }
    }

    /// The highest level since the last call.
    pub fn take_peak_dbfs(&self) -> f64 {
        (20.0 * self.peak.take().log10()).max(FLOOR_DBFS)
    }

    /// As in [`clickmend_codec::LinkStatus`].
    pub fn other_interleave(&self) -> Option<Option<Interleave>> {
        let span = self.other_interleave.load(Relaxed);
        (span != 0).then(|| Interleave::new(span).ok())
    }

    /// How often the input and the output have called.
    pub fn callbacks(&self) -> [u64; 2] {
        [&self.input_callbacks, &self.output_callbacks].map(|calls| calls.load(Relaxed))
    }

    /// The counts, on top of those of earlier connections.
    pub fn counts_after(&self, earlier: Counts) -> Counts {
        Counts {
            repaired: earlier.repaired + self.repaired.load(Relaxed),
            not_repaired: earlier.not_repaired + self.not_repaired.load(Relaxed),
            xruns: earlier.xruns + self.xruns.load(Relaxed),
            clipped: earlier.clipped + self.clipped.load(Relaxed),
        }
    }

    /// `None` until audio has come through.
    pub fn delay(&self) -> Option<Delay> {
        let delay = Delay {
            devices_ms: 1e3 * (self.input_seconds.get() + self.output_seconds.get()),
            buffer_ms: 1e3 * self.buffer_seconds.get(),
            engine_ms: 1e3 * self.engine_seconds.get(),
        };
        (delay.buffer_ms > 0.0).then_some(delay)
    }
}

impl Delay {
    pub fn total_ms(self) -> f64 {
        self.devices_ms + self.buffer_ms + self.engine_ms
    }
}

impl Display for Delay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:.1} ms (devices {:.1}, buffer {:.1}, engine {:.1})",
            self.total_ms(),
            self.devices_ms,
            self.buffer_ms,
            self.engine_ms
        )
    }
}
