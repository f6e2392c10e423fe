//! Where and when the announced pods pass the nodes that a party can reach.

use platoon_common::protocol::Announcement;
use platoon_common::units::{TOLERANCE, Time};
use platoon_common::{EdgeId, NodeId};
use platoon_solver::{Group, Itinerary};

use super::ways::Ways;
use crate::coordinator::waiting::Waiter;

/// How many of the announced pods are considered, earliest first.
const CONSIDERED: usize = 96;

/// A pod at a node.
#[derive(Clone, Copy)]
pub(super) struct Sighting<'a> {
    pub(super) node: NodeId,
    pub(super) at: Time,
    pub(super) pod: &'a Announcement,
    /// Its streets from there; at least one.
    pub(super) onward: &'a [EdgeId],
}

/// By node, then by time.
pub(super) fn sightings<'a>(
    waiter: &Waiter<'_>,
    mut announced: Vec<&'a Announcement>,
    ways: &Ways,
) -> Vec<Sighting<'a>> {
    let Waiter { party, network, rules, budget_s, .. } = *waiter;
    let here = ways.all()[Ways::HERE].node;
    let nodes: Vec<NodeId> = ways.all().iter().map(|way| way.node).collect();
    let latest = ways.all().iter().map(|way| way.at).fold(party.ready, Time::max) + (budget_s + TOLERANCE);
    let start = |pod: &Announcement| {
        pod.onward.first().filter(|&&id| network.is_open(id)).map(|&id| network.edge(id).from)
    };
    // One that is here already meets the party anyway.
    announced.retain(|pod| {
        pod.eta_s <= latest && (pod.eta_s - party.ready > TOLERANCE || start(pod) != Some(here))
    });
    announced.sort_unstable_by_key(|pod| (pod.eta_s, &pod.pod.id));
    announced.truncate(CONSIDERED);

    let mut sightings = Vec::new();
    for platoon in announced.chunk_by(|a, b| a.eta_s == b.eta_s) {
        let speed_kmh = platoon.iter().map(|pod| pod.pod.max_speed_kmh).fold(f64::INFINITY, f64::min);
        for &pod in platoon {
            let mut at = pod.eta_s;
            for (passed, &id) in pod.onward.iter().enumerate() {
                if at > latest || !network.is_open(id) {
                    break;
                }
                let edge = network.edge(id);
                // A wait here needs the very moment, which only the pod itself can tell.
                if at > party.ready && nodes.contains(&edge.from) && (passed == 0 || edge.from != here) {
                    sightings.push(Sighting { node: edge.from, at, pod, onward: &pod.onward[passed..] });
                }
                (at, _) = rules.signals.arrival(edge, at, speed_kmh, pod.platoon_size);
            }
        }
    }
    sightings.sort_by_key(|sighting| (sighting.node, sighting.at));
    sightings
}

/// Pods that are at one node together.
pub(super) fn group<'a>(company: &[Sighting<'a>], waiter: &Waiter<'_>) -> Group {
    let itinerary =
        |it: &Sighting<'a>| Itinerary { edges: it.onward, slack_m: it.pod.slack_m.unwrap_or(f64::INFINITY) };
    let mut pods: Vec<_> = company.iter().map(itinerary).collect();
    Group::new(waiter.network, waiter.rules.sharing, company[0].node, &mut pods)
}
