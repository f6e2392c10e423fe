//! The rules that legs keep, whoever made them.

use rustc_hash::FxHashMap;

use super::{Violation, at_most, ensure};
use crate::{Leg, Meeting, Network, NodeId, Pod, Terms};

/// How far one pod has got.
struct Progress {
    at: NodeId,
    destination: NodeId,
    last_leg: Option<usize>,
    terms: Terms,
}

/// Checks that `legs` take every pod of `meeting` to its destination, and gives each pod's terms.
///
/// Limits count just as they are written, and no own route is looked for: `max_cost` caps a pod's
/// price whether or not it shares, a pod without one has no cap, and `max_detour` is ignored. That
/// is how a coordinator sees pods that are under way.
pub fn legs(network: &Network, meeting: &Meeting, legs: &[Leg]) -> Result<Vec<Terms>, Violation> {
    let node = |name: &str| network.find(name).ok_or(Violation::Plan("is for a node that the network lacks"));
    let at = node(meeting.origin.as_str())?;
    let mut progress = Vec::with_capacity(meeting.pods.len());
    for pod in &meeting.pods {
        let destination = node(pod.destination.as_str())?;
        progress.push(Progress { at, destination, last_leg: None, terms: Terms::default() });
    }
    let position: FxHashMap<_, _> = meeting.pods.iter().map(|pod| &pod.id).zip(0..).collect();

    for (number, leg) in legs.iter().enumerate() {
        let broken = |rule| move || Violation::Leg(number, rule);
        let members: Option<Vec<usize>> = leg.pods.iter().map(|id| position.get(id).copied()).collect();
        let members = members.ok_or_else(broken("holds a pod that is not in the meeting"))?;
        let &first = members.first().ok_or_else(broken("holds no pod"))?;
        let pods: Vec<&Pod> = members.iter().map(|&member| &meeting.pods[member]).collect();
        let speed_kmh = pods.iter().map(|pod| pod.max_speed_kmh).fold(f64::INFINITY, f64::min);
        let avoids = |a: &Pod| {
            !a.avoid.is_empty() && pods.iter().any(|b| a.id != b.id && a.avoid.contains(&b.provider))
        };

        ensure(
            meeting.sharing.max_platoon_size.is_none_or(|most| pods.len() <= most),
            broken("is over max_platoon_size"),
        )?;
        ensure(
            pods.iter().all(|pod| pod.min_speed_kmh <= speed_kmh),
            broken("has no speed that suits all its pods"),
        )?;
        ensure(!pods.iter().any(|pod| avoids(pod)), broken("holds a pod with a provider that it avoids"))?;
        ensure(
            leg.edges.iter().all(|&edge| network.is_open(edge)),
            broken("drives a closed or unknown street"),
        )?;

        let came_from = progress[first].last_leg;
        let share = meeting.sharing.share(pods.len());
        for (&member, pod) in members.iter().zip(pods) {
            let state = &mut progress[member];
            ensure(state.last_leg != Some(number), broken("holds a pod twice"))?;
            ensure(state.last_leg == came_from, broken("joins pods that had parted"))?;
            state.last_leg = Some(number);
            for &id in &leg.edges {
                let edge = network.edge(id);
                ensure(edge.from == state.at, || Violation::Pod(pod.id.clone(), "has a gap in its route"))?;
                ensure(state.at != state.destination, || {
                    Violation::Pod(pod.id.clone(), "drives on past its destination")
                })?;
                state.at = edge.to;
                state.terms.price += network.price(id, share);
                state.terms.tour_cost += network.cost(id);
                state.terms.length_m += edge.length_m;
                state.terms.time_s += network.planned_s(id, speed_kmh);
            }
        }
    }

    let finish = |(pod, state): (&Pod, Progress)| {
        let broken = |rule| move || Violation::Pod(pod.id.clone(), rule);
        let keeps = |value, limit: Option<f64>| limit.is_none_or(|limit| at_most(value, limit));
        ensure(state.at == state.destination, broken("does not reach its destination"))?;
        ensure(keeps(state.terms.length_m, pod.max_length_m), broken("breaks its length limit"))?;
        ensure(keeps(state.terms.time_s, pod.max_time_s), broken("breaks its time limit"))?;
        ensure(keeps(state.terms.price, pod.max_cost), broken("pays more than it allows"))?;
        Ok(state.terms)
    };
    meeting.pods.iter().zip(progress).map(finish).collect()
}
