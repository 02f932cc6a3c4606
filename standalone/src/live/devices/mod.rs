//! Finding, choosing and opening devices. This is the only part that knows of cpal.

mod catalogue;
mod config;
mod feedback;
mod identity;
mod listing;
mod streams;

use super::bridge::Clock;
pub use catalogue::{HostId, hosts};
#[cfg(all(feature = "window", not(test)))]
pub use catalogue::{default_host, identities};
pub use feedback::Feedback;
pub use identity::{Identity, Side, Wanted};
pub use listing::list;
pub use streams::{Opened, Streams};

/// The devices that are wanted, and how they are to run. `None` leaves it to them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wish {
    pub host: Option<HostId>,
    pub input: Wanted,
    pub output: Wanted,
    pub sample_rate: Option<u32>,
    pub period_frames: Option<u32>,
    pub clock: Option<Clock>,
}

/// While the result is held, ALSA keeps its pages of complaints on this thread to itself.
fn quietly() -> impl Sized {
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler()
}
