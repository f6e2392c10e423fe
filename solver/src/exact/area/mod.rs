//! The part of the network that a meeting can use, and which of its arcs each trip can.

mod narrow;

use std::ops::Range;

use platoon_common::search::{Lists, Queue};
use platoon_common::{EdgeId, NodeId};
use rustc_hash::FxHashMap;

use crate::distance::{Distances, Metric, Way};
use crate::limit::Effort;
use crate::problem::Problem;
use crate::usage::{Street, Usage};
pub(crate) use narrow::Moves;

/// The most links, and the most pairs of a trip and a node. Both bound memory.
const MAX_SIZE: usize = 400_000;

/// The origin's number in every area.
pub(crate) const ORIGIN: u32 = 0;

/// An edge, or a chain of edges that offers no choice.
#[derive(Clone)]
pub(crate) struct Arc {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) street: Street,
    edges: Range<usize>,
}

/// An arc that one trip may drive.
#[derive(Clone, Copy)]
pub(crate) struct Link {
    pub(crate) trip: u32,
    pub(crate) arc: u32,
    /// Roughly the least cost from the arc to the trip's destination.
    pub(crate) ahead: f32,
}

/// Nodes are numbered from [`ORIGIN`].
#[derive(Default)]
pub(crate) struct Area {
    pub(crate) nodes: usize,
    /// By trip.
    pub(crate) destinations: Vec<u32>,
    pub(crate) arcs: Vec<Arc>,
    /// By rising trip.
    pub(crate) links: Vec<Link>,
    edges: Vec<EdgeId>,
    /// By link: the least that it takes from its trip, at its own speed and in the most company.
    pub(crate) usage: Vec<Usage>,
    /// By arc: its links.
    pub(crate) users: Lists<u32>,
    /// By [`Way`], then by trip and node: each link and the node at its other end.
    hops: [Lists<(u32, u32)>; 2],
}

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
            let max_length_m = limits.length_m.min(limits.time_s * trip.pod.max_speed_kmh / 3.6);
            let [costs, lengths] = [Metric::Cost, Metric::Length].map(|metric| {
                [
                    distances.open(metric, Way::From, problem.origin),
                    distances.open(metric, Way::To, trip.destination),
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

    /// The links along which a search for `trip` goes on from `node`, each with the next node.
    #[inline]
    pub(crate) fn hops(&self, way: Way, trip: usize, node: u32) -> &[(u32, u32)] {
        self.hops[way as usize].of(trip * self.nodes + node as usize)
    }

    pub(crate) fn links_of(&self, trip: usize) -> Range<usize> {
        self.hops[0].places(trip * self.nodes..(trip + 1) * self.nodes)
    }

    #[inline]
    pub(crate) fn arc_of(&self, link: usize) -> &Arc {
        &self.arcs[self.links[link].arc as usize]
    }

    pub(crate) fn edges(&self, arc: u32) -> &[EdgeId] {
        &self.edges[self.arcs[arc as usize].edges.clone()]
    }

    /// A route for each trip, by the tree of shortest routes among `arcs`, which must reach every
    /// destination. It costs no more than the arcs, and no trip drives farther than on any of them.
    pub(crate) fn shortest_tree(&self, arcs: impl Iterator<Item = u32> + Clone) -> Vec<Vec<EdgeId>> {
        let leaving = Lists::new(self.nodes, arcs.map(|arc| (self.arcs[arc as usize].from as usize, arc)));
        let mut reached = vec![(f64::INFINITY, 0); self.nodes];
        reached[ORIGIN as usize].0 = 0.0;
        let mut queue = Queue::default();
        queue.push(0.0, ORIGIN);
        while let Some((here, node)) = queue.pop() {
            for &id in leaving.of(node as usize) {
                let arc = &self.arcs[id as usize];
                if here + arc.street.length_m < reached[arc.to as usize].0 {
                    reached[arc.to as usize] = (here + arc.street.length_m, id);
                    queue.push(here + arc.street.length_m, arc.to);
                }
            }
        }
        let route = |mut node: u32| {
            let mut edges = Vec::new();
            while node != ORIGIN {
                let arc = reached[node as usize].1;
                edges.extend(self.edges(arc).iter().rev());
                node = self.arcs[arc as usize].from;
            }
            edges.reverse();
            edges
        };
        self.destinations.iter().copied().map(route).collect()
    }
}
