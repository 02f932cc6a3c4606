//! What the audio threads tell the status line, through atomics.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};

use clickmend_codec::{Engine, Interleave, Mode};

use crate::text::count;

/// The level that the meter shows for silence.
const FLOOR_DBFS: f32 = -120.0;
/// Stands for a stream that has no interleave although it should.
const NO_INTERLEAVE: usize = 1;

#[derive(Default)]
pub struct Meters {
    /// Gaps in the audio, whether a device or the queue between them had too much or too little.
    pub xruns: AtomicU64,
    /// Output samples that passed full scale.
    pub clipped: AtomicU64,
    pub input_callbacks: AtomicU64,
    pub output_callbacks: AtomicU64,
    /// The bits of an `f32`, which for positive values sort as the values do.
    peak: AtomicU32,
    repaired: AtomicU64,
    not_repaired: AtomicU64,
    locked: AtomicBool,
    /// The span that the stream really has, [`NO_INTERLEAVE`], or 0 while all is well.
    other_interleave: AtomicUsize,
}

impl Meters {
    /// Notes the engine's state and the samples that it has just put out.
    pub fn observe(&self, engine: &Engine, output: &[f32]) {
        let peak = output.iter().fold(0.0, |peak, x| x.abs().max(peak));
        self.peak.fetch_max(peak.to_bits(), Relaxed);
        let (totals, link) = (engine.totals(), engine.link_status());
        self.repaired.store(totals.events_repaired, Relaxed);
        self.not_repaired.store(totals.events_not_repaired, Relaxed);
        self.locked.store(link.locked, Relaxed);
        if let Some(actual) = link.other_interleave {
            let span = actual.map_or(NO_INTERLEAVE, Interleave::frames);
            self.other_interleave.store(span, Relaxed);
        }
    }

    /// The highest level since the last call.
    pub fn take_peak_dbfs(&self) -> f32 {
        let peak = f32::from_bits(self.peak.swap(0, Relaxed));
        (20.0 * peak.log10()).max(FLOOR_DBFS)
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

    /// The running counts, in words.
    pub fn counts(&self, mode: Mode) -> String {
        let mut parts = Vec::new();
        if mode == Mode::Restore {
            let locked = self.locked.load(Relaxed);
            parts.push(if locked { "locked" } else { "no parity" }.to_owned());
        }
        if mode != Mode::Protect {
            parts.push(format!("{} repaired", self.repaired.load(Relaxed)));
            parts.push(format!("{} left", self.not_repaired.load(Relaxed)));
        }
        parts.push(count(self.xruns.load(Relaxed), "xrun"));
        parts.push(format!("{} clipped", self.clipped.load(Relaxed)));
        parts.join(", ")
    }
}
