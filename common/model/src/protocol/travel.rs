//! The messages of a pod's trip.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Route;
use crate::records::TripStatus;
use crate::units::Time;
use crate::{EdgeId, MeetingId, NodeId, Pod, PodId};

/// A pod stands at a node that is not its destination.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Arrival {
    /// The pod, with the length and time that it has left. Its detour limit is part of the length.
    pub pod: Pod,
    /// The rest of its standing plan.
    pub route: Route,
    /// What is left of its range, which holds even where a closure forces a detour.
    pub range_m: Option<f64>,
    /// What is left of its waiting budget.
    pub wait_left_s: f64,
    /// How much of that budget it has spent.
    #[serde(default)]
    pub waited_s: f64,
    /// The leader of the platoon that it came with, which is itself if it came alone.
    pub came_with: PodId,
    /// The last meeting that it was part of. Pods that share one are nothing new to each other.
    pub last_meeting: Option<MeetingId>,
    /// When its standing plan was last held against the traffic.
    pub checked_s: Time,
    /// It could not be on time even alone, so it takes its fastest route and no company.
    pub rushed: bool,
    /// Under `rendezvous`: what its meetings have saved it, less what it has staked on detours.
    #[serde(default)]
    pub reserve: f64,
}

impl Arrival {
    /// A pod that has met no one and cannot wait.
    pub fn new(pod: Pod, route: Route, checked_s: Time) -> Self {
        let (range_m, came_with) = (pod.max_length_m, pod.id.clone());
        Self {
            pod,
            route,
            range_m,
            wait_left_s: 0.0,
            waited_s: 0.0,
            came_with,
            last_meeting: None,
            checked_s,
            rushed: false,
            reserve: 0.0,
        }
    }
}

/// Where a pod expects to be in the next minutes, so that others can judge whether to wait for it or drive to
/// meet it. Every shard gets it, and it replaces the pod's last.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timetable {
    pub pod: Pod,
    /// Its standing plan from the first stop.
    pub route: Route,
    /// The next nodes at which it will report. None once the move has ended.
    pub stops: Vec<Stop>,
    /// Whether it stands at the first stop already.
    pub is_held: bool,
    /// As in its [`Arrival`].
    pub last_meeting: Option<MeetingId>,
    /// How much longer its route may become, where that is limited and pods make detours.
    pub slack_m: Option<f64>,
    /// What is left of its waiting budget when it leaves the first stop.
    pub wait_left_s: f64,
}

/// A pod leaves a node at a time, by the street that has this position in its route.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stop(pub NodeId, pub Time, pub u16);

impl Timetable {
    /// That of a pod that has met no one and cannot wait.
    pub fn new(pod: Pod, route: Route, stops: Vec<Stop>) -> Self {
        Self { pod, route, stops, is_held: false, last_meeting: None, slack_m: None, wait_left_s: 0.0 }
    }
}

/// What a meeting decided for one pod.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assignment {
    /// The meeting; none where a change in traffic alone gave the pod a new route. A detour for a
    /// rendezvous repeats its last.
    pub meeting: Option<MeetingId>,
    /// Its standing plan from now on: group, streets and speed, leg by leg.
    pub route: Route,
    pub price: f64,
    /// What this adds to its [reserve](Arrival::reserve), or takes from it.
    #[serde(default)]
    pub to_reserve: f64,
}

impl Assignment {
    pub fn new(meeting: Option<MeetingId>, route: Route, price: f64) -> Self {
        Self { meeting, route, price, to_reserve: 0.0 }
    }
}

/// A group enters a street. Its leader reports it, at the time of entry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Drive {
    /// The group, sorted by id.
    pub pods: Arc<[PodId]>,
    pub edge: EdgeId,
    /// When the group reaches its end.
    pub arrive_s: Time,
}

impl Drive {
    pub fn new(pods: Arc<[PodId]>, edge: EdgeId, arrive_s: Time) -> Self {
        Self { pods, edge, arrive_s }
    }
}

/// A pod's part of the cost of a stretch that it drove in one company.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Charge {
    pub pod: PodId,
    pub node: NodeId,
    /// Its part.
    pub amount: f64,
}

impl Charge {
    pub fn new(pod: PodId, node: NodeId, amount: f64) -> Self {
        Self { pod, node, amount }
    }
}

/// A pod's account of its trip, sent when the trip ends.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TripEnd {
    pub pod: PodId,
    pub status: TripStatus,
    /// How long it stood still.
    pub wait_s: f64,
    pub length_m: f64,
    /// What its own route cost at the release.
    pub alone_cost: f64,
    /// How long its own route takes.
    pub alone_time_s: f64,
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
    /// Where a stranded pod stands.
    pub stranded_at: Option<NodeId>,
}

impl TripEnd {
    /// The account of a pod that has not moved.
    pub fn new(pod: PodId, status: TripStatus) -> Self {
        Self {
            pod,
            status,
            wait_s: 0.0,
            length_m: 0.0,
            alone_cost: 0.0,
            alone_time_s: 0.0,
            red_s: 0.0,
            standing_cost: 0.0,
            alone_standing_cost: 0.0,
            shortest_m: 0.0,
            stranded_at: None,
        }
    }
}
