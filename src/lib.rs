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
//! With `default-features = false`, neither the command nor a NATS client is built.
//!
//! This crate is the API. The `platoon-*` crates behind it keep what the release a380356 offered, and anything
//! else in them may change in any release.

#![warn(missing_docs)]

pub use platoon_input::InputError;
pub use platoon_library::{Canceller, Error, Outcome, Run, Scenario, Simulation, load_network, solve};
pub use platoon_lsp_core::{Candidate, Depot, Dispatcher, LeastEmptyDriving, Position, Strategy};
pub use platoon_model::units::Time;
pub use platoon_model::{Meeting, Method, Network, NodeId, Order, Plan, Pod};
pub use platoon_sim::Progress;

/// What a run, and a comparison of runs, leave behind.
pub mod results {
    pub use platoon_results::{
        Baseline, Comparison, ComparisonRow, CostSplit, DrivenLeg, EntryKind, Estimate, Figures,
        FleetFigures, LedgerEntry, LoadStage, MoveRecord, NegotiationRecord, NegotiationStep, Operations,
        Platoon, ProviderFigures, Results, SignalFigures, Summary, Trip, TripStatus, Variant,
    };
}

/// The examples in the manual are tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;
