//! What agents say to each other without storing it. Any of it may be lost, at the cost of a saving.

use std::sync::Arc;

use platoon_model::protocol::{Arrival, Question, Reply, Timetable};
use platoon_model::units::Time;
use platoon_model::{EdgeId, NodeId, PodId};
use serde::{Deserialize, Serialize};

use crate::agreement::Epochs;

/// A pod's stop at one node. A move's visits are numbered from 0.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Visit {
    pub(crate) pod: PodId,
    pub(crate) number: u32,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ToShard {
    /// Sent as the pod sets out for the node.
    Arrival { node: NodeId, at: Time, visit: u32, epochs: Epochs, arrival: Box<Arrival> },
    /// Every shard gets it.
    Timetable { at: Time, timetable: Arc<Timetable> },
    /// A provider answers the [`Inquiry`] with this ticket.
    Reply { ticket: u64, reply: Box<Reply> },
}

/// The coordinator to which a visit was announced has decided nothing for it, and will not.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Clearance {
    pub(crate) visit: Visit,
    /// Those of the arrival that it answers.
    pub(crate) epochs: Epochs,
}

/// A coordinator's question to a provider.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Inquiry {
    /// The reply repeats it.
    pub(crate) ticket: u64,
    pub(crate) node: NodeId,
    pub(crate) at: Time,
    pub(crate) question: Box<Question>,
}

/// Where a pod is from some time on, for the operator's map.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) pod: PodId,
    pub(crate) from: Time,
    pub(crate) place: Place,
    /// Whether it carries no order.
    #[serde(default)]
    pub(crate) is_empty: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Place {
    /// It stands there.
    Node(NodeId),
    /// It drives there, in `leader`'s group.
    Street { edge: EdgeId, until: Time, leader: PodId },
    /// Its move has ended.
    Nowhere,
}

/// An agent's sign of life.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Heartbeat {
    pub(crate) city: u64,
    /// Its counts begin anew when this changes. An agent of `platoon-city/1` has none.
    #[serde(default)]
    pub(crate) process: Option<u64>,
    /// How long its recent pieces of work took, from being due to being done.
    pub(crate) median_ms: Option<f64>,
    pub(crate) worst_ms: Option<f64>,
    /// The answers that did not come in time.
    pub(crate) missed: u64,
    /// A shard's meetings.
    #[serde(default)]
    pub(crate) meetings: u64,
    /// How many pieces of work fell into each of the meter's buckets.
    #[serde(default)]
    pub(crate) latencies: Vec<u64>,
    #[serde(default)]
    pub(crate) backlog: Option<Backlog>,
}

/// How far a provider's books are settled, as its lsp-agent tells the operator.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Backlog {
    /// It will not again need a record of its log before this one,
    pub(crate) taken: u64,
    /// and nor will its pod-agent before this one.
    pub(crate) settled: u64,
    /// How much of the log lies after that.
    pub(crate) unsettled_bytes: u64,
    /// So many reports hold all that its journal has before `settled`.
    pub(crate) settled_reports: u64,
    /// So many hold every move that began before `booked_until`.
    pub(crate) reports: u64,
    pub(crate) booked_until: Time,
    /// Whether it rejects orders, since its open ones or its unsent reports have no more room.
    pub(crate) is_crowded: bool,
}
