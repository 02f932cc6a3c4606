//! Fitting the judge, for `cargo xtask fit-judge`. This is not part of the crate's stable API.

mod optimise;
mod tutor;

pub use self::optimise::fit;
pub use self::tutor::{Example, Lesson};
pub use super::Network;
