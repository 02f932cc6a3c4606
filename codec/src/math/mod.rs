//! Numerical building blocks. Nothing here knows about audio, and nothing allocates once built.

mod band;
mod kernels;
mod stats;
mod toeplitz;

pub(crate) use band::BandMatrix;
pub(crate) use kernels::{add_scaled, combine, correlate, dot};
pub(crate) use stats::{difference_power, difference_share, mean, median, peak, peak_index, power};
pub(crate) use toeplitz::Levinson;
