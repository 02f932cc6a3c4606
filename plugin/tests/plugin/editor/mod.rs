//! The editor's view, worked through egui_kittest, with the real audio path behind it.

mod controls;
mod display;
pub mod rig;
