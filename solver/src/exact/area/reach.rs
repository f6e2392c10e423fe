//! Finds the edges that each trip can reach within its limits.

use platoon_model::{NodeId, Tariff, driven_m};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Arc, Area, Link, ORIGIN};
use crate::distance::{Direction, Distances, Metric};
use crate::limit::Effort;
use crate::problem::Problem;
use crate::street::Street;

/// The most links, and the most pairs of a trip and a node. Both bound memory.
const MAX_SIZE: usize = 400_000;
/// Room for a small meeting, whose maps would otherwise spend much of their time growing.
const USUAL_ARCS: usize = 512;

/// The most that a trip's route can come to, within its limits and in a plan of a given total.
struct Ceilings {
    /// What the route costs a pod alone.
    cost: f64,
    length_m: f64,
    /// Its price in the largest platoon.
    price: f64,
    /// What the trip adds to the total if it only rides along.
    marginal_cost: f64,
}

impl Ceilings {
    fn new(problem: &Problem<'_>, index: usize, total: f64) -> Self {
        let (trip, trips) = (&problem.trips[index], &problem.trips);
        let limits = trip.widest_limits().padded();
        let sum = trips.iter().map(|trip| problem.least(trip)).fold(Tariff::default(), |sum, route| Tariff {
            shared: sum.shared + route.shared,
            own: sum.own + route.own,
            ..sum
        });
        let its = problem.least(trip);
        let others = Tariff { shared: sum.shared - its.shared, own: sum.own - its.own, ..sum };
        // Every other trip adds its marginal cost, and one trip's route is paid in full: this one's
        // or, as the second bound has it, the dearest of the others'.
        let left = total * (1.0 + 1e-9) - problem.marginal_cost(others, 1);
        let fixed_costs = (0..trips.len())
            .filter(|&other| other != index)
            .map(|other| problem.fixed_cost(problem.least(&trips[other])));
        Self {
            cost: left.min(limits.price / problem.share(problem.max_size)),
            length_m: limits.length_m.min(driven_m(limits.time_s, trip.pod.max_speed_kmh)),
            price: limits.price,
            marginal_cost: left - fixed_costs.fold(0.0, f64::max),
        }
    }

    /// Whether a route of at least this cost and length may stay under the ceilings that involve length.
    fn allow(&self, problem: &Problem<'_>, cost: f64, length_m: f64) -> bool {
        let least = problem.tariffs.least(cost, length_m);
        let is_too_dear = || {
            least.price(problem.share(problem.max_size)) > self.price
                || problem.marginal_cost(least, 1) > self.marginal_cost
        };
        length_m <= self.length_m && !(problem.tariffs.has_own && is_too_dear())
    }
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
        let mut numbers = FxHashMap::with_capacity_and_hasher(USUAL_ARCS, FxBuildHasher);
        numbers.insert(problem.origin, ORIGIN);
        let mut arcs = FxHashMap::with_capacity_and_hasher(2 * USUAL_ARCS, FxBuildHasher);
        area.arcs.reserve(USUAL_ARCS);
        area.links.reserve(2 * USUAL_ARCS);
        let mut number = |node: NodeId, nodes: &mut Vec<_>| {
            *numbers.entry(node).or_insert_with(|| {
                nodes.push((node, usize::MAX));
                nodes.len() as u32 - 1
            })
        };
        for (index, trip) in problem.trips.iter().enumerate() {
            let ceilings = Ceilings::new(problem, index, most);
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
                    let cost = through(costs) + street.tariff.cost();
                    if cost > ceilings.cost {
                        continue;
                    }
                    if (ceilings.length_m.is_finite() || problem.tariffs.has_own)
                        && !ceilings.allow(problem, cost, through(lengths) + street.length_m)
                    {
                        continue;
                    }
                    let arc = *arcs.entry(edge).or_insert_with(|| {
                        let edges = area.edges.len()..area.edges.len() + 1;
                        area.edges.push(edge);
                        area.arcs.push(Arc { from, to: number(head, &mut nodes), street, edges });
                        area.arcs.len() as u32 - 1
                    });
                    let ahead = distances.get(costs[1], head) as f32;
                    area.links.push(Link { trip: index as u32, arc, ahead });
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
