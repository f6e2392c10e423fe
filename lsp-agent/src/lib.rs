//! The process that acts for one provider. What a provider does is in `core/`, which cannot reach a socket.

mod args;
mod checkpoint;
mod compat;
mod live;

pub use args::Args;
pub use compat::*;
