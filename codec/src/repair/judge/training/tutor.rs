//! Runs Repair on audio whose clean version is known, and notes what each proposed repair is worth.

use std::f64::consts::TAU;

use crate::Settings;
use crate::engine::Stage;
use crate::repair::judge::{Case, Clues, Judge, Network};
use crate::repair::{Repair, Spans};
use crate::report::Log;
use crate::track::Track;

/// The corners of a band-pass that stands in for A-weighting.
const BAND_HZ: [f64; 2] = [740.0, 9000.0];
/// A repair must remove this much weighted energy, in samples of the music, to be worth making.
const WORTHWHILE: f64 = 0.004;

/// One proposed repair.
#[derive(Clone, Copy)]
pub struct Example {
    pub(super) clues: Clues,
    /// The weighted error energy that it removes beyond a worthwhile minimum, in samples of the
    /// music at 44.1 kHz. Harm is negative.
    pub benefit: f32,
}

/// A mono or stereo clip, interleaved, without and with damage.
pub struct Lesson<'a> {
    /// Frames per second.
    pub sample_rate: u32,
    /// One or two.
    pub channels: usize,
    /// The music alone.
    pub clean: &'a [f32],
    /// What Repair is given.
    pub damaged: &'a [f32],
}

impl Lesson<'_> {
    /// Repairs the clip as `network` decides, or with none as the truth does. Returns every proposed
    /// repair, and the output without its latency or the part that is still inside at the end.
    pub fn run(&self, settings: &Settings, network: Option<&Network>) -> (Vec<Example>, Vec<f32>) {
        let spans = Spans::new(self.sample_rate, settings);
        let channel = |index| {
            self.clean
                .iter()
                .skip(index)
                .step_by(self.channels)
                .map(|&x| f64::from(x))
        };
        let energy: f64 = (0..self.channels)
            .map(|index| self.weighted_energy(channel(index)))
            .sum();
        let frames = self.clean.len() / self.channels;
        let tutor = Tutor {
            lesson: self,
            network,
            unit: (energy + f64::MIN_POSITIVE) / frames as f64 * spans.rate / 44_100.0,
            examples: Vec::new(),
        };
        let mut repair = Repair::with_judge(spans, self.channels, settings, 0, tutor);
        let (mut step, mut log) = (vec![0.0; spans.step * self.channels], Log::new());
        let mut output = Vec::with_capacity(self.damaged.len());
        let place = |index: usize| index % self.channels * spans.step + index / self.channels;
        for input in self.damaged.chunks_exact(step.len()) {
            input
                .iter()
                .enumerate()
                .for_each(|(index, &x)| step[place(index)] = x);
            repair.process(&mut step, &mut log);
            output.extend((0..step.len()).map(|index| step[place(index)]));
        }
        output.drain(..output.len().min(spans.delay * self.channels));
        (repair.clicks.judge.examples, output)
    }

    fn weighted_energy(&self, values: impl Iterator<Item = f64>) -> f64 {
        let [slow, fast] =
            BAND_HZ.map(|hertz| 1.0 - (-TAU * hertz / f64::from(self.sample_rate)).exp());
        let (mut bass, mut band) = (0.0, 0.0);
        let weigh = |value: f64| {
            bass += slow * (value - bass);
            band += fast * (value - bass - band);
            band * band
        };
        values.map(weigh).sum()
    }
}

struct Tutor<'a> {
    lesson: &'a Lesson<'a>,
    network: Option<&'a Network>,
    /// The music's weighted energy in 1/44100 s.
    unit: f64,
    examples: Vec<Example>,
}

impl Judge for Tutor<'_> {
    fn score(&mut self, case: &Case) -> f32 {
        /// Samples on each side that let the weighting settle.
        const MARGIN: usize = 15;
        let (lesson, span) = (self.lesson, case.estimate.span());
        let error = |component: usize, repair: f64| {
            lesson.weighted_energy((span.start - MARGIN..span.end + MARGIN).map(|index| {
                let in_channel = |(channel, track): (usize, &Track)| {
                    let clean = lesson
                        .clean
                        .get(track.frame(index).max(0) as usize * lesson.channels + channel);
                    case.mix.weight(component, channel)
                        * (track.mended()[index] - f64::from(*clean.unwrap_or(&0.0)))
                };
                let damage = case.estimate.wave.get(index.wrapping_sub(span.start));
                case.tracks.iter().enumerate().map(in_channel).sum::<f64>()
                    - repair * damage.unwrap_or(&0.0)
            }))
        };
        let mut removed = error(case.component, 0.0) - error(case.component, 1.0);
        if case.follower != 0.0 {
            removed += error(1 - case.component, 0.0) - error(1 - case.component, case.follower);
        }
        let benefit = (removed / self.unit - WORTHWHILE) as f32;
        self.examples.push(Example {
            clues: case.clues,
            benefit,
        });
        match self.network {
            Some(network) => network.evaluate(&case.clues),
            None => 10f32.copysign(benefit),
        }
    }
}
