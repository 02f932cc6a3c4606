//! The music's model: a linear predictor, whose error is small and white until damage disturbs it.
//!
//! A short predictor, fitted locally and robustly, finds and explains damage. A long one resolves
//! the music's partials and gives the final fill.

mod local;
mod long;
mod predictor;

pub(crate) use local::LocalFit;
pub(crate) use long::LongFit;
pub(crate) use predictor::Predictor;

/// Every fit adds white noise this far under the signal, 100 dB, so that an empty band sharpens the
/// model without making it singular.
pub(crate) const NOISE_FLOOR: f64 = 1e-10;
/// A blunt fit adds it 60 dB under. At high rates a sharp short predictor spends its few taps on the
/// empty band: it swings wildly across a gap, and hears nothing of a click but its edges.
pub(crate) const BLUNT_FLOOR: f64 = 1e-6;
