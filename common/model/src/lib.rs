//! The vocabulary that every part of platoon shares.
//!
//! A **provider** sends a **pod** through the [`Network`] for each [`Order`]. Pods that stand at
//! one node form a [`Meeting`]. Its [`Plan`] says which **legs** they drive together and the
//! **price** that each pays. [`check`] verifies a plan with no help from the solver.
//!
//! Agents exchange the messages in [`protocol`], live in one [`world`], and leave [`records`].

pub mod check;
#[cfg(any(test, feature = "fixtures"))]
pub mod fixtures;
pub mod geometry;
pub mod protocol;
pub mod records;
pub mod search;
pub mod units;
pub mod world;

mod compat;
mod fleet;
mod ids;
mod limits;
mod meeting;
mod moves;
mod network;
mod order;
mod plan;

pub use fleet::FleetSpec;
pub use geometry::Coordinates;
pub use ids::{
    EdgeId, MeetingId, MoveKey, NodeId, NodeName, OrderId, OrderKey, PodId, ProviderId, VehicleId, VehicleKey,
};
pub use limits::Limits;
pub use meeting::{Meeting, Pod, Sharing};
pub use moves::{Move, MoveKind};
pub use network::{Edge, Guessed, Network, NetworkInfo, Node, Signal};
pub use network::{SignalCounts, Tariff, driven_m, driving_s};
pub use order::Order;
pub use plan::{Leg, Method, Plan, PlannedPod, Status, Terms, Unroutable};
pub use platoon_input::text;
