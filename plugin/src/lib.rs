//! Clickmend as a CLAP and VST3 plugin, built on nice-plug, the continuation of nih-plug.
//!
//! Three parts need no plugin host, and the `clickmend` command uses them for live audio:
//!
//! - [`dsp`] is the audio path: the engine with Bypass, Listen and changes of settings.
//! - [`display`] carries waveforms, events and totals away from the audio thread.
//! - [`editor`] shows those and edits the [`Controls`], in any egui `Ui` or a window of its own.
//!
//! Of the rest, `params` is what a host sees, `plugin` answers its calls, `hosted` puts the editor
//! in its window, and `vst3` corrects a few of the framework's answers.

mod controls;
pub mod display;
pub mod dsp;
pub mod editor;
mod hosted;
mod params;
mod plugin;
mod transport;
mod vst3;

pub use controls::{Control, Controls, Listen};
pub use plugin::Clickmend;

pub use exports::clap_entry;
pub use vst3::GetPluginFactory;

#[allow(missing_docs, reason = "the macro documents only some of its items")]
mod exports {
    use nice_plug::prelude::*;

    use crate::Clickmend;

    nice_export_clap!(Clickmend);
}
