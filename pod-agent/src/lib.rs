//! Drives a provider's pods, announces them and follows their assignments.
//!
//! A pod reports at every node and stands there until the coordinator tells it to go, so the
//! members of a platoon stay together even though they live in different processes.

#![warn(clippy::wildcard_enum_match_arm)]

mod announce;
mod args;
mod fleet;
mod journey;
mod own_route;
mod road;
#[cfg(test)]
mod tests;

pub use args::Args;
pub use fleet::Fleet;
