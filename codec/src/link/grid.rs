//! Finds where the blocks begin, in a stream that has no header.
//!
//! A window of 128 samples of ordinary audio, taken as periodic, has a jump where its end meets its
//! start, and that jump leaks into the parity bins. An undamaged codeword has the same jump and no
//! leak. That contrast does not depend on gain or polarity, and an empty top octave cannot fake it.

use super::code::{CHECKS, Code};
use crate::BLOCK;
use crate::math::dot;

/// Samples that one search reads: a block of starts, a block after the last, and one before the first.
pub const SEARCHED: usize = 2 * BLOCK + 1;
/// Ordinary audio stays under this contrast nearly always.
const ORDINARY: f64 = 8.0;
/// The most that one block adds to a score, which is a sum of logarithms of contrast.
const MOST_CREDIT: f64 = 12.0;
/// What is left of a score after one block.
const RETENTION: f64 = 0.85;

/// A start that has often been a codeword's.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// The start, counted from the second sample of the searched audio.
    pub offset: usize,
    pub score: f64,
    /// The syndrome's energy there in this search.
    pub energy: f64,
}

pub struct GridSearch {
    scores: [f64; BLOCK],
}

impl GridSearch {
    pub fn new() -> Self {
        Self {
            scores: [0.0; BLOCK],
        }
    }

    /// Scores all starts in `audio`, which has moved on by one block since the last call. Returns
    /// the best of those that looked like a codeword this time.
    pub fn search(&mut self, code: &Code, audio: &[f64]) -> Option<Candidate> {
        let audio = &audio[..SEARCHED];
        let mut syndrome = code.syndrome(&audio[1..]);
        let mut best: Option<Candidate> = None;
        for (offset, score) in self.scores.iter_mut().enumerate() {
            let (before, first) = (audio[offset], audio[offset + 1]);
            let (last, after) = (audio[offset + BLOCK], audio[offset + BLOCK + 1]);
            // The jump must show from both sides and inside, or the edge of a silence would pass.
            let jump = ((last - before) * (after - first)).min((last - first).powi(2));
            let leak = jump * CHECKS as f64 / (4 * BLOCK) as f64;
            *score *= RETENTION;
            // Three checks rule out most starts.
            if leak > ORDINARY * (syndrome[0].powi(2) + syndrome[9].powi(2) + syndrome[16].powi(2))
            {
                let energy = dot(&syndrome, &syndrome);
                if leak > ORDINARY * energy {
                    *score += (leak / (ORDINARY * energy)).ln().min(MOST_CREDIT);
                    if best.is_none_or(|best| *score > best.score) {
                        best = Some(Candidate {
                            offset,
                            score: *score,
                            energy,
                        });
                    }
                }
            } else if *score < 1e-3 {
                *score = 0.0;
            }
            // Sliding on rotates each bin's phase, which leaves the energy as it is.
            for (check, entry) in syndrome.iter_mut().zip(code.column(offset)) {
                *check += (after - first) * entry;
            }
        }
        best
    }
}
