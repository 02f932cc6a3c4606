//! Logistic regression of the network on examples, by Adam with weight decay.

use std::f64::consts::PI;
use std::fmt;

use fastrand::Rng;

use super::Example;
use crate::math::{add_scaled, dot};
use crate::repair::judge::network::{Network, WIDEST, WIDTHS};

const BATCH: usize = 256;
const LEARNING_RATE: f64 = 4e-3;
/// More decay gives a smoother judge, which carries over better to music that it has not met.
const WEIGHT_DECAY: f64 = 0.13;
/// How fast Adam forgets the gradient and its square.
const FORGETTING: [f64; 2] = [0.1, 0.005];
/// Noise added to every clue, so that no verdict hangs on a fine detail.
const CLUE_NOISE: f64 = 0.1;
/// What any example counts, and the benefit or harm from which it begins to count more.
const LEAST_IMPORTANCE: f64 = 0.2;
const SLIGHT: f64 = 0.1;

/// Fits a new network. The same examples and seed give the same weights.
pub fn fit(examples: &[Example], epochs: usize, seed: u64) -> Network {
    let mut rng = Rng::with_seed(seed);
    let mut network =
        Network::from_fn(|inputs| (2.0 * rng.f64() - 1.0) * (3.0 / inputs as f64).sqrt());
    let [mut gradient, mut momentum, mut spread] = [(); 3].map(|()| Network::from_fn(|_| 0.0));
    let mut order: Vec<&Example> = examples.iter().collect();
    let (mut step, steps) = (0, epochs * examples.len().div_ceil(BATCH));
    for _ in 0..epochs {
        rng.shuffle(&mut order);
        for batch in order.chunks(BATCH) {
            for &(mut example) in batch.iter().copied() {
                example
                    .clues
                    .0
                    .iter_mut()
                    .for_each(|clue| *clue += (CLUE_NOISE * (2.0 * rng.f64() - 1.0)) as f32);
                add_gradient(&network, &example, &mut gradient);
            }
            step += 1;
            let rate = LEARNING_RATE * 0.5 * (1.0 + (PI * step as f64 / steps as f64).cos());
            let [fast, slow] = FORGETTING.map(|share| share.max(1.0 / step as f64));
            let state = gradient
                .weights()
                .zip(momentum.weights())
                .zip(spread.weights());
            for (weight, ((gradient, momentum), spread)) in network.weights().zip(state) {
                let gradient = std::mem::take(gradient);
                *momentum += fast * (gradient - *momentum);
                *spread += slow * (gradient * gradient + 1e-12 - *spread);
                *weight -= rate * (*momentum / spread.sqrt() + WEIGHT_DECAY * *weight);
            }
        }
    }
    network
}

/// Errors are heard, and measured, on a logarithmic scale, so a mistake counts by its logarithm.
fn importance(example: &Example) -> f64 {
    LEAST_IMPORTANCE + (f64::from(example.benefit.abs()) / SLIGHT).ln_1p()
}

fn add_gradient(network: &Network, example: &Example, gradient: &mut Network) {
    let values = network.activations(&example.clues);
    let belief = 1.0 / (1.0 + (-values[WIDTHS.len() - 1][0]).exp());
    let mut blame = [0.0; WIDEST];
    blame[0] = importance(example) * (belief - f64::from(example.benefit > 0.0));
    for layer in (0..network.layers.len()).rev() {
        let width = WIDTHS[layer + 1];
        let rows = network.layers[layer]
            .chunks(width)
            .zip(gradient.layers[layer].chunks_mut(width));
        let mut earlier = [0.0; WIDEST];
        for (input, (weights, gradient)) in rows.enumerate() {
            if values[layer][input] != 0.0 {
                add_scaled(values[layer][input], &blame, gradient);
                earlier[input] = if layer > 0 { dot(weights, &blame) } else { 0.0 };
            }
        }
        blame = earlier;
    }
}

impl Network {
    fn weights(&mut self) -> impl Iterator<Item = &mut f64> {
        self.layers.iter_mut().flatten()
    }
}

/// The text of `weights.txt`.
impl fmt::Display for Network {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            out,
            "# Written by `cargo xtask fit-judge`. One row per input, then the biases."
        )?;
        for (index, layer) in self.layers.iter().enumerate() {
            writeln!(
                out,
                "# {} inputs, {} outputs",
                WIDTHS[index],
                WIDTHS[index + 1]
            )?;
            for row in layer.chunks(WIDTHS[index + 1]) {
                let row: Vec<_> = row.iter().map(|weight| format!("{weight:.4}")).collect();
                writeln!(out, "{}", row.join(" "))?;
            }
        }
        Ok(())
    }
}
