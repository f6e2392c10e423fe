//! The process that drives one provider's pods. What they do is in `core/`, which cannot reach a socket.

mod args;
mod compat;

pub use args::Args;
pub use compat::*;
