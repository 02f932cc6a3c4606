//! The coding library: the published examples, its properties, and the engine measured against it.

mod analogue;
mod codes;
mod engine;
mod properties;
mod published;
mod refusals;
mod statistics;
mod words;
