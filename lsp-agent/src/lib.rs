//! One provider: its orders, its private policy, its side of each negotiation, and its ledger.
//!
//! The [`Policy`] stays in this crate. Only decisions leave it, through a [`Negotiator`].

mod args;
mod ledger;
mod live;
mod negotiator;
mod policy;
mod provider;
mod strategy;

pub use args::Args;
pub use negotiator::Negotiator;
pub use policy::{Policy, Weights};
pub use provider::Provider;
pub use strategy::{Position, Strategy};
