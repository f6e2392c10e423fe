//! Who sends what to whom in a simulation.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Announcement, Arrival, Assignment, Charge, Drive, Question, Reply, Timetable, TripEnd};
use crate::records::{LedgerEntry, MoveRecord, NegotiationRecord, Trip};
use crate::units::Time;
use crate::{MeetingId, Move, NodeId, Order, PodId, ProviderId};

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Address {
    Pods(ProviderId),
    Provider(ProviderId),
    Intersection(NodeId),
    /// Whoever hands in orders. In a simulation that is the clock.
    Customers,
}

/// One [`Agent`](super::Agent) of a run.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Pods(ProviderId),
    Provider(ProviderId),
    /// The coordinators of every node whose index, modulo the number of shards, is this.
    Shard(usize),
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Pods(provider) => write!(f, "the pod-agent of provider {provider:?}"),
            Self::Provider(provider) => write!(f, "the lsp-agent of provider {provider:?}"),
            Self::Shard(shard) => write!(f, "the intersection-agent of shard {shard}"),
        }
    }
}

/// A message, its sender, and the virtual time at which it takes effect.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Envelope {
    /// When it takes effect. The clock holds it back until then.
    pub at: Time,
    pub from: Address,
    pub message: Message,
}

/// What is said, and to whom.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Message {
    Pod(ProviderId, PodId, ToPod),
    Provider(ProviderId, ToProvider),
    Intersection(NodeId, ToIntersection),
    /// To whoever keeps the results.
    Event(Event),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToPod {
    /// Carry this order. It comes a little before the release, so that the pod can announce itself.
    Dispatch(Box<Order>),
    /// This is your standing plan from now on.
    Assignment(Assignment),
    /// Expect to stand until this time.
    Hold(Time),
    /// Drive on by your standing plan.
    Go,
    /// Closures leave you no route.
    Strand,
    /// Make this move. Like an order, it comes a little ahead.
    Move(Box<Move>),
}

impl ToPod {
    /// The move that it begins.
    pub fn task(&self) -> Option<Move> {
        match self {
            Self::Dispatch(order) => Some(Move::delivery(order, order.release_s)),
            Self::Move(task) => Some((**task).clone()),
            Self::Assignment(_) | Self::Hold(_) | Self::Go | Self::Strand => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToProvider {
    /// Its own reminder to dispatch.
    Wake,
    Question(Box<Question>),
    /// A plan was committed with these side payments, by order: made, or received if negative.
    Transfers(MeetingId, Vec<(PodId, f64)>),
    Charge(Charge),
    TripEnd(Box<TripEnd>),
    /// New orders, by release, with their limits complete. They come ahead of their release.
    Orders(Vec<Order>),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToIntersection {
    /// A pod's next stops. It is addressed to the first, and delivered to every shard.
    Timetable(Arc<Timetable>),
    /// A pod is here, and stands until it is told to go.
    Arrival(Box<Arrival>),
    Reply(Box<Reply>),
    /// Its own reminder that everything up to this time has happened.
    Elapsed(Time),
    /// Deprecated: a pod is coming to this node. This replaces what it announced here before.
    Announce(Box<Announcement>),
    /// Deprecated: it is no longer coming.
    Withdraw(PodId),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    /// A group entered a street.
    Drive(Drive),
    /// Pods that had not met were planned together.
    Meeting,
    Negotiation(Box<NegotiationRecord>),
    /// A provider booked a charge or a transfer.
    Booking(Box<LedgerEntry>),
    /// A provider closed an order.
    Trip(Box<Trip>),
    /// A provider sent a pod on this move.
    Dispatch(ProviderId, PodId),
    /// A move ended. For a delivery, the [`Event::Trip`] follows.
    Move(Box<MoveRecord>),
}

impl Event {
    /// The same with each order and move under the id that `name` gives it.
    #[must_use]
    pub fn renamed(mut self, name: impl Fn(&PodId) -> PodId) -> Self {
        match &mut self {
            Self::Drive(drive) => {
                let mut pods: Vec<_> = drive.pods.iter().map(name).collect();
                pods.sort_unstable();
                drive.pods = pods.into();
            }
            Self::Meeting => {}
            Self::Negotiation(record) => record.step.pods_mut().iter_mut().for_each(|pod| *pod = name(pod)),
            Self::Booking(entry) => entry.order = name(&entry.order),
            Self::Trip(trip) => trip.order = name(&trip.order),
            Self::Dispatch(_, pod) => *pod = name(pod),
            Self::Move(record) => {
                if record.is_by_own_pod() {
                    record.vehicle = name(&record.id).as_str().into();
                }
                record.id = name(&record.id);
            }
        }
        self
    }
}

impl Envelope {
    /// Whether the sender may say this. A provider and its pods speak only for themselves, and
    /// reach rivals only through a coordinator.
    pub fn is_permitted(&self) -> bool {
        let is_pods = |name: &ProviderId| matches!(&self.from, Address::Pods(own) if own == name);
        let is_provider = |name: &ProviderId| matches!(&self.from, Address::Provider(own) if own == name);
        let permitted = match &self.message {
            _ if matches!(self.from, Address::Intersection(_)) => true,
            Message::Pod(to, _, message) => match message {
                ToPod::Dispatch(_) | ToPod::Move(_) => is_provider(to),
                ToPod::Assignment(_) | ToPod::Hold(_) | ToPod::Go | ToPod::Strand => false,
            },
            Message::Provider(to, message) => match message {
                ToProvider::Wake => is_provider(to),
                ToProvider::Charge(_) | ToProvider::TripEnd(_) => is_pods(to),
                ToProvider::Orders(_) => self.from == Address::Customers,
                ToProvider::Question(_) | ToProvider::Transfers(..) => false,
            },
            Message::Intersection(_, message) => match message {
                ToIntersection::Arrival(arrival) => is_pods(&arrival.pod.provider),
                ToIntersection::Timetable(timetable) => is_pods(&timetable.pod.provider),
                ToIntersection::Announce(coming) => is_pods(&coming.pod.provider),
                ToIntersection::Withdraw(_) => matches!(self.from, Address::Pods(_)),
                ToIntersection::Reply(_) => matches!(self.from, Address::Provider(_)),
                ToIntersection::Elapsed(_) => false,
            },
            Message::Event(event) => match event {
                Event::Drive(_) => matches!(self.from, Address::Pods(_)),
                Event::Booking(entry) => is_provider(&entry.provider),
                Event::Trip(trip) => is_provider(&trip.provider),
                Event::Move(record) => is_provider(&record.provider),
                Event::Meeting | Event::Negotiation(_) | Event::Dispatch(..) => false,
            },
        };
        permitted && self.at.0.is_finite()
    }
}

#[derive(Debug)]
pub struct Outbox<'a> {
    from: Address,
    sent: &'a mut Vec<Envelope>,
}

impl<'a> Outbox<'a> {
    /// An outbox that adds `from`'s messages to `sent`.
    pub fn new(from: Address, sent: &'a mut Vec<Envelope>) -> Self {
        Self { from, sent }
    }

    /// Sends a message that takes effect at `at`.
    #[inline]
    pub fn send(&mut self, at: Time, message: Message) {
        self.sent.push(Envelope { at, from: self.from.clone(), message });
    }
}
