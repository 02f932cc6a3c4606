//! How damage that was found in one component of a pair divides between the channels.

use super::explain::Estimate;
use super::mix::Mix;
use super::view::View;
use crate::math::{difference_power, dot};

/// A channel is spared if its share of a click is within this many variances of none, or under
/// this share of the other channel's.
const SPARE_VARIANCES: f64 = 9.0;
const SPARE_SHARE: f64 = 0.02;
/// What a template leaves counts as unexplained above this many variances per sample.
const UNEXPLAINED: f64 = 1.5;
/// How much the unexplained energy, and the music, make the fit by each measure doubtful.
const DOUBT_OF_UNEXPLAINED: f64 = 0.3;
const DOUBT_OF_MUSIC: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Split {
    /// The multiple of the damage that lies in the other component.
    pub follower: f64,
    /// The multiple of it that lies in each channel.
    pub gains: [f64; 2],
    /// The energy that this takes out of the other component's prediction error, and the energy
    /// per sample that it leaves there, in that error's variances.
    pub explained: f64,
    pub left: f64,
}

impl Split {
    /// Fits the damage in `component` to the `follower`'s view as a template. Without one, the other
    /// component stays as it is.
    pub fn find(
        mix: Mix,
        component: usize,
        follower: Option<&View>,
        estimate: &Estimate,
        scratch: &mut [Vec<f64>; 3],
    ) -> Self {
        let gains = |share: f64| {
            [0, 1].map(|channel| {
                mix.share(component, channel) + share * mix.share(1 - component, channel)
            })
        };
        let Some(view) = follower else {
            return Self {
                follower: 0.0,
                gains: gains(0.0),
                explained: 0.0,
                left: 1.0,
            };
        };

        let (order, length) = (view.predictor.order(), estimate.wave.len());
        let [padded, whitened, _] = scratch;
        padded[..length + 2 * order].fill(0.0);
        padded[order..order + length].copy_from_slice(&estimate.wave);
        let whitened = &mut whitened[..length + order];
        view.predictor.residual(padded, order, whitened);
        let errors = &view.residual[estimate.start..][..whitened.len()];
        let energy = dot(whitened, whitened).max(f64::MIN_POSITIVE) / view.variance();
        let exact = dot(whitened, errors) / view.variance() / energy;
        let total = dot(errors, errors) / view.variance();

        // The prediction error weighs the top octave most. If the two walls of a groove differ, that
        // says little about the click's body, and a plainer fit takes over.
        let unexplained = total - exact * exact * energy - UNEXPLAINED * errors.len() as f64;
        let mut share = exact;
        if unexplained > 0.0 {
            let doubt = (1.0 + DOUBT_OF_UNEXPLAINED * unexplained) / energy;
            let (plain, plain_doubt) = plain_fit(view, estimate);
            share += (plain - exact) * doubt / (doubt + plain_doubt);
        }

        let mut in_channels = gains(share);
        let weaker = usize::from(in_channels[1].abs() < in_channels[0].abs());
        let sparing = -mix.share(component, weaker) / mix.share(1 - component, weaker);
        let is_slight = in_channels[weaker].abs() < SPARE_SHARE * in_channels[1 - weaker].abs();
        if sparing.is_finite()
            && (is_slight || (share - sparing).powi(2) * energy < SPARE_VARIANCES)
        {
            (share, in_channels) = (sparing, gains(sparing));
            in_channels[weaker] = 0.0;
        }
        let explained = share * (2.0 * exact - share) * energy;
        Self {
            follower: share,
            gains: in_channels,
            explained,
            left: (total - explained) / errors.len() as f64,
        }
    }
}

/// The multiple of the damage that fits the view's first difference best, and its variance.
fn plain_fit(view: &View, estimate: &Estimate) -> (f64, f64) {
    let (mut product, mut energy) = (0.0, f64::MIN_POSITIVE);
    let mut last = (0.0, view.signal[estimate.start - 1]);
    for (&damage, &sample) in estimate.wave.iter().zip(&view.signal[estimate.start..]) {
        product += (damage - last.0) * (sample - last.1);
        energy += (damage - last.0).powi(2);
        last = (damage, sample);
    }
    let before = &view.signal[estimate.start - (estimate.start - view.first) / 4..estimate.start];
    (
        product / energy,
        DOUBT_OF_MUSIC * difference_power(before) / energy,
    )
}
