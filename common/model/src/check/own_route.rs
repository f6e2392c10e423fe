//! A pod's own route by plain label setting: slow beside the solver's search, and easy to trust.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::units::within;
use crate::{EdgeId, Network, NodeId, NodeName, Pod};

/// What a pod's promises are measured against.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct OwnRoute {
    /// The alone cost.
    pub cost: f64,
    pub length_m: f64,
}

/// Whether two routes cost the same but for rounding.
fn ties(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 + 1e-12 * a
}

/// For each node, the least sum of `figure` on a way to `destination` (Dijkstra).
fn least(network: &Network, destination: NodeId, figure: impl Fn(EdgeId) -> f64) -> Vec<f64> {
    let mut least = vec![f64::INFINITY; network.nodes().len()];
    least[destination.index()] = 0.0;
    // Floats that are not negative sort as their bits do.
    let mut queue = BinaryHeap::from([Reverse((0, destination))]);
    while let Some(Reverse((sum, node))) = queue.pop() {
        for &id in network.entering(node) {
            let (from, sum) = (network.edge(id).from, f64::from_bits(sum) + figure(id));
            if sum < least[from.index()] {
                least[from.index()] = sum;
                queue.push(Reverse((sum.to_bits(), from)));
            }
        }
    }
    least
}

/// The cheapest route within the pod's range and time, and the shorter among equals.
pub fn own_route(network: &Network, origin: &NodeName, pod: &Pod) -> Option<OwnRoute> {
    let destination = network.find(pod.destination.as_str())?;
    let figures =
        |id| [network.cost(id), network.edge(id).length_m, network.planned_s(id, pod.max_speed_kmh)];
    let limits = [Some(f64::MAX), pod.max_length_m, pod.max_time_s];
    let ahead = [0, 1, 2].map(|at| limits[at].map(|_| least(network, destination, |id| figures(id)[at])));
    let mut queue = BinaryHeap::new();
    let offer = |queue: &mut BinaryHeap<_>, label: [f64; 3], node: NodeId| {
        let at_best =
            [0, 1, 2].map(|at| label[at] + ahead[at].as_ref().map_or(0.0, |ahead| ahead[node.index()]));
        if at_best
            .into_iter()
            .zip(limits)
            .all(|(value, limit)| limit.is_none_or(|limit| within(value, limit)))
        {
            queue.push(Reverse((at_best[0].to_bits(), label.map(f64::to_bits), node)));
        }
    };
    offer(&mut queue, [0.0; 3], network.find(origin.as_str())?);

    let mut best: Option<OwnRoute> = None;
    let mut settled: Vec<Vec<[f64; 3]>> = vec![Vec::new(); network.nodes().len()];
    while let Some(Reverse((at_best, label, node))) = queue.pop() {
        let label @ [cost, length_m, time_s] = label.map(f64::from_bits);
        if best.as_ref().is_some_and(|best| !ties(best.cost, f64::from_bits(at_best))) {
            break;
        }
        if node == destination {
            best = best.filter(|best| best.length_m <= length_m).or(Some(OwnRoute { cost, length_m }));
            continue;
        }
        let beaten = settled[node.index()].iter().any(|&[its_cost, its_length_m, its_time_s]| {
            let length_counts = pod.max_length_m.is_some() || ties(its_cost, cost);
            (!length_counts || its_length_m <= length_m) && (pod.max_time_s.is_none() || its_time_s <= time_s)
        });
        if !beaten {
            settled[node.index()].push(label);
            for &id in network.leaving(node) {
                offer(&mut queue, [0, 1, 2].map(|at| label[at] + figures(id)[at]), network.edge(id).to);
            }
        }
    }
    best
}
