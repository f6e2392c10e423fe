//! The live city: the agents of a simulation on the wall clock, with no clock process between them.
//!
//! The **operator** publishes a **manifest**: the world, the speed and the moment at which the city's
//! clock starts. Each agent then works a **lead** ahead of that clock, so that a meeting is settled
//! before its pods are due to leave. A pod's stop at one node is a **visit**.
//!
//! A coordinator's **decision** changes what pods do on a visit. It goes into the **log** of each
//! provider concerned, and one **commit** then puts all its parts into force. Whether a commit counts
//! follows from the records before it in the commit log, as `agreement` explains. Every provider reads
//! the same records, however late it looks, so a platoon changes plan whole or not at all.
//!
//! Only the `platoon` command uses this crate. Nothing in it is API; its subjects and messages are, as
//! far as `docs/live.md` describes them.

mod agenda;
mod agreement;
mod changes;
mod client;
mod clock;
mod commit_log;
mod load;
mod manifest;
mod membership;
mod messages;
mod meter;
mod operator;
mod outbox;
mod pods;
mod provider;
mod records;
mod shard;
mod subjects;
#[cfg(test)]
mod tests;
mod wire;

pub use changes::{Added, add_changes};
pub use client::{Customer, Statement};
pub use load::{LoadTest, Target};
pub use operator::{Mismatch, Operator, PageAddress, Results, Save, Saved, Settings, Stopped};
pub use pods::serve_pods;
pub use provider::serve_provider;
pub use records::{Entry, Stage, Status};
pub use shard::serve_shard;
pub use subjects::Rights;
