//! The coordinator at each node: it gathers the pods that meet, plans them, mediates between their
//! providers and publishes assignments.
//!
//! Pods that are about to drive one leg together are a **party**, and wait or leave as one. When a
//! party is due to leave and someone new is there, they all hold a meeting. Its **talks** end in a
//! plan that every provider concerned has agreed to, or in the standing plans.
//!
//! One state machine, in `coordinator`, does all that. `shard` drives it in a simulation and in the
//! live city. The gateway drives it for outside clients that plan one meeting at a time.

mod barrier;
mod compat;
mod coordinator;
mod nodes;
mod shard;
mod talks;

pub use barrier::{Barrier, Reported};
pub use coordinator::{Context, Coordinator, Effect, Member, MemberKind, Report, Session, Timing};
pub use nodes::Coordinators;
pub use shard::Shard;
pub use talks::Allocation;
