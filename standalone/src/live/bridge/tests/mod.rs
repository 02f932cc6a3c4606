//! `hours` runs the pacer on counts of frames, which is quick. `audio` runs the whole bridge on
//! samples.

mod audio;
mod hours;
mod simulation;
