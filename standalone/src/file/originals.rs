//! Lines the input up with the output. That keeps 32-bit integer and 64-bit float samples exact,
//! although the engine works in `f32`, and shows what was removed.

use std::collections::VecDeque;

use clickmend_codec::Interleave;

/// An interleaved stream sends frame t at t + (t mod `LANES`)·N.
const LANES: usize = 8;

/// The input samples whose output is still to come.
pub struct Originals {
    waiting: VecDeque<f64>,
    channels: usize,
    /// N frames, in samples, or 0 without an interleave.
    span_samples: usize,
    /// The lane of the next output frame.
    lane: usize,
}

impl Originals {
    pub fn new(channels: usize, interleave: Option<Interleave>) -> Self {
        Self {
            waiting: VecDeque::new(),
            channels,
            span_samples: interleave.map_or(0, Interleave::frames) * channels,
            lane: 0,
        }
    }

    pub fn remember(&mut self, input: &[f64]) {
        self.waiting.extend(input);
    }

    /// Swaps each sample that the engine left alone for the one that it was narrowed from, and
    /// replaces `before` with the input sample of every output sample.
    pub fn put_back(&mut self, output: &mut [f64], before: &mut Vec<f64>) {
        let lanes = if self.span_samples == 0 { 1 } else { LANES };
        before.clear();
        for frame in output.chunks_exact_mut(self.channels) {
            for sample in frame {
                let index = before.len();
                let sent = |lane| self.waiting.get(index + lane % LANES * self.span_samples);
                // The expected lane comes first. Another is right if the stream has lost frames.
                let found = (self.lane..self.lane + lanes).find_map(|lane| {
                    let original = *sent(lane)?;
                    let untouched = (original as f32).to_bits() == (*sample as f32).to_bits();
                    untouched.then_some((lane, original))
                });
                if let Some(found) = found {
                    (self.lane, *sample) = found;
                }
                before.push(sent(self.lane).copied().unwrap_or(0.0));
            }
            self.lane = (self.lane + 1) % LANES;
        }
        self.waiting.drain(..output.len().min(self.waiting.len()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn untouched_samples_come_back_exactly_from_a_stream_joined_in_any_lane() {
        let span = Interleave::new(128).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let sent: Vec<f64> = (0..4000).map(|_| rng.f64()).collect();
        for first_lane in 0..LANES {
            let source = |n: usize| n + (n / 2 + first_lane) % LANES * 2 * span.frames();
            let mut expected: Vec<f64> = (0..2000).map(|n| sent[source(n)]).collect();
            let input = expected.clone();
            expected[777] = -0.5;
            let mut output: Vec<f64> = expected.iter().map(|&x| f64::from(x as f32)).collect();

            let mut originals = Originals::new(2, Some(span));
            originals.remember(&sent);
            let mut before = Vec::new();
            for (output, input) in output.chunks_mut(74).zip(input.chunks(74)) {
                originals.put_back(output, &mut before);
                assert!(before == input);
            }
            assert!(output == expected);
        }
    }
}
