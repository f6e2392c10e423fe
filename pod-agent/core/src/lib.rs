//! Drives a provider's pods, announces them and follows their assignments.
//!
//! A pod reports at a node and stands there until the coordinator tells it to go. So the members of a platoon
//! stay together even though they live in different processes.

mod announce;
mod fleet;
mod journey;
mod own_route;
mod road;
#[cfg(test)]
mod tests;

pub use fleet::Fleet;
pub use own_route::RoutePrefetch;
