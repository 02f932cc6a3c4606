//! The plugin in a CLAP host.

mod bypass;
mod changes;
mod deck;
pub mod host;
mod isolation;
mod listen;
mod parameters;
mod rendering;
mod stale_audio;
mod state;
