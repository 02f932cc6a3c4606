//! While Restore finds no blocks, it looks at the stream through other weaves, one per block.

use super::code::Code;
use super::grid::{GridSearch, SEARCHED};
use super::interleave::{LANES, Loom, Weave};
use crate::sample;

/// A weave that shows a hint of a codeword is tried for this many more blocks.
const PATIENCE: usize = 4;
/// The score that proves a weave: more than any one block can give.
const PROOF: f64 = 13.0;

pub struct Probe {
    weaves: Vec<Weave>,
    current: usize,
    blocks_left: usize,
    search: GridSearch,
}

impl Probe {
    /// Tries each of these spans from every first lane.
    pub fn new(spans: impl Iterator<Item = usize>) -> Self {
        let weaves = |span| {
            (0..if span == 0 { 1 } else { LANES }).map(move |first_lane| Weave { span, first_lane })
        };
        Self {
            weaves: spans.flat_map(weaves).collect(),
            current: 0,
            blocks_left: 0,
            search: GridSearch::new(),
        }
    }

    /// Call it once per block. Returns a weave once it is proven.
    pub fn step(&mut self, code: &Code, loom: &Loom) -> Option<Weave> {
        let weave = self.weaves[self.current];
        let mut samples = [0.0; SEARCHED];
        loom.deinterleave(weave, &mut samples);
        match self.search.search(code, &samples.map(sample::widen)) {
            Some(candidate) if candidate.score > PROOF => return Some(weave),
            Some(candidate) if candidate.score > 1.0 && self.blocks_left == 0 => {
                self.blocks_left = PATIENCE
            }
            Some(candidate) if candidate.score > PROOF / 3.0 => {}
            _ => self.blocks_left = self.blocks_left.saturating_sub(1),
        }
        if self.blocks_left == 0 {
            self.current = (self.current + 1) % self.weaves.len();
            self.search = GridSearch::new();
        }
        None
    }

    pub fn reset(&mut self) {
        (self.current, self.blocks_left, self.search) = (0, 0, GridSearch::new());
    }
}
