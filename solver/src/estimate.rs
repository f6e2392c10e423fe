//! What two groups of pods would save by meeting, estimated without planning the meeting.
//!
//! The estimate is one round of the local search's move: each leg of one group may be replaced by
//! riding along with the other, and driving on from where that is cheapest.

use platoon_model::{EdgeId, Network, NodeId, Sharing};

use crate::distance::{Direction, Distances, Metric};
use crate::street::Split;

/// The streets that one pod means to drive from a node.
#[derive(Clone, Copy)]
pub struct IntendedRoute<'a> {
    /// They count up to the first that is closed or unknown.
    pub edges: &'a [EdgeId],
    /// How much longer its route may become.
    pub slack_m: f64,
}

/// The itineraries of pods that are at one node together, as a tree. They share streets for as long
/// as they agree.
pub struct RouteTree {
    sharing: Sharing,
    /// Each after the one that it branches from.
    legs: Vec<Leg>,
    /// The end of each street of each leg.
    stops: Vec<Stop>,
}

#[derive(Clone, Copy)]
struct Stop {
    node: NodeId,
    /// What one more pod adds to the total by riding along to here.
    ride: f64,
    length_m: f64,
    /// The size of the platoon that such a pod leaves with.
    platoon: usize,
}

struct Leg {
    parent: Option<usize>,
    end: Stop,
    pods: usize,
    /// What it costs whatever the number of its pods.
    fixed_cost: f64,
    /// The least among its pods.
    slack_m: f64,
    /// Whether all its pods drive on.
    continues: bool,
}

impl RouteTree {
    pub fn new(network: &Network, sharing: Sharing, origin: NodeId, pods: &mut [IntendedRoute<'_>]) -> Self {
        for pod in &mut *pods {
            pod.edges = &pod.edges[..pod.edges.iter().take_while(|&&id| network.is_open(id)).count()];
        }
        pods.sort_unstable_by_key(|pod| pod.edges);
        let stops = Vec::with_capacity(pods.iter().map(|pod| pod.edges.len()).sum());
        let mut group = Self { sharing, legs: Vec::new(), stops };
        group.branch(network, pods, 0, None, Stop { node: origin, ride: 0.0, length_m: 0.0, platoon: 0 });
        group
    }

    /// What its legs cost whatever the number of their pods.
    pub fn fixed_cost(&self) -> f64 {
        self.legs.iter().map(|leg| leg.fixed_cost).sum()
    }

    /// Adds the legs of `pods`, which have driven their first `driven` streets together, to `start`.
    fn branch(
        &mut self,
        network: &Network,
        pods: &[IntendedRoute<'_>],
        driven: usize,
        parent: Option<usize>,
        start: Stop,
    ) {
        let follower_cost = self.sharing.follower_cost;
        for pods in pods.chunk_by(|a, b| a.edges.get(driven) == b.edges.get(driven)) {
            // They are sorted, so what the first and the last agree on holds for all.
            let (first, last) = (&pods[0].edges[driven..], &pods[pods.len() - 1].edges[driven..]);
            let streets = first.iter().zip(last).take_while(|(a, b)| a == b).count();
            let Stop { mut ride, mut length_m, .. } = start;
            let (platoon, mut fixed_cost) = (start.platoon.max(pods.len()), 0.0);
            self.stops.extend(first[..streets].iter().map(|&id| {
                let (tariff, edge) = (network.tariff(id), network.edge(id));
                fixed_cost += (1.0 - follower_cost) * tariff.shared;
                ride += follower_cost * tariff.shared + tariff.own;
                length_m += edge.length_m;
                Stop { node: edge.to, ride, length_m, platoon }
            }));
            let Some(&end) = self.stops.last().filter(|_| streets > 0) else { continue };
            let slack_m = pods.iter().map(|pod| pod.slack_m).fold(f64::INFINITY, f64::min);
            let continues = first.len() > streets;
            self.legs.push(Leg { parent, end, pods: pods.len(), fixed_cost, slack_m, continues });
            self.branch(network, pods, driven + streets, Some(self.legs.len() - 1), end);
        }
    }

    /// What the total falls by if `host` keeps its routes, and this group's pods make the most of that.
    fn saving_with(&self, host: &Self, distances: &mut Distances) -> f64 {
        // By leg, over the legs that branch from it: what they save at best, and if all their pods leave it.
        let mut branches = vec![(0.0, 0.0); self.legs.len()];
        let mut saving = 0.0;
        for (at, leg) in self.legs.iter().enumerate().rev() {
            let (best, if_all_leave) = branches[at];
            let paid = leg.fixed_cost + leg.pods as f64 * leg.end.ride;
            let mut all_leave = paid - host.cheapest_way(leg, distances) + best;
            if leg.continues {
                all_leave = all_leave.max(leg.fixed_cost + if_all_leave);
            }
            let best = f64::max(best, all_leave);
            match leg.parent {
                Some(parent) => {
                    branches[parent] = (branches[parent].0 + best, branches[parent].1 + all_leave)
                }
                None => saving += best,
            }
        }
        saving
    }

    /// What it costs to bring the pods of another group's `leg` to its end by riding along with this group.
    fn cheapest_way(&self, leg: &Leg, distances: &mut Distances) -> f64 {
        let (pods, tariffs) = (leg.pods as f64, distances.index.tariffs);
        let split = split(self.sharing, leg.pods);
        let room = self.sharing.max_platoon_size.unwrap_or(usize::MAX).saturating_sub(leg.pods);
        let longest_m = leg.end.length_m + leg.slack_m;
        let costs = distances.open(Metric::Cost, Direction::To, leg.end.node);
        let lengths = distances.open(Metric::Length, Direction::To, leg.end.node);
        let mut least = f64::INFINITY;
        for stop in self.stops.iter().filter(|stop| stop.platoon <= room && stop.length_m <= longest_m) {
            let (ride, cost) = (pods * stop.ride, distances.get(costs, stop.node));
            if ride + cost * split.factor < least {
                let length_m = distances.get(lengths, stop.node);
                if stop.length_m + length_m <= longest_m {
                    least = least.min(ride + split.total(tariffs.least(cost, length_m)));
                }
            }
        }
        least
    }
}

fn split(sharing: Sharing, pods: usize) -> Split {
    let (share, pods) = (sharing.share(pods), pods as f64);
    Split { pods, factor: share * pods, share }
}

/// Answers from distance tables alone. It counts no work, so it can keep them from one call to the
/// next, and no answer depends on what it has kept.
#[derive(Clone)]
pub struct Estimator {
    pub(crate) network: Network,
    pub(crate) distances: Distances,
}

impl Estimator {
    /// About what the total falls by if two groups at one node are planned together.
    pub fn joint_saving(&mut self, a: &RouteTree, b: &RouteTree) -> f64 {
        a.saving_with(b, &mut self.distances).max(b.saving_with(a, &mut self.distances))
    }

    /// Lower bounds on what a platoon pays in all for a route, and on its length. Infinite without a route.
    pub fn least(&mut self, from: NodeId, to: NodeId, sharing: Sharing, pods: usize) -> (f64, f64) {
        let [cost, length_m] = [Metric::Cost, Metric::Length].map(|metric| {
            let table = self.distances.open(metric, Direction::To, to);
            self.distances.get(table, from)
        });
        let total = || split(sharing, pods).total(self.distances.index.tariffs.least(cost, length_m));
        (if cost.is_finite() { total() } else { cost }, length_m)
    }

    /// A cheapest route, whatever its length. Streets that cost nothing may keep it from finding one.
    pub fn cheapest_route(&mut self, mut from: NodeId, to: NodeId) -> Option<Vec<EdgeId>> {
        let Self { network, distances } = self;
        let costs = distances.open(Metric::Cost, Direction::To, to);
        let mut edges = Vec::new();
        while from != to {
            let through = |&id: &EdgeId| (network.cost(id) + distances.get(costs, network.edge(id).to), id);
            let (cost, id) = network.leaving(from).iter().map(through).min_by(|a, b| a.0.total_cmp(&b.0))?;
            // A round trip comes back to where it was at half its length (Floyd).
            let is_circling = edges.get(edges.len() / 2) == Some(&id);
            (cost.is_finite() && !is_circling).then_some(())?;
            edges.push(id);
            from = network.edge(id).to;
        }
        Some(edges)
    }
}
