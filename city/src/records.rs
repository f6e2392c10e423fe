//! What the city stores in each provider's log, and in the stream of reports.

use std::sync::Arc;

use bytes::Bytes;
use platoon_model::protocol::{Event, ToPod, ToProvider};
use platoon_model::units::Time;
use platoon_model::world::Change;
use platoon_model::{EdgeId, FleetSpec, Limits, MeetingId, Order, OrderId, PodId};
use platoon_results::TripStatus;
use serde::{Deserialize, Serialize};

use crate::agreement::CommitId;
use crate::messages::Visit;

/// From the operator to a provider.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Notice {
    /// The first record of a city in the provider's log.
    Terms(Box<Terms>),
    /// Some of the scenario's.
    Orders(Vec<Order>),
    /// The changes that have been added to the city, from the one with this number on.
    Changes(usize, Vec<Change>),
    /// No more orders will come.
    Close,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub(crate) limits: Limits,
    pub(crate) fleet: Option<FleetSpec>,
}

/// One provider's part of what a commit puts into force.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Decisions {
    pub(crate) city: String,
    pub(crate) commit: CommitId,
    pub(crate) decisions: Vec<Decision>,
}

/// What a coordinator has decided for one pod.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Decision {
    pub(crate) visit: Visit,
    pub(crate) at: Time,
    pub(crate) instruction: Instruction,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Instruction {
    Pod(ToPod),
    Transfer(MeetingId, f64),
}

/// When a pod that was to leave at `before` leaves after it is told `message`, unless it is told more.
/// Pods and coordinators go by this one rule.
pub(crate) fn departure_after(before: Time, at: Time, message: &ToPod) -> Time {
    match message {
        ToPod::Hold(until) => *until,
        ToPod::Assignment(_) => at,
        ToPod::Go | ToPod::Strand | ToPod::Move(_) | ToPod::Dispatch(_) => before,
    }
}

/// When the move that a message begins is ready to leave.
pub(crate) fn start_of(message: &ToPod) -> Option<Time> {
    message.task().map(|task| task.start_s)
}

/// The orders on board of that move.
pub(crate) fn orders_of(message: &ToPod) -> Vec<OrderId> {
    message.task().map(|task| task.orders).unwrap_or_default()
}

/// From a pod-agent.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Accounts {
    pub(crate) city: String,
    /// Of its writer. A deposed pod-agent must not take its successor's record for its own.
    #[serde(default)]
    pub(crate) epoch: u64,
    /// No move that is still under way began before this record of the log.
    pub(crate) resume: u64,
    pub(crate) accounts: Vec<Account>,
    /// A provider's own pods that have failed to show, each from this visit on.
    pub(crate) absent: Vec<Visit>,
}

/// A move that has ended.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Account {
    pub(crate) id: PodId,
    pub(crate) stretches: Vec<Stretch>,
    /// Its charges and side payments, and last its end.
    pub(crate) messages: Vec<(Time, ToProvider)>,
}

/// Streets that a pod drove in one company, each with its departure and arrival.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Stretch {
    pub(crate) pods: Arc<[PodId]>,
    pub(crate) streets: Vec<(EdgeId, Time, Time)>,
}

pub(crate) const JOURNAL_FORMAT: &str = "platoon-journal/1";

/// From an lsp-agent. The first four fields are for any client of the provider.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Journal {
    pub(crate) format: String,
    pub(crate) city: String,
    pub(crate) statuses: Vec<Status>,
    pub(crate) ledger: Vec<Entry>,
    pub(crate) moves: Vec<Task>,
    /// The steps that the agent has taken since its last record. Taking them again restores it.
    pub(crate) steps: Vec<JournalStep>,
    /// The sequence number of the journal's record before this one, by which a reader sees that it is gone.
    #[serde(default)]
    pub(crate) after: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct JournalStep {
    /// The last record of the log that it had read.
    pub(crate) through: u64,
    pub(crate) wall_ms: f64,
    /// None in a step of `platoon-city/1`, which is taken again by the rules of that format.
    #[serde(default)]
    pub(crate) room: Option<Room>,
}

/// How much more work a provider could take on at one step.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Room {
    /// The limit of each stream.
    pub(crate) max_bytes: Option<u64>,
    /// Orders that are due wait while so many are being worked on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) max_active: Option<usize>,
    /// So many orders that are turned down get a status each. The rest share one for each message.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) max_refusals: Option<usize>,
    /// New orders are rejected.
    pub(crate) is_full: bool,
}

/// A move for the pod-agent to make.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Task {
    pub(crate) id: PodId,
    pub(crate) at: Time,
    pub(crate) message: ToPod,
    /// Whether a client of the provider drives it.
    pub(crate) own_pod: bool,
}

/// How far an order has got.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub order: String,
    pub status: Stage,
    /// When that holds, on the city's clock and on the wall clock. It is known a little ahead.
    pub time_s: Time,
    pub time_ms: f64,
    /// In a verdict on a message of orders: that message's number in the log.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sequence: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// At the end: its price and side payments, and the cost of its own route.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub paid: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alone_cost: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    Accepted,
    /// The same order was accepted before.
    Repeated,
    Rejected,
    UnderWay,
    /// It was taken back before it was loaded.
    Withdrawn,
    /// It could not be, and goes on as before.
    NotWithdrawn,
    #[serde(untagged)]
    Ended(TripStatus),
}

impl Stage {
    /// Whether the request that it answers has changed nothing.
    pub(crate) fn is_refusal(self) -> bool {
        matches!(self, Self::Repeated | Self::Rejected | Self::NotWithdrawn)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Accepted => "accepted",
            Self::Repeated => "repeated",
            Self::Rejected => "rejected",
            Self::UnderWay => "under_way",
            Self::Withdrawn => "withdrawn",
            Self::NotWithdrawn => "not_withdrawn",
            Self::Ended(status) => status.as_str(),
        }
    }
}

/// A line of a provider's ledger.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub time_s: Time,
    /// The order or the empty trip.
    #[serde(rename = "move")]
    pub id: String,
    /// For a charge: where its stretch ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// For a side payment: where it was agreed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub meeting: Option<String>,
    pub amount: f64,
}

/// What a provider or a shard tells the operator.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Reports {
    pub(crate) city: String,
    /// A shard's, each of which counts from 0. A provider has one count for the whole city.
    #[serde(default)]
    pub(crate) epoch: u64,
    /// The number of the first, since some are sent twice. The shards of `platoon-city/1` gave none.
    pub(crate) first: Option<u64>,
    pub(crate) reports: Vec<Report>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Report {
    /// One that is not the scenario's has been accepted.
    Order(Box<Order>),
    Driven(PodId, Vec<Stretch>),
    Event(Time, Event),
    Withdrawn(Time, OrderId),
    /// A piece of a report that is too large for one record, and whether it is the last.
    Piece(Bytes, bool),
    /// The provider has no work left, and will get none.
    Closed,
}
