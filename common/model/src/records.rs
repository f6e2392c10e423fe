//! The rows of a run's files. `docs/outputs.md` describes them for users.

use std::borrow::Cow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::units::Time;
use crate::{EdgeId, MeetingId, MoveKind, NodeId, NodeName, Order, PodId, ProviderId, VehicleId};

/// How an order ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TripStatus {
    /// It arrived by its deadline.
    Delivered,
    /// It arrived after its deadline.
    Late,
    /// No route in its range leads to its destination.
    Unroutable,
    /// A closure cut it off.
    Stranded,
}

impl TripStatus {
    /// The word in `trips.csv`.
    pub fn as_str(self) -> &'static str {
        self.select(["delivered", "late", "unroutable", "stranded"])
    }

    /// A `match` for our other crates, which stops compiling when there is another status.
    #[doc(hidden)]
    pub fn select<T>(self, [delivered, late, unroutable, stranded]: [T; 4]) -> T {
        match self {
            Self::Delivered => delivered,
            Self::Late => late,
            Self::Unroutable => unroutable,
            Self::Stranded => stranded,
        }
    }

    /// Whether the order reached its destination.
    pub fn arrived(self) -> bool {
        matches!(self, Self::Delivered | Self::Late)
    }
}

/// What became of one order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trip {
    /// The order.
    pub order: PodId,
    /// Whose it is.
    pub provider: ProviderId,
    /// Where it started.
    pub origin: NodeId,
    /// Where it was to go.
    pub destination: NodeId,
    /// How it ended.
    pub status: TripStatus,
    /// When it could leave.
    pub release_s: Time,
    /// When it arrived, if it did.
    pub arrival_s: Option<Time>,
    /// How much later that is than alone on its own route. A quicker route makes it negative.
    pub delay_s: Option<f64>,
    /// How long it stood still.
    pub wait_s: f64,
    /// How far it drove.
    pub length_m: f64,
    /// The cost of its own route at its release.
    pub alone_cost: f64,
    /// The sum of its charges.
    pub price: f64,
    /// Side payments made, less those received.
    pub transfers: f64,
    /// When it was due.
    pub deadline_s: Option<Time>,
    /// The pod that carried it, where its provider has a fleet.
    pub vehicle: Option<VehicleId>,
    /// How long it stood at red lights.
    #[serde(default)]
    pub red_s: f64,
    /// In money: what its time cost beyond the hours of its streets.
    #[serde(default)]
    pub standing_cost: f64,
    /// The same for its own route, driven alone from the same start and through the same lights.
    #[serde(default)]
    pub alone_standing_cost: f64,
    /// The length of the shortest route.
    #[serde(default)]
    pub shortest_m: f64,
}

impl Trip {
    /// The trip of an order that has no route.
    pub fn new(order: &Order) -> Self {
        Self {
            order: order.id.clone(),
            provider: order.provider.clone(),
            origin: order.origin,
            destination: order.destination,
            status: TripStatus::Unroutable,
            release_s: order.release_s,
            arrival_s: None,
            delay_s: None,
            wait_s: 0.0,
            length_m: 0.0,
            alone_cost: 0.0,
            price: 0.0,
            transfers: 0.0,
            deadline_s: order.deadline_s,
            vehicle: None,
            red_s: 0.0,
            standing_cost: 0.0,
            alone_standing_cost: 0.0,
            shortest_m: 0.0,
        }
    }
}

/// One thing that a pod of a fleet did.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MoveRecord {
    /// A delivery has the id of its order.
    pub id: PodId,
    /// The pod.
    pub vehicle: VehicleId,
    /// Whose it is.
    pub provider: ProviderId,
    /// What it was for.
    pub kind: MoveKind,
    /// Where it started.
    pub origin: NodeId,
    /// Where it ended, which is short of its goal if a closure stranded it.
    pub destination: NodeId,
    /// When the pod was ready to leave, or plugged in.
    pub start_s: Time,
    /// When it ended.
    pub end_s: Time,
    /// How far it drove.
    pub length_m: f64,
    /// What the battery held at the end, if the fleet has batteries.
    pub battery_kwh: Option<f64>,
    /// The cost of its own route.
    pub alone_cost: f64,
    /// The sum of its charges.
    pub price: f64,
    /// Side payments made, less those received.
    pub transfers: f64,
    /// As for a [`Trip`].
    pub standing_cost: f64,
}

impl MoveRecord {
    /// A move that has gone nowhere yet.
    pub fn new(
        id: PodId,
        vehicle: VehicleId,
        provider: ProviderId,
        kind: MoveKind,
        origin: NodeId,
        start_s: Time,
    ) -> Self {
        Self {
            id,
            vehicle,
            provider,
            kind,
            origin,
            destination: origin,
            start_s,
            end_s: start_s,
            length_m: 0.0,
            battery_kwh: None,
            alone_cost: 0.0,
            price: 0.0,
            transfers: 0.0,
            standing_cost: 0.0,
        }
    }
}

#[doc(hidden)]
impl MoveRecord {
    /// The one move of a pod that came with this order, before it is driven.
    pub fn by_own_pod(trip: &Trip) -> Self {
        let (id, vehicle, provider) = (trip.order.clone(), trip.order.as_str().into(), trip.provider.clone());
        let record = Self::new(id, vehicle, provider, MoveKind::Delivery, trip.origin, trip.release_s);
        Self { destination: trip.destination, ..record }
    }

    pub fn is_by_own_pod(&self) -> bool {
        self.vehicle.as_str() == self.id.as_str()
    }

    pub fn book(&mut self, entry: &LedgerEntry) {
        match entry.kind {
            EntryKind::Charge(_) => self.price += entry.amount,
            EntryKind::Transfer(_) => self.transfers += entry.amount,
        }
    }
}

/// A stretch that one group drove without stopping.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DrivenLeg {
    /// The group, sorted by id.
    pub pods: Arc<[PodId]>,
    /// Its streets; at least one.
    pub edges: Vec<EdgeId>,
    /// When it left.
    pub depart_s: Time,
    /// When it arrived.
    pub arrive_s: Time,
}

impl DrivenLeg {
    /// A leg.
    pub fn new(pods: Arc<[PodId]>, edges: Vec<EdgeId>, depart_s: Time, arrive_s: Time) -> Self {
        Self { pods, edges, depart_s, arrive_s }
    }
}

/// Two or more pods, from where they formed a group to where anyone joined or left it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Platoon {
    /// The members, sorted by id.
    pub pods: Arc<[PodId]>,
    /// Their providers, sorted, each once.
    pub providers: Vec<ProviderId>,
    /// Where it formed.
    pub formed_at: NodeId,
    /// When it first left.
    pub formed_s: Time,
    /// Where it ended.
    pub ended_at: NodeId,
    /// When it got there.
    pub ended_s: Time,
    /// How far it drove.
    pub length_m: f64,
    /// How long it was moving.
    pub driving_s: f64,
}

impl Platoon {
    /// A platoon that is about to leave `node`.
    pub fn new(pods: Arc<[PodId]>, providers: Vec<ProviderId>, node: NodeId, time: Time) -> Self {
        Self {
            pods,
            providers,
            formed_at: node,
            formed_s: time,
            ended_at: node,
            ended_s: time,
            length_m: 0.0,
            driving_s: 0.0,
        }
    }
}

/// What a ledger entry is for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EntryKind {
    /// The order's part of a stretch that ended at this node.
    Charge(NodeId),
    /// A side payment that was agreed at this meeting.
    Transfer(MeetingId),
}

impl EntryKind {
    /// The word in `ledger.csv`.
    pub fn as_str(&self) -> &'static str {
        match self {
            Self::Charge(_) => "charge",
            Self::Transfer(_) => "transfer",
        }
    }
}

/// A line in a provider's ledger.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LedgerEntry {
    /// When it was booked.
    pub time_s: Time,
    /// Whose ledger it is in.
    pub provider: ProviderId,
    /// The order that it is booked to.
    pub order: PodId,
    /// What it is for.
    pub kind: EntryKind,
    /// What the provider pays; negative where it is paid.
    pub amount: f64,
}

impl LedgerEntry {
    /// An entry.
    pub fn new(time_s: Time, provider: ProviderId, order: PodId, kind: EntryKind, amount: f64) -> Self {
        Self { time_s, provider, order, kind, amount }
    }
}

/// One step of the talks at a meeting.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NegotiationRecord {
    /// The meeting's time.
    pub time_s: Time,
    /// The meeting.
    pub meeting: MeetingId,
    /// Its node.
    pub node: NodeName,
    /// The provider that was asked, that answered, or that made the talks fail.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider: Option<ProviderId>,
    /// What happened.
    #[serde(flatten)]
    pub step: NegotiationStep,
    /// Why.
    pub reason: Cow<'static, str>,
}

impl NegotiationRecord {
    /// A step that concerns no one provider.
    pub fn new(
        time_s: Time,
        meeting: MeetingId,
        node: NodeName,
        step: NegotiationStep,
        reason: Cow<'static, str>,
    ) -> Self {
        Self { time_s, meeting, node, provider: None, step, reason }
    }
}

/// The kinds of step in a negotiation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
pub enum NegotiationStep {
    /// The coordinator put terms to a provider.
    Proposal {
        /// The round, from 1.
        round: u32,
        /// The provider's pods whose terms would change.
        pods: Vec<PodId>,
        /// What they would pay together.
        price: f64,
        /// What they pay under their standing plans.
        fallback_price: f64,
        /// The side payment asked; negative where the provider would be paid.
        transfer: f64,
    },
    /// The provider accepted.
    Accept {
        /// The round.
        round: u32,
    },
    /// The provider named the most that it would pay.
    Counter {
        /// The round.
        round: u32,
        /// That side payment; negative where it wants to be paid.
        transfer: f64,
    },
    /// The provider refused.
    Reject {
        /// The round.
        round: u32,
    },
    /// The provider voted on plans that tie in cost.
    Vote {
        /// The plans that it approves of, by position.
        approved: Vec<usize>,
    },
    /// The coordinator counted the votes.
    Election {
        /// How many plans tied.
        plans: usize,
        /// The winner, by position.
        chosen: usize,
    },
    /// The talks on one plan ended.
    Outcome {
        /// Whether the plan was committed.
        agreed: bool,
        /// The pods whose terms it changes.
        pods: Vec<PodId>,
        /// What it saves them together.
        saving: f64,
        /// What each provider pays the others, where that is not zero.
        transfers: Vec<(ProviderId, f64)>,
    },
}

#[doc(hidden)]
impl NegotiationStep {
    /// The moves that it names.
    pub fn pods_mut(&mut self) -> &mut [PodId] {
        match self {
            Self::Proposal { pods, .. } | Self::Outcome { pods, .. } => pods,
            Self::Accept { .. }
            | Self::Counter { .. }
            | Self::Reject { .. }
            | Self::Vote { .. }
            | Self::Election { .. } => &mut [],
        }
    }

    /// The word for its kind and the figures of that kind, as the pages take them.
    pub fn figures(&self) -> (&'static str, Vec<f64>) {
        match self {
            Self::Proposal { pods, price, fallback_price, transfer, .. } => {
                ("proposal", vec![pods.len() as f64, *price, *fallback_price, *transfer])
            }
            Self::Accept { .. } => ("accept", vec![]),
            Self::Counter { transfer, .. } => ("counter", vec![*transfer]),
            Self::Reject { .. } => ("reject", vec![]),
            Self::Vote { approved } => ("vote", approved.iter().map(|&plan| plan as f64).collect()),
            Self::Election { plans, chosen } => ("election", vec![*plans as f64, *chosen as f64]),
            Self::Outcome { agreed, saving, .. } => {
                (if *agreed { "agreed" } else { "failed" }, vec![*saving])
            }
        }
    }
}
