//! Carries what the editor shows from the audio thread to the editor's.
//!
//! A `Tap` writes to a [`Feed`] on the audio thread, and never waits for its reader. The editor
//! reads the feed through a monitor, which keeps the last seconds as a history. Nothing here knows
//! of plugins or windows.

mod feed;
pub(crate) mod history;
mod marks;
mod monitor;
mod tap;

pub use feed::{Feed, Stream};
pub(crate) use marks::Mark;
pub(crate) use monitor::{Level, Monitor};
pub(crate) use tap::{Signals, Tap};
