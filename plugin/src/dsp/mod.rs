//! The audio path around the engine, on plain slices.
//!
//! A [`Processor`](processor::Processor) is one engine with its bypass. The [`Switcher`] runs one
//! on the audio thread, and trades it for another from the [`Workshop`] when the settings call for
//! a new engine.

mod delay;
mod fade;
mod processor;
mod switcher;
mod workshop;

pub use processor::Setup;
pub use switcher::Switcher;
pub use workshop::{Job, Workshop};
