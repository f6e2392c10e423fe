//! What a vehicle does, one move after another.
//!
//! An **order** is what a customer asks for, a **vehicle** is the pod that a provider owns, and a
//! **move** is one thing that a vehicle does. Coordinators see only moves: in a meeting, a pod
//! goes by the id of its move.

use serde::{Deserialize, Serialize};

use crate::units::Time;
use crate::{Limits, NodeId, Order, OrderId, PodId};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MoveKind {
    /// It carries the order with the same id.
    Delivery,
    /// It goes to an order or to a depot.
    Empty,
    Charge,
}

impl MoveKind {
    /// The word in `moves.csv`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Delivery => "delivery",
            Self::Empty => "empty",
            Self::Charge => "charge",
        }
    }
}

/// A drive that a provider asks of one of its pods.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Move {
    /// Unique in its run.
    pub id: PodId,
    pub origin: NodeId,
    pub destination: NodeId,
    /// When the pod is ready to leave.
    pub start_s: Time,
    pub deadline_s: Option<Time>,
    pub limits: Limits,
    /// The orders on board.
    #[serde(default)]
    pub orders: Vec<OrderId>,
}

impl Move {
    /// The delivery of an order by a pod that is ready at `start_s`.
    pub fn delivery(order: &Order, start_s: Time) -> Self {
        let Order { origin, destination, deadline_s, .. } = *order;
        let (limits, orders) = (order.limits.clone(), vec![OrderId::from(&order.id)]);
        Self { id: order.id.clone(), origin, destination, start_s, deadline_s, limits, orders }
    }
}
