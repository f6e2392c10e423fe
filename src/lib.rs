//! Cross-provider platoons for same-day delivery, as a library. The `platoon` command is built on it.
//!
//! A [`Scenario`] says what to simulate. Loading it gives a [`Simulation`], which can be run whole or
//! as a [`Run`] that you step and cancel. An [`Outcome`] has the results. [`solve`] plans one meeting.
//!
//! ```
//! let scenario = platoon::Scenario::new().set("network", "builtin:grid").set("orders.count", 200);
//! let outcome = scenario.load()?.run()?;
//! println!("saving: {:.1}%", 100.0 * outcome.summary().figures.saving);
//! assert_eq!(outcome.trips().len(), 200);
//! # Ok::<(), platoon::Error>(())
//! ```
//!
//! Items that the documentation of the `platoon-*` crates hides are shared among those crates only.
//! They may change in any release.

#[doc(hidden)]
pub mod command;
mod commands;
mod deploy;
mod options;
#[doc(hidden)]
pub mod sweep;
mod terminal;

mod library {
    #[doc(hidden)]
    pub(crate) mod comparison;
    pub(crate) mod error;
    pub(crate) mod inputs;
    pub(crate) mod meeting;
    pub(crate) mod outcome;
    pub(crate) mod run;
    pub(crate) mod scenario;
    pub(crate) mod simulation;
    pub(crate) mod sumo;
}

#[doc(hidden)]
pub use library::comparison::{Compared, Tally};
pub use library::error::Error;
pub use library::meeting::{load_network, solve};
pub use library::outcome::Outcome;
pub use library::run::{Canceller, Run};
pub use library::scenario::Scenario;
pub use library::simulation::Simulation;
pub use platoon_common::input::InputError;
pub use platoon_common::units::Time;
pub use platoon_common::{Meeting, Method, Network, NodeId, Order, Plan, Pod, results};
pub use platoon_lsp_agent::{Candidate, Depot, Dispatcher, LeastEmptyDriving, Position, Strategy};
pub use platoon_sim::Progress;

/// The examples in the manual are tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
