//! The executable, run as a user runs it.

mod demo;
mod formats;
mod link;
#[cfg(target_os = "linux")]
mod live;
mod refusals;
mod repair;
mod sandbox;
