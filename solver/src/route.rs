//! The best route for one group within its limits: A* over labels that no other label beats.

use platoon_common::{EdgeId, Network, NodeId};

use crate::distance::{Distances, Metric, Table, Way};
use crate::limit::Effort;
use crate::problem::{Street, Usage};
use crate::queue::Queue;

const NONE: u32 = u32::MAX;

/// Where a group is going, and on what terms.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub(crate) node: NodeId,
    pub(crate) speed_kmh: f64,
    pub(crate) limits: Usage,
    /// The multiple of a street's cost that the group pays, and the part that each member does.
    pub(crate) factor: f64,
    pub(crate) share: f64,
    /// Only routes that cost less are wanted.
    pub(crate) below: f64,
    /// Nodes that the route must not touch, sorted.
    pub(crate) barred: &'a [NodeId],
    /// The fastest and then the cheapest, in place of the cheapest and then the shortest.
    pub(crate) fastest: bool,
}

impl Goal<'_> {
    /// The cheapest route for one pod.
    pub(crate) fn alone(node: NodeId, speed_kmh: f64, limits: Usage) -> Self {
        Self {
            node,
            speed_kmh,
            limits,
            factor: 1.0,
            share: 1.0,
            below: f64::INFINITY,
            barred: &[],
            fastest: false,
        }
    }

    /// What counts first, and what breaks a tie.
    #[inline]
    fn merit(&self, cost: f64, used: Usage) -> (f64, f64) {
        if self.fastest { (used.time_s, cost) } else { (cost, used.length_m) }
    }
}

/// A place where the route may begin, and what it took to get there.
#[derive(Clone, Copy)]
pub(crate) struct Start {
    /// The caller's name for it.
    pub(crate) id: u32,
    pub(crate) node: NodeId,
    pub(crate) cost: f64,
    pub(crate) used: Usage,
}

impl Start {
    pub(crate) fn at(node: NodeId) -> Self {
        Self { id: 0, node, cost: 0.0, used: Usage::default() }
    }
}

/// A route, with figures that include its start's.
pub(crate) struct Route {
    pub(crate) start: u32,
    pub(crate) edges: Vec<EdgeId>,
    pub(crate) cost: f64,
    pub(crate) used: Usage,
}

#[derive(Clone, Copy)]
struct Label {
    cost: f64,
    used: Usage,
    node: NodeId,
    previous: u32,
    /// The edge from the previous label, or else the id of the start.
    via: u32,
    /// The label settled before it at its node.
    sibling: u32,
}

/// How far apart two sums of the same figures can be.
#[inline]
fn rounding(value: f64) -> f64 {
    1e-9 + 1e-12 * value
}

/// Searches a network, and keeps the space for that between searches.
#[derive(Clone)]
pub(crate) struct Router {
    network: Network,
    pub(crate) distances: Distances,
    labels: Vec<Label>,
    /// By node: the last label settled there.
    settled: Vec<u32>,
    queue: Queue,
}

impl Router {
    pub(crate) fn new(network: Network) -> Self {
        Self {
            distances: Distances::new(network.clone()),
            labels: Vec::new(),
            settled: vec![NONE; network.nodes().len()],
            queue: Queue::default(),
            network,
        }
    }

    /// The best route from any of `starts`. There is none once `effort` is over.
    pub(crate) fn route(&mut self, starts: &[Start], goal: &Goal<'_>, effort: &Effort<'_>) -> Option<Route> {
        for label in self.labels.drain(..) {
            self.settled[label.node.index()] = NONE;
        }
        self.queue.clear();
        let tables =
            [Metric::Cost, Metric::Length].map(|metric| self.distances.open(metric, Way::To, goal.node));
        for &Start { id, node, cost, used } in starts {
            self.offer(Label { cost, used, node, previous: NONE, via: id, sibling: NONE }, goal, tables);
        }
        effort.spend(starts.len() + self.distances.take_work());

        let mut best: Option<(Label, (f64, f64))> = None;
        while let Some((key, at)) = self.queue.pop() {
            let label = self.labels[at as usize];
            if let Some((_, (first, second))) = best {
                if key > first + rounding(first) {
                    break;
                }
                if self.outlook(&label, goal, tables).is_none_or(|(_, tie)| tie >= second) {
                    continue;
                }
            }
            if effort.is_over() {
                return None;
            }
            if label.node == goal.node {
                if label.used.fits(goal.limits) {
                    best = Some((label, goal.merit(label.cost, label.used)));
                }
            } else if !self.is_beaten(&label, goal, effort) {
                self.labels[at as usize].sibling =
                    std::mem::replace(&mut self.settled[label.node.index()], at);
                for index in 0..self.network.leaving(label.node).len() {
                    let edge = self.network.leaving(label.node)[index];
                    let street = Street::of(&self.network, edge);
                    let next = Label {
                        cost: label.cost + street.cost * goal.factor,
                        used: label.used + street.usage(goal.speed_kmh, goal.share),
                        node: self.network.edge(edge).to,
                        previous: at,
                        via: edge.0,
                        sibling: NONE,
                    };
                    if !self.is_beaten(&next, goal, effort) {
                        self.offer(next, goal, tables);
                    }
                }
                effort.spend(8 + self.distances.take_work());
            }
        }

        let (last, _) = best?;
        let (mut label, mut edges) = (last, Vec::new());
        while label.previous != NONE {
            edges.push(EdgeId(label.via));
            label = self.labels[label.previous as usize];
        }
        edges.reverse();
        Some(Route { start: label.via, edges, cost: last.cost, used: last.used })
    }

    /// The best merit that a route through `label` can have, if it can keep the limits.
    #[inline]
    fn outlook(
        &mut self,
        label: &Label,
        goal: &Goal<'_>,
        [costs, lengths]: [Table; 2],
    ) -> Option<(f64, f64)> {
        let cost = self.distances.get(costs, label.node);
        let total = label.cost + cost * goal.factor;
        if total >= goal.below {
            return None;
        }
        let rest =
            Street { cost, length_m: self.distances.get(lengths, label.node), speed_kmh: f64::INFINITY };
        let used = label.used + rest.usage(goal.speed_kmh, goal.share);
        used.fits(goal.limits.padded()).then(|| goal.merit(total, used))
    }

    #[inline]
    fn offer(&mut self, label: Label, goal: &Goal<'_>, tables: [Table; 2]) {
        if let Some((key, _)) = self.outlook(&label, goal, tables)
            && goal.barred.binary_search(&label.node).is_err()
        {
            self.queue.push(key, self.labels.len() as u32);
            self.labels.push(label);
        }
    }

    #[inline]
    fn is_beaten(&self, label: &Label, goal: &Goal<'_>, effort: &Effort<'_>) -> bool {
        let (first, second) = goal.merit(label.cost, label.used);
        let as_good = label.used + goal.limits.indifference();
        let mut at = self.settled[label.node.index()];
        while let Some(other) = self.labels.get(at as usize) {
            effort.spend(1);
            // Labels at a node are settled in the order of what counts first.
            let (its_first, its_second) = goal.merit(other.cost, other.used);
            if other.used.fits(as_good) && (its_second <= second || its_first < first - rounding(first)) {
                return true;
            }
            at = other.sibling;
        }
        false
    }
}
