//! The coordinator at each node: it gathers the pods that meet, plans them, mediates between their
//! providers and publishes assignments.
//!
//! Pods that are about to drive one leg together are a **party**, and wait or leave as one. When a
//! party is due to leave and someone new is there, they all hold a meeting. Its **talks** end in a
//! plan that every provider concerned has agreed to, or in the standing plans.
//!
//! One state machine, in `coordinator`, does all that. `shard` drives it in a simulation, and `live`
//! on the wall clock.

#![warn(clippy::wildcard_enum_match_arm)]

mod args;
mod coordinator;
mod live;
mod nodes;
mod shard;
mod talks;

pub use args::Args;
pub use shard::Shard;
