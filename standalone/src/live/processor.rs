//! What does the processing: a bare engine, or the window's engine with its controls.

use anyhow::Result;
use clickmend_codec::{Engine, Mode, Settings};

use super::bridge::Layout;
use super::meters::Meters;

/// Runs in a callback, so it never allocates, locks or waits.
pub trait Processor: Send {
    /// Processes whole interleaved frames in place.
    fn process(&mut self, frames: &mut [f32], meters: &Meters);

    fn latency_frames(&self) -> usize;
}

/// Makes a processor each time that the devices are opened.
pub trait Supplier: Send + Sync {
    /// The mode that is wanted at present.
    fn mode(&self) -> Mode;

    /// A processor for the place that `mode` has in `layout`.
    fn build(&self, layout: &Layout, mode: Mode) -> Result<Box<dyn Processor>>;

    /// Whether its processors count their repairs in the meters.
    fn counts_repairs(&self) -> bool;
}

impl Processor for Engine {
    fn process(&mut self, frames: &mut [f32], meters: &Meters) {
        // Only a part of a frame is refused, and the bridge passes none.
        let _ = self.process_interleaved(frames);
        meters.observe(self);
    }

    fn latency_frames(&self) -> usize {
        Engine::latency_frames(self)
    }
}

impl Supplier for Settings {
    fn mode(&self) -> Mode {
        self.mode
    }

    fn build(&self, layout: &Layout, mode: Mode) -> Result<Box<dyn Processor>> {
        let engine = Engine::new(layout.engine_rate(mode), layout.channels(), self)?;
        Ok(Box::new(engine))
    }

    fn counts_repairs(&self) -> bool {
        self.mode != Mode::Protect
    }
}
