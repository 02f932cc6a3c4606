//! What only complex codes can do, because their symbols can be near one another.

mod differences;
mod least_squares;
mod parity;
mod reliability;
mod side_channel;

pub use side_channel::SideChannel;

use super::{Complex64, Error, Field, MdsCode};

/// The most sets of positions that an exhaustive search tries: more finds more, and takes longer.
const MOST_SETS: f64 = 100_000.0;

impl MdsCode<Complex64> {
    /// The code for words whose symbols may each be off by this share of their largest magnitude.
    ///
    /// It ranges from [`Field::TOLERANCE`], which is the default, to under 1. Use about 10⁻⁷ for
    /// samples that were stored as `f32`. Errors must stand well above it to be located.
    pub fn with_tolerance(self, tolerance: f64) -> Result<Self, Error> {
        if !(Complex64::TOLERANCE..1.0).contains(&tolerance) {
            return Err(Error::OutOfRange(tolerance));
        }
        Ok(Self { tolerance, ..self })
    }

    /// Whether a search can afford every choice of `count` positions.
    fn can_try_every_set(&self, count: usize) -> bool {
        let factors = (0..count).map(|i| (self.length() - i) as f64 / (count - i) as f64);
        factors.product::<f64>() <= MOST_SETS
    }
}
