//! Numerical building blocks. Nothing here knows about audio, and nothing allocates once built.

mod band;
mod kernels;

pub(crate) use band::BandMatrix;
pub(crate) use kernels::{combine, correlate, dot};
