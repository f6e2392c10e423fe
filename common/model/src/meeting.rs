//! A meeting: the pods that stand at one node, and what each will put up with.

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::units::DEFAULT_SPEED_KMH;
use crate::{MeetingId, Network, NodeName, PodId, ProviderId};
use platoon_input::Fault;

/// The city's rules for travelling together.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sharing {
    /// The most pods on one leg.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub max_platoon_size: Option<usize>,
    /// What each pod after the first adds to a leg's cost, from 0 to 1.
    #[serde(default)]
    pub follower_cost: f64,
}

impl Sharing {
    /// Rules with this limit on size and this cost of a follower.
    pub fn new(max_platoon_size: Option<usize>, follower_cost: f64) -> Self {
        Self { max_platoon_size, follower_cost }
    }

    /// The part of an edge's cost that each of `pods` pods pays when they drive it together.
    #[inline]
    pub fn share(&self, pods: usize) -> f64 {
        (1.0 + self.follower_cost * (pods as f64 - 1.0)) / pods as f64
    }

    /// What is wrong with these rules.
    pub fn faults(&self) -> Vec<Fault> {
        let mut faults = Vec::new();
        if self.max_platoon_size == Some(0) {
            faults.push(
                Fault::new("max_platoon_size is 0").help("give 1 or more, or leave it out for no limit"),
            );
        }
        if !(0.0..=1.0).contains(&self.follower_cost) {
            faults.push(
                Fault::new(format!("follower_cost is {}", self.follower_cost))
                    .help("give a number from 0 to 1"),
            );
        }
        faults
    }
}

/// Pods at one node that may travel together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Meeting {
    /// Its plan gets the same id.
    #[serde(default)]
    pub id: MeetingId,
    /// Where the pods stand.
    pub origin: NodeName,
    /// The pods.
    pub pods: Vec<Pod>,
    /// The rules for travelling together.
    #[serde(flatten)]
    pub sharing: Sharing,
}

/// A pod at a meeting, with its hard limits from here on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Pod {
    /// Unique in its meeting.
    pub id: PodId,
    /// Whose it is.
    #[serde(default)]
    pub provider: ProviderId,
    /// Where it is going.
    pub destination: NodeName,
    /// The fastest that it travels.
    #[serde(default = "default_speed_kmh")]
    pub max_speed_kmh: f64,
    /// The slowest platoon that it joins.
    #[serde(default)]
    pub min_speed_kmh: f64,
    /// Its range.
    pub max_length_m: Option<f64>,
    /// The time left to deliver.
    pub max_time_s: Option<f64>,
    /// Its longest route, as a multiple of its own route's length.
    pub max_detour: Option<f64>,
    /// The most that it pays if it shares any edge; by default its alone cost.
    pub max_cost: Option<f64>,
    /// Providers that it will not travel with.
    #[serde(default)]
    pub avoid: Vec<ProviderId>,
}

fn default_speed_kmh() -> f64 {
    DEFAULT_SPEED_KMH
}

impl Pod {
    /// A pod with no limits, at the default speed.
    pub fn new(
        id: impl Into<PodId>,
        provider: impl Into<ProviderId>,
        destination: impl Into<NodeName>,
    ) -> Self {
        Self {
            id: id.into(),
            provider: provider.into(),
            destination: destination.into(),
            max_speed_kmh: DEFAULT_SPEED_KMH,
            min_speed_kmh: 0.0,
            max_length_m: None,
            max_time_s: None,
            max_detour: None,
            max_cost: None,
            avoid: Vec::new(),
        }
    }

    /// Whether two pods may be on one leg: neither avoids the other, and some speed suits both.
    /// A group may be on one leg exactly where all its pairs may.
    pub fn suits(&self, other: &Pod) -> bool {
        self.min_speed_kmh <= other.max_speed_kmh
            && other.min_speed_kmh <= self.max_speed_kmh
            && !self.avoid.contains(&other.provider)
            && !other.avoid.contains(&self.provider)
    }

    /// What is wrong with this pod on `network`.
    pub fn faults(&self, network: &Network) -> Vec<Fault> {
        let mut faults = self.limits().faults();
        // A deadline that has passed is no fault: the pod is unroutable.
        faults.extend(Fault::unless_at_least("max_time_s", self.max_time_s.map(f64::abs), 0.0));
        faults.extend(Fault::unless_at_least("max_cost", self.max_cost, 0.0));
        faults.extend(network.require("destination", self.destination.as_str()).err());
        for fault in &mut faults {
            fault.cause = format!("pod {:?}: {}", self.id, fault.cause);
        }
        faults
    }
}

impl Meeting {
    /// The most pods in a meeting.
    const MAX_PODS: usize = 1_000;

    /// A meeting under the default rules.
    pub fn new(id: impl Into<MeetingId>, origin: impl Into<NodeName>, pods: Vec<Pod>) -> Self {
        Self { id: id.into(), origin: origin.into(), pods, sharing: Sharing::default() }
    }

    /// What is wrong with this meeting on `network`. A meeting with no faults can be planned.
    pub fn faults(&self, network: &Network) -> Vec<Fault> {
        if self.pods.len() > Self::MAX_PODS {
            let cause = format!("the meeting has {} pods; the limit is {}", self.pods.len(), Self::MAX_PODS);
            return vec![Fault::new(cause).help("split it into several meetings")];
        }
        let mut faults = self.sharing.faults();
        faults.extend(network.require("origin", self.origin.as_str()).err());
        let mut seen = FxHashSet::default();
        for pod in &self.pods {
            if !seen.insert(&pod.id) {
                faults.push(
                    Fault::new(format!("pod {:?} is listed twice", pod.id)).help("give each pod its own id"),
                );
            }
            faults.extend(pod.faults(network));
        }
        faults
    }
}
