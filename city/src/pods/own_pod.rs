//! A pod that a provider's own program drives. The pod-agent meets and keeps the books for it.

use platoon_model::units::Time;
use platoon_model::{EdgeId, Network, NodeName, PodId};
use serde::{Deserialize, Serialize};

use crate::clock::Clock;
use crate::records::Account;

/// How long a client may take to connect again, once the server is back.
const RECONNECTING_MS: f64 = 5e3;

/// What it says, several times a second.
#[derive(Deserialize)]
pub(super) struct Progress {
    pub(super) id: PodId,
    /// How many streets it has driven.
    pub(super) driven: usize,
}

/// The answer: those of its further streets that are settled.
#[derive(Default, Serialize)]
pub(super) struct Directions {
    streets: Vec<Street>,
}

#[derive(Serialize)]
struct Street {
    edge: EdgeId,
    from: NodeName,
    to: NodeName,
    depart_ms: f64,
    arrive_ms: f64,
    /// The other pods of its platoon.
    with: Vec<PodId>,
}

impl Directions {
    pub(super) fn new(account: &Account, driven: usize, network: &Network, clock: &Clock) -> Self {
        let street = |(pods, &(edge, depart, arrive)): (&[PodId], &(EdgeId, Time, Time))| Street {
            edge,
            from: network.node(network.edge(edge).from).name.clone(),
            to: network.node(network.edge(edge).to).name.clone(),
            depart_ms: clock.wall_ms(depart),
            arrive_ms: clock.wall_ms(arrive),
            with: pods.iter().filter(|&pod| *pod != account.id).cloned().collect(),
        };
        Self { streets: streets(account).skip(driven).map(street).collect() }
    }
}

fn streets(account: &Account) -> impl Iterator<Item = (&[PodId], &(EdgeId, Time, Time))> {
    account.stretches.iter().flat_map(|stretch| stretch.streets.iter().map(|street| (&*stretch.pods, street)))
}

pub(super) struct OwnPod {
    /// From this visit on no coordinator hears of it. It keeps its place in its platoon, and pays for it.
    pub(super) absent_from: Option<u32>,
    /// From when it can be expected to report, and when it last did.
    known_ms: f64,
    heard_ms: f64,
    driven: usize,
}

impl OwnPod {
    pub(super) fn new(now_ms: f64) -> Self {
        Self { absent_from: None, known_ms: now_ms, heard_ms: now_ms, driven: 0 }
    }

    pub(super) fn hear(&mut self, driven: usize, now_ms: f64) {
        (self.driven, self.heard_ms) = (driven, now_ms);
    }

    /// Nothing could reach this agent until `now_ms`, which is not the pod's fault.
    pub(super) fn excuse(&mut self, now_ms: f64) {
        self.known_ms = now_ms + RECONNECTING_MS;
    }

    pub(super) fn has_driven(&self, account: &Account) -> bool {
        streets(account).nth(self.driven).is_none()
    }

    /// Whether it has been silent, or behind its times, for too long. That is longer than the lead, so
    /// an agent that has just started has by then passed every visit that the one before it announced.
    pub(super) fn is_missing(&self, account: &Account, now_ms: f64, clock: &Clock) -> bool {
        let due_ms = streets(account).nth(self.driven).map(|(_, &(.., arrive))| clock.wall_ms(arrive));
        let since_ms = due_ms.map_or(self.heard_ms, |due_ms| due_ms.min(self.heard_ms)).max(self.known_ms);
        now_ms - since_ms > 2.0 * clock.lead_ms + 1e3
    }
}
