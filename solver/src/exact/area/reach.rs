//! Finds the edges that each trip can reach within its limits.

use platoon_common::{NodeId, driven_m};
use rustc_hash::FxHashMap;

use super::{Arc, Area, Link, ORIGIN};
use crate::distance::{Direction, Distances, Metric};
use crate::limit::Effort;
use crate::problem::Problem;
use crate::street::Street;

/// The most links, and the most pairs of a trip and a node. Both bound memory.
const MAX_SIZE: usize = 400_000;

impl Area {
    /// Every edge that a trip can drive within its limits in a plan that costs `most` or less.
    /// `None` where that is too many, or once `effort` is over.
    pub(crate) fn around(
        problem: &Problem<'_>,
        most: f64,
        distances: &mut Distances,
        effort: &Effort<'_>,
    ) -> Option<Self> {
        let network = problem.network;
        let mut area = Self::default();
        // Each node with the last trip that reached it.
        let mut nodes = vec![(problem.origin, usize::MAX)];
        let mut numbers = FxHashMap::from_iter([(problem.origin, ORIGIN)]);
        let mut arcs = FxHashMap::default();
        let mut number = |node: NodeId, nodes: &mut Vec<_>| {
            *numbers.entry(node).or_insert_with(|| {
                nodes.push((node, usize::MAX));
                nodes.len() as u32 - 1
            })
        };
        let least_total: f64 = problem.trips.iter().map(|trip| trip.least_cost).sum();
        for (index, trip) in problem.trips.iter().enumerate() {
            let limits = trip.widest_limits().padded();
            let others = problem.follower_cost * (least_total - trip.least_cost);
            let max_cost = (most * (1.0 + 1e-9) - others).min(limits.price / problem.share(problem.max_size));
            let max_length_m = limits.length_m.min(driven_m(limits.time_s, trip.pod.max_speed_kmh));
            let [costs, lengths] = [Metric::Cost, Metric::Length].map(|metric| {
                [
                    distances.open(metric, Direction::From, problem.origin),
                    distances.open(metric, Direction::To, trip.destination),
                ]
            });
            area.destinations.push(number(trip.destination, &mut nodes));
            nodes[ORIGIN as usize].1 = index;
            let mut stack = vec![ORIGIN];
            while let Some(from) = stack.pop() {
                let node = nodes[from as usize].0;
                for &edge in network.leaving(node).iter().filter(|_| node != trip.destination) {
                    let (street, head) = (Street::of(network, edge), network.edge(edge).to);
                    let mut through =
                        |[from, to]: [_; 2]| distances.get(from, node) + distances.get(to, head);
                    if through(costs) + street.cost > max_cost
                        || (max_length_m.is_finite() && through(lengths) + street.length_m > max_length_m)
                    {
                        continue;
                    }
                    let arc = *arcs.entry(edge).or_insert_with(|| {
                        let edges = area.edges.len()..area.edges.len() + 1;
                        area.edges.push(edge);
                        area.arcs.push(Arc { from, to: number(head, &mut nodes), street, edges });
                        area.arcs.len() as u32 - 1
                    });
                    area.links.push(Link {
                        trip: index as u32,
                        arc,
                        ahead: distances.get(costs[1], head) as f32,
                    });
                    let to = area.arcs[arc as usize].to;
                    if std::mem::replace(&mut nodes[to as usize].1, index) != index {
                        stack.push(to);
                    }
                }
                effort.spend(6 + distances.take_work());
                if effort.is_over() || area.links.len() > MAX_SIZE {
                    return None;
                }
            }
        }
        area.nodes = nodes.len();
        (area.nodes * problem.trips.len() <= 2 * MAX_SIZE).then(|| area.narrow(problem, |_| true, effort).0)
    }
}
