//! One provider: its orders and its fleet, its private policy, its side of each negotiation, and its ledger.
//!
//! No message carries a [`Policy`]. Others learn only the decisions that a [`Negotiator`] makes by it.

mod compat;
mod dispatcher;
mod fleet;
mod ledger;
mod negotiator;
mod policy;
mod provider;
mod strategy;
#[cfg(test)]
mod tests;

pub use dispatcher::{Candidate, Depot, Dispatcher, LeastEmptyDriving};
pub use negotiator::Negotiator;
pub use policy::{Policy, Weights};
pub use provider::Provider;
pub use strategy::{Position, Strategy};
