//! What a customer asks for.

use serde::{Deserialize, Serialize};

use crate::units::Time;
use crate::{Limits, NodeId, PodId, ProviderId};

/// One delivery, carried by one pod.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Order {
    /// Unique in its run; the move that delivers it has the same id.
    pub id: PodId,
    /// Who delivers it.
    pub provider: ProviderId,
    /// Where it starts.
    pub origin: NodeId,
    /// Where it goes.
    pub destination: NodeId,
    /// The earliest that it can leave.
    pub release_s: Time,
    /// The latest that it should arrive.
    pub deadline_s: Option<Time>,
    /// Limits that override its provider's.
    pub limits: Limits,
}

impl Order {
    /// The most orders in a run.
    pub const MAX_COUNT: usize = 5_000_000;
    /// The latest release or deadline. Past it, seconds would lose the precision that legs need.
    pub const MAX_TIME_S: f64 = 1e10;

    /// An order with no deadline and its provider's limits.
    pub fn new(
        id: impl Into<PodId>,
        provider: impl Into<ProviderId>,
        origin: NodeId,
        destination: NodeId,
        release_s: Time,
    ) -> Self {
        Self {
            id: id.into(),
            provider: provider.into(),
            origin,
            destination,
            release_s,
            deadline_s: None,
            limits: Limits::default(),
        }
    }
}
