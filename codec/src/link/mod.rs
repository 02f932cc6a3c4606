//! Stream format 1, from the sending end to the receiving end.

mod code;
mod interleave;
mod protect;

pub(crate) use protect::Protect;
