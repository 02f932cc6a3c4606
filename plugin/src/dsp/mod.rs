//! The audio path around the engine, on plain slices. It needs no plugin host.
//!
//! The [`Switcher`] runs an engine on the audio thread, with Bypass, Listen and the display's tap.
//! It trades the engine for another from the [`Workshop`] when the controls call for a new one.
//!
//! ```
//! use std::sync::Arc;
//!
//! use clickmend_plugin::Controls;
//! use clickmend_plugin::dsp::{Setup, Switcher, Worker, Workshop};
//!
//! let controls = Controls::default();
//! let workshop = Arc::new(Workshop::default());
//! let settings = controls.engine_settings();
//! let setup = Setup { sample_rate: 48_000, channels: 2, settings };
//! let mut switcher = Switcher::new(setup, Arc::clone(&workshop));
//! let worker = Worker::start(workshop)?;
//!
//! // In the audio callback:
//! switcher.follow(&controls, || worker.wake());
//! switcher.process_interleaved(&mut [0.0; 1000], &controls);
//! # Ok::<(), std::io::Error>(())
//! ```

mod delay;
mod fade;
mod processor;
mod slot;
mod switcher;
mod worker;
mod workshop;

pub use processor::Setup;
pub use switcher::Switcher;
pub use worker::Worker;
pub use workshop::Workshop;
