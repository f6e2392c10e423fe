//! A meeting's plan, as the record stores it.

use platoon_bus::live::{Assignment, Charge};
use platoon_model::{MeetingId, NodeName, PodId, ProviderId};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub(super) meeting: MeetingId,
    pub(super) node: NodeName,
    /// In milliseconds since 1970. The first release did not store it, nor a pod's id.
    #[serde(default)]
    pub(super) made_ms: f64,
    pub(super) pods: Vec<Answered>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) charges: Vec<Charge>,
}

/// An arrival and its assignment.
#[derive(Serialize, Deserialize)]
pub(super) struct Answered {
    pub(super) provider: ProviderId,
    #[serde(default)]
    pub(super) pod: PodId,
    pub(super) arrival: String,
    pub(super) digest: u64,
    pub(super) assignment: Assignment,
}
