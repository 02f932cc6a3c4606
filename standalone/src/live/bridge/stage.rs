//! The engine's place in the path, with the recorder's tap behind it.

use crate::live::meters::Meters;
use crate::live::processor::Processor;
use crate::live::record::Tap;

pub struct Stage {
    pub processor: Box<dyn Processor>,
    pub tap: Option<Tap>,
}

impl Stage {
    pub(super) fn run(&mut self, frames: &mut [f32], sample_rate: u32, meters: &Meters) {
        self.processor.process(frames, meters);
        let latency_seconds = self.processor.latency_frames() as f64 / f64::from(sample_rate);
        meters.engine_seconds.set(latency_seconds);
        if let Some(tap) = &mut self.tap {
            tap.write(frames);
        }
    }
}
