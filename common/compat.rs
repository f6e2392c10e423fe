//! Deprecated: the names under which earlier releases offered platoon's shared types. It gains nothing new.
//! Use the `platoon` crate.

#[cfg(feature = "fixtures")]
pub use platoon_model::fixtures;
pub use platoon_model::{
    Coordinates, Edge, EdgeId, Guessed, Leg, Limits, Meeting, MeetingId, Method, MoveKind, Network,
    NetworkInfo, Node, NodeId, NodeName, Order, Plan, PlannedPod, Pod, PodId, ProviderId, Sharing, Signal,
    Status, Terms, Unroutable, VehicleId, check, geometry, search, text, units, world,
};
pub use {platoon_input as input, platoon_results as results};

// The enums of these two are closed, so that our own code must handle each variant. They still grow. The
// programs that this crate is for have a wildcard arm, since a380356 made them; no new program is offered them.
#[cfg(feature = "bus")]
#[doc(hidden)]
pub use platoon_bus as bus;
#[doc(hidden)]
pub use platoon_model::protocol;
