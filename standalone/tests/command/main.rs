//! The executable, run as a user runs it.

mod batches;
mod containers;
mod craft;
mod demo;
mod formats;
mod link;
#[cfg(target_os = "linux")]
mod live;
mod metadata;
mod records;
mod refusals;
mod repair;
mod sandbox;
