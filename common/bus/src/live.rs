//! What live coordinators and their clients say to each other, and on which subjects.

use serde::{Deserialize, Serialize};

use super::{PREFIX, digest, token};
use platoon_model::protocol::{Route, encode};
use platoon_model::{MeetingId, Network, NodeName, Pod, PodId, ProviderId, Sharing};

/// The JetStream stream that holds every committed plan.
pub const PLANS: &str = "PLATOON_PLANS";

/// The queue group in which all who answer for one provider share its questions.
pub const ANSWERERS: &str = "lsp";

/// The subject on which the provider with this token sends a message of this kind.
pub fn from(provider: &str, kind: &str, tag: &str) -> String {
    format!("{PREFIX}.live.from.{provider}.{kind}.{tag}")
}

/// The subject on which the provider with this token hears a message of this kind.
pub fn to(provider: &str, kind: &str, tag: &str) -> String {
    format!("{PREFIX}.live.to.{provider}.{kind}.{tag}")
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Topic<'a> {
    /// The provider's token.
    pub provider: &'a str,
    pub kind: &'a str,
    /// Pairs a message with its answer.
    pub tag: &'a str,
}

impl<'a> Topic<'a> {
    /// The reverse of [`from`] and [`to`]; none for a subject of another version.
    pub fn of(subject: &'a str) -> Option<Self> {
        let mut tokens = subject.strip_prefix(PREFIX)?.strip_prefix(".live.")?.split('.').skip(1);
        Some(Self { provider: tokens.next()?, kind: tokens.next()?, tag: tokens.next()? })
    }
}

/// What a pod is called among rivals, who may use the same ids.
pub fn full_id(provider: &ProviderId, pod: &PodId) -> PodId {
    format!("{}/{pod}", token(provider.as_str())).into()
}

/// The time as `expires_ms` counts it.
pub fn unix_ms() -> f64 {
    platoon_nats::unix_ms()
}

/// Tells apart networks on which a plan could mean something else.
pub fn network_digest(network: &Network) -> u64 {
    let names: Vec<_> = network.nodes().iter().map(|node| &node.name).collect();
    let edges: Vec<_> = (network.edge_ids().zip(network.edges()))
        .map(|(id, edge)| (edge.from, edge.to, edge.length_m, edge.speed_kmh, network.cost(id)))
        .collect();
    digest(&encode(&(names, edges)))
}

/// A pod stands at a node and asks for company.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Arrival {
    pub node: NodeName,
    /// The pod, with its limits from here on.
    pub pod: Pod,
    /// The rest of its last assignment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub route: Option<Route>,
    /// When it stops waiting, in milliseconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_ms: Option<f64>,
}

impl Arrival {
    /// The arrival of a pod that came alone.
    pub fn new(node: NodeName, pod: Pod) -> Self {
        Self { node, pod, route: None, expires_ms: None }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Answer {
    /// Drive this.
    Assignment(Assignment),
    /// Go on alone: there is no time for a meeting.
    Busy,
    /// Go on alone: the arrival will not do.
    Error {
        /// The kind of fault, for programs.
        code: String,
        /// The fault, for people.
        message: String,
    },
}

/// What a live meeting decided for one pod.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assignment {
    pub meeting: MeetingId,
    /// Its standing plan from now on, in which pods have their [`full_id`].
    pub route: Route,
    pub price: f64,
    /// The side payment that is booked to it; negative if received.
    pub transfer: f64,
    pub meeting_size: usize,
    /// What it gets because a partner failed to show. `transfer` includes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub compensation: Option<f64>,
}

impl Assignment {
    pub fn new(meeting: MeetingId, route: Route, price: f64, transfer: f64, meeting_size: usize) -> Self {
        Self { meeting, route, price, transfer, meeting_size, compensation: None }
    }
}

/// A pod failed to show, so its plan no longer holds, and it owes what that costs its partners.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Charge {
    pub provider: ProviderId,
    /// Its [`full_id`].
    pub pod: PodId,
    pub meeting: MeetingId,
    /// Where its partners waited.
    pub node: NodeName,
    /// Its part of their `compensation`, which may be 0.
    pub amount: f64,
}

/// What a coordinator says about itself.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Welcome {
    /// Its shard, from 0.
    pub shard: usize,
    pub shards: usize,
    pub network: String,
    pub network_digest: u64,
    pub sharing: Sharing,
    /// How long a meeting gathers.
    pub window_ms: u32,
    /// How long it may take after that.
    pub deadline_ms: u32,
    /// The memory of its process, where the system tells.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resident_bytes: Option<u64>,
}
