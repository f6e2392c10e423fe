//! Runs a city: a [`Scenario`] and a network make a [`Simulation`], whose agents a virtual clock
//! drives until every order is accounted for.
//!
//! The clock alone decides which messages travel together and in what order, so a run's results do
//! not depend on where its agents live.

#![warn(clippy::wildcard_enum_match_arm)]

mod clock;
mod cluster;
#[doc(hidden)]
mod coalitions;
mod compare;
mod feed;
mod generate;
mod live;
mod load;
mod output;
mod recorder;
mod registry;
mod runner;
mod scenario;
mod simulation;
#[cfg(test)]
mod tests;
mod threads;

#[doc(hidden)]
pub use cluster::LocalCluster;
pub use cluster::{Bus, ClusterOptions};
#[doc(hidden)]
pub use coalitions::Groups;
pub use compare::compare;
#[doc(hidden)]
pub use compare::{Watcher, compare_watched};
#[doc(hidden)]
pub use load::Ramp;
pub use load::{BareNats, LOAD_PROVIDERS, LoadOptions, LoadReport, load};
pub use output::OutFolder;
#[doc(hidden)]
pub use output::{FolderLock, spreadsheet_text};
#[doc(hidden)]
pub use recorder::balances;
pub use recorder::{Progress, RunError, Storage};
pub use runner::Runner;
#[doc(hidden)]
pub use scenario::read_changes;
pub use scenario::{NetworkSource, OrderSource, Scenario, Template};
pub use simulation::Simulation;
