//! A plan: the answer to a meeting.

use serde::{Deserialize, Serialize};

use crate::{EdgeId, MeetingId, NodeName, PodId};

/// How a meeting is planned.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The cheapest plan that keeps every rule.
    #[default]
    Optimal,
    /// The published integer program alone, repaired where its routes break a rule.
    Ilp,
    /// Every pod keeps its route, and pods whose routes begin alike share that stretch.
    Overlap,
    /// Every pod drives its own route by itself.
    Alone,
}

impl Method {
    /// A `match` for our other crates, which stops compiling when there is another method.
    #[doc(hidden)]
    pub fn select<T>(self, [optimal, ilp, overlap, alone]: [T; 4]) -> T {
        match self {
            Self::Optimal => optimal,
            Self::Ilp => ilp,
            Self::Overlap => overlap,
            Self::Alone => alone,
        }
    }
}

/// A stretch that one group drives without anyone joining or leaving.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Leg {
    /// Who drives it.
    pub pods: Vec<PodId>,
    /// Its streets, in order.
    pub edges: Vec<EdgeId>,
}

/// What is known about a plan's total.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// No plan that keeps the rules costs less.
    Optimal,
    /// The plan keeps the rules; a cheaper one may exist.
    Feasible,
}

/// What some legs mean for one pod.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Terms {
    /// The sum of its parts of the legs' costs.
    pub price: f64,
    /// What its route would cost with no sharing.
    pub tour_cost: f64,
    /// How far it drives.
    pub length_m: f64,
    /// How long it drives.
    pub time_s: f64,
}

/// One pod's part in a plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlannedPod {
    /// The pod.
    pub id: PodId,
    /// The nodes that it passes, from the origin to its destination.
    pub route: Vec<NodeName>,
    /// The cost of its own route.
    pub alone_cost: f64,
    /// Its price, length and time.
    #[serde(flatten)]
    pub terms: Terms,
}

impl PlannedPod {
    /// A pod's part in a plan.
    pub fn new(id: PodId, route: Vec<NodeName>, alone_cost: f64, terms: Terms) -> Self {
        Self { id, route, alone_cost, terms }
    }
}

/// A pod that has no route within its limits.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unroutable {
    /// The pod.
    pub id: PodId,
    /// The limit that stands in its way.
    pub reason: String,
}

impl Unroutable {
    /// A pod that has no route, and why.
    pub fn new(id: PodId, reason: impl Into<String>) -> Self {
        Self { id, reason: reason.into() }
    }
}

/// Who drives with whom, where, and at what price.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// The meeting's id.
    pub id: MeetingId,
    /// Whether the plan is proven to be the cheapest.
    pub status: Status,
    /// The sum of the prices.
    pub total_cost: f64,
    /// No plan that keeps the rules costs less than this.
    pub lower_bound: f64,
    /// The work for this meeting on one thread, own routes included.
    pub solve_ms: f64,
    /// Each pod's legs stand in the order in which it drives them.
    pub legs: Vec<Leg>,
    /// The pods that have a route, in the meeting's order.
    pub pods: Vec<PlannedPod>,
    /// The pods that have none.
    pub unroutable: Vec<Unroutable>,
    /// The rules that the routes of [`Method::Ilp`] broke before they were repaired.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub repaired: Vec<String>,
}

impl Plan {
    /// The plan for a meeting with no pods, to be filled in.
    pub fn new(id: MeetingId) -> Self {
        Self {
            id,
            status: Status::Optimal,
            total_cost: 0.0,
            lower_bound: 0.0,
            solve_ms: 0.0,
            legs: Vec::new(),
            pods: Vec::new(),
            unroutable: Vec::new(),
            repaired: Vec::new(),
        }
    }

    /// What its pods would pay by themselves.
    pub fn alone_cost(&self) -> f64 {
        self.pods.iter().fold(0.0, |sum, pod| sum + pod.alone_cost)
    }
}
