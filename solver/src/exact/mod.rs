//! Bounds and proofs, on the part of the network that a meeting can use.

pub(crate) mod area;
mod ascent;
mod corridor;
pub(crate) mod dual;
mod front;
mod outlook;
pub(crate) mod program;
mod reduce;
mod rivals;
pub(crate) mod search;
