//! The plugin as a CLAP host meets it. Any allocation on the audio thread aborts these tests.

mod audio;
mod bypass;
mod changes;
mod host;
mod parameters;
mod rendering;
