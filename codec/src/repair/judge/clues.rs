//! What the judge is told about a suspect. Every clue is a ratio, so none depends on the level.

use std::ops::Range;

use super::pulses::find_trains;
use super::record::Counts;
use crate::math::{difference_power, dot, peak, power};
use crate::repair::explain::{Disturbance, Explainer, Shape};
use crate::repair::spans::Spans;
use crate::repair::split::Split;
use crate::repair::view::View;
use crate::track::Track;

/// Told of a higher rate than this, the judge leaves too many of a disc's dull clicks.
const HIGHEST_RATE: f64 = 96_000.0;

/// Everything about a suspect but the view that it is in.
pub struct Scene<'a> {
    pub spans: &'a Spans,
    pub tracks: &'a [Track],
    pub disturbance: &'a Disturbance,
    pub explainer: &'a Explainer,
    pub shape: Shape,
    /// The other component of a pair.
    pub other: Option<&'a View>,
    pub component: usize,
    pub split: Split,
    /// Whether this is what a repair of the other component has left.
    pub is_leftover: bool,
    /// The square of the largest error that was left alone lately.
    pub lasting_peak: f64,
    pub recent: Counts,
}

/// The network's input. Changing a clue means fitting the network again.
#[derive(Clone, Copy)]
pub struct Clues(pub [f32; Self::COUNT]);

impl Clues {
    pub const COUNT: usize = 56;

    /// Subtracts the estimate from `view`, and describes the suspect and what is left.
    pub fn subtract_and_gather(
        view: &mut View,
        scene: &Scene,
        scratch: &mut [Vec<f64>; 3],
    ) -> Self {
        let Scene {
            spans,
            disturbance,
            explainer,
            shape,
            ..
        } = *scene;
        let estimate = explainer.estimate(shape);
        let (core, variance, floor) = (disturbance.span.clone(), view.variance(), view.floor);
        let ratio = |a: f64, b: f64| ((a + floor) / (b + floor)).ln().clamp(-12.0, 16.0) / 4.0;
        let compress = |nats: f64| nats.clamp(-1e6, 1e6).asinh() / 4.0;
        // The stretch between two distances from the suspect, in segments.
        let earlier = |near: usize, far: usize| {
            core.start - (far * spans.segment).min(core.start - view.first)
                ..core.start - near * spans.segment
        };
        let later = |near: usize, far: usize| {
            let end = (core.end + far * spans.segment).min(spans.length);
            (core.end + near * spans.segment).min(end - spans.segment / 2)..end
        };
        let (just_before, before, past) = (earlier(0, 1), earlier(0, 5), earlier(0, 100));
        let (just_after, soon_after, after, future) =
            (later(0, 1), later(1, 3), later(0, 5), later(0, 100));

        let [ending, beginning] = find_trains(view, scene, scratch);
        let highest = view.residual[disturbance.peak].powi(2);
        let disturbed = power(&view.residual[core.clone()]);
        let loud = difference_power(&view.signal[core.start - 1..core.end]);
        let excitation = excitation_evidence(&view.residual[core.clone()], variance);

        view.add(-1.0, estimate.start, &estimate.wave);
        let error = |range: &Range<usize>| power(&view.residual[range.clone()]);
        let error_peak = |range: &Range<usize>| peak(&view.residual[range.clone()]).powi(2);
        let level = |range: &Range<usize>| power(&view.signal[range.clone()]);
        let treble = |range: &Range<usize>| difference_power(&view.signal[range.clone()]);
        let wave_peak = peak(&estimate.wave).powi(2);
        let wave_energy = dot(&estimate.wave, &estimate.wave);
        let wave_treble = difference_power(&estimate.wave) * estimate.wave.len() as f64
            + estimate.wave[0].powi(2);
        let margin =
            |rival: Shape| compress(estimate.evidence - explainer.estimate(rival).evidence);
        let milliseconds = |frames: f64| (1e3 * frames / spans.rate).max(0.01).ln() / 2.0;
        let tally = |count: u32| f64::from(count).ln_1p() / 2.0;
        let in_other = |clue: &dyn Fn(&View) -> f64| scene.other.map_or(0.0, clue);

        let clues: [f64; Self::COUNT] = [
            // How well the damage explains the disturbance, and how well the music's excitation does.
            compress(estimate.evidence),
            compress(estimate.evidence - excitation),
            estimate.evidence.min(2.0 * excitation) / excitation.max(1.0),
            margin(Shape::Burst),
            margin(Shape::Ring),
            margin(Shape::Shaped),
            ratio(highest, variance),
            ratio(disturbed, variance),
            ratio(error(&core), variance) * 2.0,
            ratio(loud, treble(&(core.start - 1..core.end))),
            // The damage's size and shape.
            f64::from(shape == Shape::Burst),
            f64::from(shape == Shape::Ring),
            milliseconds(estimate.wave.len() as f64),
            ratio(wave_peak, level(&past)),
            ratio(wave_peak, level(&after)),
            ratio(wave_treble, treble(&before) * spans.segment as f64),
            ratio(wave_treble, wave_energy),
            milliseconds(wave_energy / (wave_peak + floor)),
            milliseconds(core.len() as f64),
            milliseconds((disturbance.peak - core.start + 1) as f64),
            // An attack raises the levels and keeps them there.
            ratio(view.after, view.before) * 2.0,
            ratio(error(&just_before), view.before) * 2.0,
            ratio(error(&just_after), view.before) * 2.0,
            ratio(error(&soon_after), view.before) * 2.0,
            ratio(error(&future), error(&past)) * 2.0,
            ratio(treble(&just_after), treble(&before)) * 2.0,
            ratio(treble(&after), treble(&before)) * 2.0,
            ratio(treble(&before), treble(&past)) * 2.0,
            ratio(level(&after), level(&past)) * 2.0,
            ratio(level(&future), level(&past)) * 2.0,
            // Whether such peaks are the music's habit.
            ratio(highest, error_peak(&just_before)),
            ratio(highest, error_peak(&past)),
            ratio(highest, error_peak(&future)),
            ratio(highest, scene.lasting_peak),
            ending.likeness,
            ending.third,
            ending.repetition,
            beginning.likeness,
            beginning.third,
            beginning.repetition,
            // The other component.
            in_other(&|_| if scene.component == 0 { 1.0 } else { -1.0 }),
            in_other(&|other| ratio(power(&other.residual[core.clone()]), other.variance())),
            in_other(&|other| ratio(other.after, other.before) * 2.0),
            in_other(&|other| ratio(difference_power(&other.signal[past.clone()]), treble(&past))),
            in_other(&|other| {
                ratio(
                    difference_power(&other.signal[after.clone()]),
                    difference_power(&other.signal[before.clone()]),
                ) * 2.0
            }),
            in_other(&|other| {
                ratio(
                    scene.split.follower.powi(2) * wave_peak,
                    power(&other.signal[after.clone()]),
                )
            }),
            scene.split.follower.abs().ln_1p(),
            compress(scene.split.explained),
            scene.split.left.max(0.1).ln() / 2.0,
            f64::from(scene.is_leftover),
            // The circumstances.
            ratio(treble(&before), view.before),
            tally(scene.recent.clicks.iter().sum()),
            tally(scene.recent.clicks[shape as usize]),
            tally(scene.recent.music),
            f64::from(spans.is_live),
            (spans.rate.min(HIGHEST_RATE) / 44_100.0).ln(),
        ];
        Self(clues.map(|clue| clue as f32))
    }
}

/// The evidence that the music itself was struck harder here: that the error is white, with a
/// variance that follows its own smoothed square.
fn excitation_evidence(errors: &[f64], variance: f64) -> f64 {
    let square = |index: usize| errors.get(index).map_or(0.0, |e| e * e / variance);
    let evidence = |index: usize| {
        let raised =
            ((square(index.wrapping_sub(1)) + square(index) + square(index + 1)) / 3.0).max(1.0);
        0.5 * (square(index) * (1.0 - 1.0 / raised) - raised.ln())
    };
    (0..errors.len()).map(evidence).sum()
}
