//! The process that coordinates a shard of the intersections, for simulations or for outside clients. What a
//! coordinator does is in `core/`, which cannot reach a socket.

mod args;
mod compat;
mod gateway;

pub use args::Args;
pub use compat::*;
