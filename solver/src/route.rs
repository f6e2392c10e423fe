//! The best route for one group within its limits: A* over labels that no other label dominates.

use std::sync::Arc;

use platoon_common::search::{Lists, Queue};
use platoon_common::{EdgeId, Network, NodeId};

use crate::distance::{BLENDS, Direction, Distances, Index, Metric, TIME_METRIC_KMH, Table};
use crate::goal::{Goal, Precision, Start};
use crate::limit::Effort;
use crate::resources::Resources;
use crate::street::{Street, TariffBounds};

const NONE: u32 = u32::MAX;

/// How many labels above the least key a search settles before it gives up or, if it is exact,
/// starts again with tighter bounds.
const MAX_DETOURS: usize = 100;

/// A route, with figures that include its start's.
pub(crate) struct Route {
    pub(crate) start: u32,
    pub(crate) edges: Vec<EdgeId>,
    pub(crate) cost: f64,
    pub(crate) used: Resources,
}

#[derive(Clone, Copy)]
struct Label {
    cost: f64,
    used: Resources,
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

/// The distance tables that give A* its lower bounds on the rest of a route.
#[derive(Clone, Copy)]
struct Potentials {
    costs: Table,
    lengths: Table,
    /// Tables of cost + rate × length, with their rates. A route of at most L metres costs at least
    /// that distance − rate × L (Lagrangian relaxation of the length limit).
    blends: Option<[(Table, f64); 2]>,
    /// Planned times. Without delays, length at top speed is bound enough.
    times: Option<Table>,
}

/// Why a search stopped.
enum Stop {
    Done(Option<Label>),
    /// A limit rules out the cheapest route from this label, so tighter bounds are worth their cost.
    Blocked(Label),
}

/// Searches a network, and keeps the space for that between searches.
#[derive(Clone)]
pub(crate) struct Router {
    /// By node: each edge that leaves it, with its end.
    leaving: Arc<Lists<(u32, u32, Street)>>,
    pub(crate) tariffs: TariffBounds,
    pub(crate) distances: Distances,
    labels: Vec<Label>,
    /// By node: the last label settled there.
    settled: Vec<u32>,
    queue: Queue,
}

impl Router {
    pub(crate) fn new(network: &Network, index: Index) -> Self {
        let edges = network.edge_ids().filter(|&id| network.is_open(id)).map(|id| {
            let edge = network.edge(id);
            (edge.from.index(), (id.0, edge.to.0, Street::of(network, id)))
        });
        Self {
            leaving: Arc::new(Lists::new(network.nodes().len(), edges)),
            tariffs: index.tariffs,
            distances: Distances::new(Arc::new(index)),
            labels: Vec::new(),
            settled: vec![NONE; network.nodes().len()],
            queue: Queue::default(),
        }
    }

    /// The best route from any of `starts`. There is none once `effort` is over.
    pub(crate) fn route(&mut self, starts: &[Start], goal: &Goal<'_>, effort: &Effort<'_>) -> Option<Route> {
        let costs = self.distances.open(Metric::Cost, Direction::To, goal.node);
        let is_cheap = |start: &Start| {
            start.cost + self.distances.get(costs, start.node) * goal.split.factor < goal.below
        };
        let first = starts.iter().position(is_cheap);
        effort.spend(first.unwrap_or(0) + self.distances.take_work());
        let starts = &starts[first?..];
        let mut potentials = Potentials {
            costs,
            lengths: self.distances.open(Metric::Length, Direction::To, goal.node),
            blends: None,
            times: self.times_if(goal.fastest, goal),
        };
        let last = loop {
            match self.search(starts, goal, potentials, effort) {
                Stop::Done(last) => break last?,
                Stop::Blocked(label) => {
                    potentials.blends = Some(self.best_blends(&label, goal));
                    potentials.times = self.times_if(goal.limits.time_s.is_finite(), goal);
                }
            }
        };
        let (mut label, mut edges) = (last, Vec::new());
        while label.previous != NONE {
            edges.push(EdgeId(label.via));
            label = self.labels[label.previous as usize];
        }
        edges.reverse();
        Some(Route { start: label.via, edges, cost: last.cost, used: last.used })
    }

    fn times_if(&mut self, time_counts: bool, goal: &Goal<'_>) -> Option<Table> {
        (time_counts && self.tariffs.has_delays)
            .then(|| self.distances.open(Metric::Time, Direction::To, goal.node))
    }

    /// The two blends that bound the route from `label` best. The bound is concave in the rate.
    fn best_blends(&mut self, label: &Label, goal: &Goal<'_>) -> [(Table, f64); 2] {
        let mut open = |blend| {
            let (table, rate) = (
                self.distances.open(Metric::Blend(blend), Direction::To, goal.node),
                self.distances.index.rate(blend),
            );
            ((table, rate), self.distances.get(table, label.node) - rate * goal.length_left(label.used))
        };
        let mut low = BLENDS / 2 - 1;
        let rises = open(low).1 < open(low + 1).1;
        if rises {
            while low + 2 < BLENDS && open(low).1 < open(low + 2).1 {
                low += 1;
            }
        } else {
            while low > 0 && open(low + 1).1 < open(low - 1).1 {
                low -= 1;
            }
        }
        [open(low).0, open(low + 1).0]
    }

    fn search(
        &mut self,
        starts: &[Start],
        goal: &Goal<'_>,
        potentials: Potentials,
        effort: &Effort<'_>,
    ) -> Stop {
        for label in self.labels.drain(..) {
            self.settled[label.node.index()] = NONE;
        }
        self.queue.clear();
        for &Start { id, node, cost, used } in starts {
            self.offer(Label { cost, used, node, previous: NONE, via: id, sibling: NONE }, goal, potentials);
        }
        effort.spend(starts.len() + self.distances.take_work());

        let may_blend = potentials.blends.is_none()
            && !goal.fastest
            && goal.length_left(Resources::default()).is_finite();
        let mut first: Option<(f64, Label)> = None;
        let mut detours = 0;

        let mut best: Option<(Label, (f64, f64))> = None;
        while let Some((key, at)) = self.queue.pop() {
            let label = self.labels[at as usize];
            if let Some((_, (first, second))) = best {
                if key > first + rounding(first) {
                    break;
                }
                if self.lower_bound(&label, goal, potentials).is_none_or(|(_, tie)| tie >= second) {
                    continue;
                }
            }
            let (least, start) = *first.get_or_insert((key, label));
            detours += usize::from(key > least + rounding(least));
            if goal.precision == Precision::Heuristic && detours > MAX_DETOURS {
                break;
            }
            if may_blend && detours > MAX_DETOURS {
                return Stop::Blocked(start);
            }
            if effort.is_over() {
                return Stop::Done(None);
            }
            if label.node == goal.node {
                if label.used.fits(goal.limits) {
                    best = Some((label, goal.objective(label.cost, label.used)));
                }
            } else if !self.is_dominated(&label, goal, effort) {
                self.labels[at as usize].sibling =
                    std::mem::replace(&mut self.settled[label.node.index()], at);
                for index in 0..self.leaving.of(label.node.index()).len() {
                    let (via, node, street) = self.leaving.of(label.node.index())[index];
                    let cost = label.cost + goal.split.total(street.tariff);
                    let used = label.used + street.usage(goal.speed_kmh, goal.split.share);
                    let next = Label { cost, used, node: NodeId(node), previous: at, via, sibling: NONE };
                    if !self.is_dominated(&next, goal, effort) {
                        self.offer(next, goal, potentials);
                    }
                }
            }
            effort.spend(15 + self.distances.take_work());
        }
        Stop::Done(best.map(|(label, _)| label))
    }

    /// A lower bound on the objective of any route through `label`. `None` if none can keep the limits.
    #[inline]
    fn lower_bound(&mut self, label: &Label, goal: &Goal<'_>, potentials: Potentials) -> Option<(f64, f64)> {
        let mut cost = self.distances.get(potentials.costs, label.node);
        if label.cost + cost * goal.split.factor >= goal.below {
            return None;
        }
        let length_m = self.distances.get(potentials.lengths, label.node);
        let left_m = goal.length_left(label.used);
        for (table, rate) in potentials.blends.into_iter().flatten().filter(|_| length_m <= left_m) {
            // The difference loses digits, so it must err on the low side.
            cost = cost.max(self.distances.get(table, label.node) - rate * left_m * (1.0 + 1e-12));
        }
        let rest = Street { tariff: self.tariffs.least(cost, length_m), length_m, speed_kmh: f64::INFINITY };
        let total = label.cost + goal.split.total(rest.tariff);
        let mut used = label.used + rest.usage(goal.speed_kmh, goal.split.share);
        if let Some(times) = potentials.times {
            // A group that is k times as fast takes at least 1/k of the time, and a slower one no less.
            let time_s = self.distances.get(times, label.node) * (TIME_METRIC_KMH / goal.speed_kmh).min(1.0);
            used.time_s = used.time_s.max(label.used.time_s + time_s);
        }
        (total < goal.below && used.fits(goal.limits.padded())).then(|| goal.objective(total, used))
    }

    #[inline]
    fn offer(&mut self, label: Label, goal: &Goal<'_>, potentials: Potentials) {
        if let Some((key, _)) = self.lower_bound(&label, goal, potentials)
            && goal.forbidden.binary_search(&label.node).is_err()
        {
            self.queue.push(key, self.labels.len() as u32);
            self.labels.push(label);
        }
    }

    #[inline]
    fn is_dominated(&self, label: &Label, goal: &Goal<'_>, effort: &Effort<'_>) -> bool {
        let (first, second) = goal.objective(label.cost, label.used);
        let as_good = label.used + goal.limits.dominance_margin();
        let mut at = self.settled[label.node.index()];
        while let Some(other) = self.labels.get(at as usize) {
            effort.spend(1);
            let (its_first, its_second) = goal.objective(other.cost, other.used);
            let margin = if its_second <= second { rounding(first) } else { -rounding(first) };
            if its_first <= first + margin && other.used.fits(as_good) {
                return true;
            }
            at = other.sibling;
        }
        false
    }
}
