//! How much background noise the key equation bears, after Henkel's §3: errors of size 1 and random
//! phase, located by the minima of the locator from twice as many checks.

use std::f64::consts::{SQRT_2, TAU};

use clickmend_codec::coding::{Complex64, Error, MdsCode, key_equation};
use fastrand::Rng;

const LENGTH: usize = 32;
const ERROR_COUNTS: [usize; 4] = [1, 2, 3, 4];
const NOISE_LEVELS: [f64; 8] = [0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3];
const TRIALS: usize = 1000;

fn main() -> Result<(), Error> {
    println!("Words of {LENGTH} samples, {TRIALS} for each figure.\n");
    println!("The median of Q, in noise whose amplitude is uniform up to the level:");
    table("level", |errors, level| {
        let qualities = qualities(errors, |rng| level * rng.f64())?;
        Ok(format!("{:.2}", qualities[TRIALS / 2]))
    })?;
    println!(
        "\nThe share of patterns with Q > 1, and in brackets the bound (7), in Gaussian noise"
    );
    println!("whose real and imaginary parts each have the deviation σ:");
    table("σ", |errors, sigma| {
        let rayleigh = |rng: &mut Rng| sigma * (-2.0 * (1.0 - rng.f64()).ln()).sqrt();
        let located = qualities(errors, rayleigh)?
            .into_iter()
            .filter(|&q| q > 1.0);
        let share = located.count() as f64 / TRIALS as f64;
        Ok(format!("{share:.3} ({:.3})", bound(errors, sigma)))
    })
}

fn table(heading: &str, cell: impl Fn(usize, f64) -> Result<String, Error>) -> Result<(), Error> {
    let counts = ERROR_COUNTS.map(|errors| format!("{:>15}", format!("e = {errors}")));
    println!("{heading:>8}{}", counts.concat());
    for level in NOISE_LEVELS {
        print!("{level:8}");
        for errors in ERROR_COUNTS {
            print!("{:>15}", cell(errors, level)?);
        }
        println!();
    }
    Ok(())
}

/// Q for every trial, in rising order. The syndrome does not depend on the codeword, so it is zero.
fn qualities(errors: usize, amplitude: impl Fn(&mut Rng) -> f64) -> Result<Vec<f64>, Error> {
    let code = MdsCode::cyclic(LENGTH, 0..2 * errors)?;
    let rng = &mut Rng::with_seed(1);
    let mut positions = Vec::from_iter(0..LENGTH);
    let mut qualities = Vec::new();
    for _ in 0..TRIALS {
        let noise = |_| Complex64::from_polar(amplitude(rng), TAU * rng.f64());
        let mut word: Vec<_> = (0..LENGTH).map(noise).collect();
        rng.shuffle(&mut positions);
        for &i in &positions[..errors] {
            word[i] += Complex64::cis(TAU * rng.f64());
        }
        let locator = key_equation::berlekamp_massey(&code.syndrome(&word)?, 0.0);
        qualities.push(code.locator_quality(&locator, &positions[..errors])?);
    }
    qualities.sort_by(f64::total_cmp);
    Ok(qualities)
}

/// The probability that the least of the errors, at 1, stands above the largest other sample, at 0.
///
/// As printed, (7) raises the errors' distribution (8) to the power N − e. By (6) it must be that
/// of the other samples, (9).
fn bound(errors: usize, sigma: f64) -> f64 {
    const STEP: f64 = 0.01;
    let below = |deviations: f64| 0.5 * libm::erfc(-deviations / SQRT_2);
    let integrand = |t: f64| {
        let density = (-t * t / 2.0).exp() / TAU.sqrt();
        let least_error = errors as f64 * below(-t).powi(errors as i32 - 1) * density;
        least_error * below(t + 1.0 / sigma).powi((LENGTH - errors) as i32)
    };
    (-800..=800)
        .map(|i| STEP * integrand(STEP * f64::from(i)))
        .sum()
}
