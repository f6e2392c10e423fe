//! The best route for one group within its limits: A* over labels that no other label dominates.

use std::sync::{Arc, OnceLock};

use platoon_model::search::{Lists, Queue};
use platoon_model::{EdgeId, Network, NodeId};

use crate::chains::{self, Exit};
use crate::distance::{BLENDS, Direction, Distances, Index, Metric, TIME_METRIC_KMH, Table};
use crate::goal::{Goal, Precision, Start};
use crate::limit::{Effort, Limit};
use crate::resources::Resources;
use crate::street::{Street, TariffBounds};

const NONE: u32 = u32::MAX;

/// How many labels above the least key a search settles before it gives up or, if it is exact,
/// starts again with tighter bounds.
const MAX_DETOURS: usize = 100;

/// On a large network, a bound on a plan takes more than this many units of work for each node.
const PROOF_WORK_PER_NODE: u64 = 25;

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
    /// The [way](Exit::via) from the previous label, or else the id of the start.
    via: u32,
    /// The label settled before it at its node.
    sibling: u32,
}

impl Label {
    /// This label, which is number `at`, one street further on.
    #[inline]
    fn along(&self, at: u32, Exit { via, to, street }: Exit, goal: &Goal<'_>) -> Self {
        let cost = self.cost + goal.split.total(street.tariff);
        let used = self.used + street.usage(goal.speed_kmh, goal.split.share);
        Self { cost, used, node: to, previous: at, via, sibling: NONE }
    }
}

/// How far apart two sums of the same figures can be.
#[inline]
fn rounding(value: f64) -> f64 {
    1e-9 + 1e-12 * value
}

/// What gives A* its lower bounds on the rest of a route.
#[derive(Clone, Copy)]
struct Potentials {
    /// With none, the [hull](Distances::hull_bounds) bounds the cost and the length.
    tables: Option<Tables>,
    /// Planned times. Without delays, length at top speed is bound enough.
    times: Option<Table>,
}

#[derive(Clone, Copy)]
struct Tables {
    costs: Table,
    lengths: Table,
    /// Tables of cost + rate × length, with their rates. A route of at most L metres costs at least
    /// that distance − rate × L (Lagrangian relaxation of the length limit).
    blends: Option<[(Table, f64); 2]>,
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
    network: Network,
    /// By node: each edge that leaves it, and in the same order the chains that start with those.
    leaving: Arc<Lists<Exit>>,
    chains: Arc<OnceLock<Lists<Exit>>>,
    pub(crate) tariffs: TariffBounds,
    pub(crate) distances: Distances,
    labels: Vec<Label>,
    /// By node: the last label settled there.
    settled: Vec<u32>,
    queue: Queue,
}

impl Router {
    pub(crate) fn new(network: &Network, index: Index) -> Self {
        Self {
            network: network.clone(),
            leaving: Arc::new(Exit::lists(network, |id| Exit::of(network, id))),
            chains: Arc::default(),
            tariffs: index.tariffs,
            distances: Distances::new(Arc::new(index)),
            labels: Vec::new(),
            settled: vec![NONE; network.nodes().len()],
            queue: Queue::default(),
        }
    }

    /// Whether `limit` leaves time only to improve a plan by the quickest moves, and none to bound it.
    pub(crate) fn is_hurried(&self, limit: Limit<'_>) -> bool {
        let proof = PROOF_WORK_PER_NODE * self.network.nodes().len() as u64;
        self.distances.index.is_large() && matches!(limit, Limit::Work(units) if units < proof)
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
        let lengths = self.distances.open(Metric::Length, Direction::To, goal.node);
        let mut tables = Tables { costs, lengths, blends: None };
        let mut times = self.times_if(goal.fastest, goal);
        loop {
            match self.search(starts, goal, Potentials { tables: Some(tables), times }, effort) {
                Stop::Done(last) => return last.map(|last| self.trace(last)),
                Stop::Blocked(label) => {
                    tables.blends = Some(self.best_blends(&label, goal));
                    times = self.times_if(goal.limits.time_s.is_finite(), goal);
                }
            }
        }
    }

    /// The best route from `origin`, however long that takes.
    pub(crate) fn own_route(&mut self, origin: NodeId, goal: &Goal<'_>) -> Option<Route> {
        let is_limited = !goal.fastest && goal.length_left(Resources::default()).is_finite();
        if is_limited && self.distances.index.is_large() && self.distances.open_hull(goal.node) {
            self.route_by_hull(origin, goal)
        } else {
            self.route(&[Start::at(origin)], goal, &Effort::new(Limit::None))
        }
    }

    /// The hull must be open.
    fn route_by_hull(&mut self, origin: NodeId, goal: &Goal<'_>) -> Option<Route> {
        let potentials =
            Potentials { tables: None, times: self.times_if(goal.limits.time_s.is_finite(), goal) };
        match self.search(&[Start::at(origin)], goal, potentials, &Effort::new(Limit::None)) {
            Stop::Done(last) => last.map(|last| self.trace(last)),
            Stop::Blocked(_) => None,
        }
    }

    fn trace(&self, last: Label) -> Route {
        let (mut label, mut edges) = (last, Vec::new());
        while label.previous != NONE {
            let known = edges.len();
            edges.extend(chains::edges(&self.network, label.via));
            edges[known..].reverse();
            label = self.labels[label.previous as usize];
        }
        edges.reverse();
        Route { start: label.via, edges, cost: last.cost, used: last.used }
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

        let may_blend = potentials.tables.is_some_and(|tables| tables.blends.is_none())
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
            if goal.precision != Precision::Exact && detours > MAX_DETOURS {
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
                // A chain that is shorter than any route to the goal does not pass it.
                let clear_m =
                    potentials.tables.is_none().then(|| self.distances.hull_bounds(label.node, 0.0).1);
                for place in self.leaving.places(label.node.index()..label.node.index() + 1) {
                    let chain = clear_m.and_then(|clear_m| {
                        let chain = self.chains.get_or_init(|| chains::chains(&self.network)).all()[place];
                        (chain.street.length_m < clear_m).then_some(chain)
                    });
                    let next = label.along(at, chain.unwrap_or_else(|| self.leaving.all()[place]), goal);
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
        let (cost, length_m) = match potentials.tables {
            Some(tables) => self.table_bounds(label, goal, tables)?,
            None => self.distances.hull_bounds(label.node, goal.length_left(label.used)),
        };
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

    /// Lower bounds on the cost and the length that lie ahead of `label`, unless it is too dear.
    #[inline]
    fn table_bounds(&mut self, label: &Label, goal: &Goal<'_>, tables: Tables) -> Option<(f64, f64)> {
        let mut cost = self.distances.get(tables.costs, label.node);
        if label.cost + cost * goal.split.factor >= goal.below {
            return None;
        }
        let length_m = self.distances.get(tables.lengths, label.node);
        let left_m = goal.length_left(label.used);
        for (table, rate) in tables.blends.into_iter().flatten().filter(|_| length_m <= left_m) {
            // The difference loses digits, so it must err on the low side.
            cost = cost.max(self.distances.get(table, label.node) - rate * left_m * (1.0 + 1e-12));
        }
        Some((cost, length_m))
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

#[cfg(test)]
mod tests {
    use platoon_model::Edge;
    use platoon_model::fixtures::numbered;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_hull_and_the_chains_lead_to_routes_as_good_as_those_by_tables() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let mut limited = 0;
        for _ in 0..300 {
            let count = random.random_range(2..60);
            let edges = (0..count + count * 2 / 3).map(|index| {
                let [from, to] = [(); 2].map(|()| random.random_range(0..count));
                let (from, to) = if index < count { (index, (index + 1) % count) } else { (from, to) };
                let density = f64::from(random.random_range(0..9)).powi(5);
                let mut edge =
                    Edge::new(NodeId(from), NodeId(to), random.random_range(0..99).into(), density);
                edge.speed_kmh = random.random_ratio(1, 8).then_some(10.0);
                edge
            });
            let network = numbered(count, edges);
            let mut router = Router::new(&network, Index::new(network.clone()));
            for _ in 0..10 {
                let [from, to] = [(); 2].map(|()| NodeId(random.random_range(0..count)));
                let (length_m, time_s) = (random.random_range(0.0..900.0), random.random_range(0.0..150.0));
                let goal = Goal::alone(to, 30.0, Resources { length_m, time_s, ..Resources::UNLIMITED });
                let by_tables = router.own_route(from, &goal);
                assert!(router.distances.open_hull(to));
                let by_hull = router.route_by_hull(from, &goal);
                let figures = |route: &Route| {
                    let drive =
                        |at, &id| (at != to && network.edge(id).from == at).then(|| network.edge(id).to);
                    assert_eq!(route.edges.iter().try_fold(from, drive), Some(to));
                    (route.edges.iter().map(|&id| network.cost(id)).sum::<f64>(), route.used.length_m)
                };
                assert_eq!(by_hull.as_ref().map(figures), by_tables.as_ref().map(figures));
                let cheapest = router.own_route(from, &Goal::alone(to, 30.0, Resources::UNLIMITED));
                limited += usize::from(by_hull.zip(cheapest).is_some_and(|(own, free)| own.cost > free.cost));
            }
        }
        assert!(limited > 100, "{limited}");
    }
}
