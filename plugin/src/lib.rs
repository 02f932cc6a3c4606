//! Clickmend as a CLAP and VST3 plugin, built on nice-plug, the continuation of nih-plug.
//!
//! `params` is what the host sees, and `plugin` answers its calls. The audio goes through `dsp`,
//! which knows nothing of the framework.

mod dsp;
mod params;
mod plugin;
mod status;

pub use plugin::Clickmend;
pub use status::Status;

pub use exports::clap_entry;

#[allow(missing_docs, reason = "the macros document only some of their items")]
mod exports {
    use nice_plug::prelude::*;

    use crate::Clickmend;

    nice_export_clap!(Clickmend);
    nice_export_vst3!(Clickmend);
}
