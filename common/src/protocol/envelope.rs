//! Who sends what to whom in a simulation.

use serde::{Deserialize, Serialize};

use super::{Announcement, Arrival, Assignment, Charge, Drive, Question, Reply, TripEnd};
use crate::results::{LedgerEntry, MoveRecord, NegotiationRecord, Trip};
use crate::units::Time;
use crate::{MeetingId, Move, NodeId, Order, PodId, ProviderId};

/// A sender.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Address {
    /// One of this provider's pods.
    Pods(ProviderId),
    /// The provider itself.
    Provider(ProviderId),
    /// The coordinator at this node.
    Intersection(NodeId),
    /// Whoever hands in orders. In a simulation that is the clock.
    Customers,
}

/// One [`Agent`](super::Agent) of a run.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// All the pods of this provider.
    Pods(ProviderId),
    /// The provider itself.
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
    /// Who sent it.
    pub from: Address,
    /// What it says, and to whom.
    pub message: Message,
}

/// What is said, and to whom.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Message {
    /// To one pod of a provider.
    Pod(ProviderId, PodId, ToPod),
    /// To a provider.
    Provider(ProviderId, ToProvider),
    /// To the coordinator at a node.
    Intersection(NodeId, ToIntersection),
    /// To whoever keeps the results.
    Event(Event),
}

/// What a pod is told.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ToPod {
    /// Carry this order. It comes a little before the release, so that the pod can announce itself.
    Dispatch(Box<Order>),
    /// This is your standing plan from now on.
    Assignment(Assignment),
    /// Expect to stand until this time.
    Hold(Time),
    /// Drive the next street of your standing plan.
    Go,
    /// Closures leave you no route.
    Strand,
    /// Make this move. Like an order, it comes a little ahead.
    #[doc(hidden)]
    Move(Box<Move>),
}

/// What a provider is told.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ToProvider {
    /// Its own reminder to dispatch.
    Wake,
    /// A coordinator wants a [`Reply`].
    Question(Box<Question>),
    /// A plan was committed with these side payments, by order: made, or received if negative.
    Transfers(MeetingId, Vec<(PodId, f64)>),
    /// A pod has driven a stretch.
    Charge(Charge),
    /// A pod is done.
    TripEnd(Box<TripEnd>),
    /// New orders, by release, with their limits complete. They come ahead of their release.
    Orders(Vec<Order>),
}

/// What a coordinator is told.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ToIntersection {
    /// A pod is coming. This replaces what it announced here before.
    Announce(Box<Announcement>),
    /// A pod is no longer coming.
    Withdraw(PodId),
    /// A pod is here, and stands until it is told to go.
    Arrival(Box<Arrival>),
    /// A provider answers.
    Reply(Box<Reply>),
    /// Its own reminder that everything up to this time has happened.
    Elapsed(Time),
}

/// Something that the results record.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// A group entered a street.
    Drive(Drive),
    /// Pods that had not met were planned together.
    Meeting,
    /// A step of a negotiation.
    Negotiation(Box<NegotiationRecord>),
    /// A provider booked a charge or a transfer.
    Booking(Box<LedgerEntry>),
    /// A provider closed an order.
    Trip(Box<Trip>),
    /// A pod of a fleet ended a move. For a delivery, the [`Event::Trip`] follows.
    Move(Box<MoveRecord>),
}

impl Envelope {
    /// Whether the sender may say this. A provider and its pods speak only for themselves, and
    /// reach rivals only through a coordinator.
    pub fn is_permitted(&self) -> bool {
        use {Address as From, Message as To};
        let permitted = match (&self.from, &self.message) {
            (From::Pods(own), To::Intersection(_, ToIntersection::Arrival(arrival))) => {
                arrival.pod.provider == *own
            }
            (From::Pods(own), To::Intersection(_, ToIntersection::Announce(coming))) => {
                coming.pod.provider == *own
            }
            (From::Pods(own), To::Provider(to, ToProvider::Charge(_) | ToProvider::TripEnd(_)))
            | (
                From::Provider(own),
                To::Pod(to, _, ToPod::Dispatch(_) | ToPod::Move(_)) | To::Provider(to, ToProvider::Wake),
            ) => to == own,
            (From::Provider(own), To::Event(Event::Booking(entry))) => entry.provider == *own,
            (From::Provider(own), To::Event(Event::Trip(trip))) => trip.provider == *own,
            (From::Provider(own), To::Event(Event::Move(record))) => record.provider == *own,
            (
                From::Pods(_),
                To::Intersection(_, ToIntersection::Withdraw(_)) | To::Event(Event::Drive(_)),
            )
            | (From::Customers, To::Provider(_, ToProvider::Orders(_)))
            | (From::Provider(_), To::Intersection(_, ToIntersection::Reply(_)))
            | (From::Intersection(_), _) => true,
            _ => false,
        };
        permitted && self.at.0.is_finite()
    }
}

/// Collects what one sender sends.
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
