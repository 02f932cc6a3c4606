//! Numerical building blocks. Nothing here knows about audio, and nothing allocates once built.

mod aligned;
mod band;
mod kernels;
pub(crate) mod quad;
mod stats;
mod toeplitz;

pub(crate) use aligned::Aligned;
pub(crate) use band::BandMatrix;
pub(crate) use kernels::{add_scaled, combine, correlate, difference_product, dot, vectorised};
pub(crate) use stats::{difference_power, difference_share, larger, mean, median, peak, peak_index, range, power};
pub(crate) use toeplitz::Levinson;
