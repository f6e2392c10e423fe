//! A pod's own route by plain label setting: slow beside the solver's search, and easy to trust.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::same;
use crate::units::within;
use crate::{Network, NodeId, NodeName, Pod};

pub(super) struct OwnRoute {
    pub(super) cost: f64,
    pub(super) length_m: f64,
}

/// The cheapest route within the pod's range and time, and the shorter among equals.
pub(super) fn find(network: &Network, origin: &NodeName, pod: &Pod) -> Option<OwnRoute> {
    let destination = network.find(pod.destination.as_str())?;
    let mut best: Option<OwnRoute> = None;
    let mut settled: FxHashMap<NodeId, Vec<[f64; 3]>> = FxHashMap::default();
    // Floats that are not negative sort as their bits do.
    let mut queue = BinaryHeap::from([Reverse(([0_u64; 3], network.find(origin.as_str())?))]);
    while let Some(Reverse((label, node))) = queue.pop() {
        let [cost, length_m, time_s] = label.map(f64::from_bits);
        if best.as_ref().is_some_and(|best| !same(best.cost, cost)) {
            break;
        }
        if node == destination {
            best = best.filter(|best| best.length_m <= length_m).or(Some(OwnRoute { cost, length_m }));
            continue;
        }
        let earlier = settled.entry(node).or_default();
        let beaten = earlier.iter().any(|&[its_cost, its_length_m, its_time_s]| {
            let length_counts = pod.max_length_m.is_some() || same(its_cost, cost);
            (!length_counts || its_length_m <= length_m) && (pod.max_time_s.is_none() || its_time_s <= time_s)
        });
        if beaten {
            continue;
        }
        earlier.push([cost, length_m, time_s]);
        for &id in network.leaving(node) {
            let edge = network.edge(id);
            let next =
                [cost + network.cost(id), length_m + edge.length_m, time_s + edge.seconds(pod.max_speed_kmh)];
            let keeps = |value, limit: Option<f64>| limit.is_none_or(|limit| within(value, limit));
            if keeps(next[1], pod.max_length_m) && keeps(next[2], pod.max_time_s) {
                queue.push(Reverse((next.map(f64::to_bits), edge.to)));
            }
        }
    }
    best
}
