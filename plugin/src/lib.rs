//! Clickmend as a CLAP and VST3 plugin, built on nice-plug, the continuation of nih-plug.
//!
//! Hosts load this library, and it has no stable Rust interface. Its hidden items serve the
//! `clickmend` command and the tests, and can change in any release. To de-click audio in a program
//! of your own, use [`clickmend_codec`].
//!
//! Three parts need no plugin host, and the command uses them for live audio:
//!
//! - `dsp` is the audio path: the engine with Bypass, Listen and changes of settings.
//! - `display` carries waveforms, events and totals away from the audio thread.
//! - `editor` shows those and edits the `Controls`, in any egui `Ui` or a window of its own.
//!
//! Of the rest, `params` is what a host sees, `plugin` answers its calls, `transport` follows its
//! playhead, `hosted` puts the editor in its window, and `vst3` corrects a few of the framework's
//! answers.

mod controls;
#[doc(hidden)]
pub mod display;
#[doc(hidden)]
pub mod dsp;
#[doc(hidden)]
pub mod editor;
mod hosted;
mod params;
mod plugin;
mod transport;
mod vst3;

#[doc(hidden)]
pub use controls::{Control, Controls, Listen};
#[doc(hidden)]
pub use exports::clap_entry;
use plugin::Clickmend;
#[doc(hidden)]
pub use vst3::GetPluginFactory;

#[allow(missing_docs, reason = "the macro documents only some of its items")]
mod exports {
    use nice_plug::prelude::*;

    use crate::Clickmend;

    nice_export_clap!(Clickmend);
}
