//! The judge's network: two small hidden layers, evaluated once per suspect.

use std::sync::LazyLock;

use super::Clues;
use crate::math::combine;

/// The widths of the layers, from the clues to the score.
pub const WIDTHS: [usize; 4] = [Clues::COUNT, 48, 16, 1];
/// No layer is wider, counting the constant 1 that carries the next layer's biases.
pub const WIDEST: usize = Clues::COUNT + 1;

/// The values of every layer, each followed by a 1.
pub type Activations = [[f64; WIDEST]; WIDTHS.len()];

/// The weights of a judge.
#[derive(Clone)]
pub struct Network {
    /// Per layer, one row of weights for each input, and a last row of biases.
    pub(super) layers: [Vec<f64>; WIDTHS.len() - 1],
}

impl Network {
    /// The network in `weights.txt`. It is read on first use, so call this when a stage is built.
    pub fn shipped() -> &'static Self {
        static NETWORK: LazyLock<Network> = LazyLock::new(|| {
            let rows = include_str!("weights.txt")
                .lines()
                .filter(|line| !line.starts_with('#'));
            let mut weights = rows.flat_map(str::split_whitespace).map(str::parse);
            Network::from_fn(|_| {
                weights
                    .next()
                    .and_then(Result::ok)
                    .expect("weights.txt fits WIDTHS")
            })
        });
        &NETWORK
    }

    /// Takes each weight in turn from `weight`, which is told the layer's number of inputs.
    pub(super) fn from_fn(mut weight: impl FnMut(usize) -> f64) -> Self {
        let layer = |index: usize| {
            let count = (WIDTHS[index] + 1) * WIDTHS[index + 1];
            (0..count).map(|_| weight(WIDTHS[index])).collect()
        };
        Self {
            layers: std::array::from_fn(layer),
        }
    }

    pub(crate) fn evaluate(&self, clues: &Clues) -> f32 {
        self.activations(clues)[WIDTHS.len() - 1][0] as f32
    }

    pub(super) fn activations(&self, clues: &Clues) -> Activations {
        let mut values = [[1.0; WIDEST]; WIDTHS.len()];
        for (value, &clue) in values[0].iter_mut().zip(&clues.0) {
            *value = clue.into();
        }
        for (index, weights) in self.layers.iter().enumerate() {
            let (inputs, outputs) = values.split_at_mut(index + 1);
            let outputs = &mut outputs[0][..WIDTHS[index + 1]];
            combine(
                &inputs[index][..=WIDTHS[index]],
                weights,
                outputs.len(),
                outputs,
            );
            if index + 1 < self.layers.len() {
                outputs.iter_mut().for_each(|value| *value = value.max(0.0));
            }
        }
        values
    }
}
