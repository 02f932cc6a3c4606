//! What a burst on an interleaved link erases in a block: at most the start of one lane, and the
//! rest of the lane before it. There are 128 such swaths of 16 samples.
//!
//! Each leaves one combination of the 17 checks blind to it: that whose wave is zero at all of its
//! samples. So the syndrome alone rules out nearly every swath that does not hold the errors.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::solution::Solution;
use crate::BLOCK;
use crate::link::code::{Code, Syndrome};
use crate::link::interleave::LANES;
use crate::math::dot;

const ROWS: usize = BLOCK / LANES;
/// A swath's spare check agrees up to this many times the noise's variance.
const AGREES: f64 = 16.0;

pub struct Swaths {
    spare_checks: [Syndrome; BLOCK],
}

impl Swaths {
    /// Computes them on first use, so call it when a stage is built.
    pub fn shared() -> &'static Self {
        static SWATHS: LazyLock<Swaths> = LazyLock::new(|| Swaths {
            spare_checks: std::array::from_fn(spare_check),
        });
        &SWATHS
    }

    /// The swaths that the syndrome allows, each with the share that it holds of the `heard`
    /// errors' energy. The errors beyond the block are kept. Of a run of neighbours,
    /// which hold the same errors, only the middle is given.
    pub fn likely(
        &self,
        syndrome: &Syndrome,
        noise: f64,
        heard: Solution,
    ) -> impl Iterator<Item = (Solution, f64)> + use<> {
        let agrees = |check: &Syndrome| dot(check, syndrome).powi(2) <= AGREES * noise;
        let allowed = self
            .spare_checks
            .iter()
            .rfold(0u128, |mask, check| mask << 1 | u128::from(agrees(check)));
        let is_middle = move |&swath: &usize| {
            let turned = allowed.rotate_right(swath as u32);
            let (later, earlier) = (turned.trailing_ones(), turned.leading_ones());
            // `later` counts the swath itself. Of only two neighbours, either can be there by chance.
            later > 0 && (later + earlier <= 2 || earlier == (later + earlier) / 2)
        };
        let mut energies = [0.0; BLOCK];
        heard
            .in_block()
            .for_each(|(at, error)| energies[at] = error * error);
        (0..BLOCK).filter(is_middle).map(move |swath| {
            let held: f64 = samples(swath).map(|at| energies[at]).sum();
            let ahead = heard.iter().filter(|&(at, _)| at >= BLOCK);
            let set = samples(swath).map(|at| (at, 0.0)).chain(ahead).collect();
            (set, held / heard.energy().max(f64::MIN_POSITIVE))
        })
    }
}

fn samples(swath: usize) -> impl Iterator<Item = usize> {
    let (lane, early_rows) = (swath / ROWS, swath % ROWS);
    (0..ROWS).map(move |row| LANES * row + (lane + usize::from(row < early_rows)) % LANES)
}

fn spare_check(swath: usize) -> Syndrome {
    let half_sines: [f64; 2 * BLOCK] =
        std::array::from_fn(|t| (PI * t as f64 / BLOCK as f64).sin());
    let wave: [f64; BLOCK] = std::array::from_fn(|t| {
        let sign = if t % 2 == 0 { 1.0 } else { -1.0 };
        sign * samples(swath)
            .map(|at| half_sines[t + BLOCK - at])
            .product::<f64>()
    });
    let check = Code::shared().syndrome(&wave);
    let length = dot(&check, &check).sqrt();
    check.map(|entry| entry / length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_syndrome_alone_tells_the_swath() {
        for swath in [0, 5, 16, 77, 127] {
            let mut block = [0.0; BLOCK];
            samples(swath).for_each(|at| block[at] = 2.0 + (at as f64).sin());
            let syndrome = Code::shared().syndrome(&block);
            let found = Swaths::shared().likely(&syndrome, 1e-20, Solution::EMPTY);
            let masks: Vec<u128> = found.map(|(set, _)| set.mask()).collect();
            assert_eq!(masks, [samples(swath).map(|at| 1 << at).sum()]);
        }
    }
}
