//! Runs a city: a [`Scenario`] and a network make a [`Simulation`], whose agents a virtual clock
//! drives until every order is accounted for.
//!
//! The clock alone decides which messages travel together and in what order, so a run's results do
//! not depend on where its agents live.

mod clock;
#[cfg(feature = "cluster")]
mod cluster;
mod coalitions;
mod compare;
mod compat;
mod feed;
mod generate;
mod live;
#[cfg(feature = "cluster")]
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

#[cfg(feature = "cluster")]
pub use cluster::{Bus, ClusterOptions, LocalCluster};
pub use coalitions::Groups;
pub use compare::{Watcher, compare, compare_watched};
#[cfg(feature = "cluster")]
pub use load::{BareNats, LOAD_PROVIDERS, LoadOptions, LoadReport, Ramp, load};
pub use output::{FolderLock, OutFolder, spreadsheet_text};
pub use recorder::{Progress, RunError, Storage, balances};
pub use runner::Runner;
pub use scenario::{NetworkSource, OrderSource, Scenario, Template, read_changes};
pub use simulation::Simulation;
