//! The lower bound: a Lagrangian relaxation in which each arc's cost is split among the trips.
//!
//! Each link has a **weight**, such that no group's weights on an arc add up to more than the group
//! pays for it: the pod's marginal cost, and a part of the fixed cost. Then every plan costs at least
//! the sum of the trips' lightest paths.

use super::area::{Area, ORIGIN};
use super::cliques::ConflictCliques;
use super::paths::{Bounds, Dijkstra, LabelSetting};
use crate::distance::Direction;
use crate::limit::Effort;
use crate::problem::Problem;
use crate::resources::Resources;

/// One trip's lightest path.
#[derive(Clone)]
pub(crate) struct LightestPath {
    /// Links. Empty until one is known.
    pub(crate) path: Vec<u32>,
    pub(crate) weight: f64,
    /// The limits that some lightest path has passed. The search ignores the others until one does.
    pub(super) binding: Resources,
    /// By node: the least that the rest of the way uses. Empty until it is needed.
    pub(super) rest: Vec<Resources>,
}

pub(crate) struct Dual<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) effort: &'a Effort<'a>,
    pub(crate) area: Area,
    /// By link.
    pub(crate) weights: Vec<f64>,
    /// By link: the least weight that it can have. That is what one more pod adds to the arc's
    /// cost, plus its cliques' multipliers.
    pub(super) floors: Vec<f64>,
    pub(super) cliques: ConflictCliques,
    /// By arc and clique: the part of the arc's cost that is the clique's multiplier.
    pub(super) multipliers: Vec<f64>,
    /// By link: how often recent lightest paths took it.
    pub(super) flows: Vec<f64>,
    pub(crate) lightest: Vec<LightestPath>,
    pub(super) dijkstra: Dijkstra,
    pub(super) parts: Vec<(f64, f64)>,
    label_setting: LabelSetting,
}

impl<'a> Dual<'a> {
    /// Gives most of each arc to the trips whose destinations are nearest to it.
    pub(crate) fn new(problem: &'a Problem<'a>, area: Area, effort: &'a Effort<'a>) -> Self {
        let floors: Vec<_> = (0..area.links.len())
            .map(|link| problem.marginal_cost(area.arc_of(link).street.tariff, 1))
            .collect();
        let mut weights = floors.clone();

        for (at, arc) in area.arcs.iter().enumerate().filter(|(_, arc)| arc.street.tariff.shared > 0.0) {
            let links = || area.users.of(at).iter().map(|&link| link as usize);
            let cost = arc.street.tariff.cost();
            let claim = |link: usize| (cost / (cost + f64::from(area.links[link].ahead))).powi(2) + 1e-200;
            let rate = problem.fixed_cost(arc.street.tariff) / links().map(claim).sum::<f64>();
            links().for_each(|link| weights[link] += rate * claim(link));
        }
        effort.spend(2 * weights.len());
        let lightest =
            LightestPath { path: Vec::new(), weight: 0.0, binding: Resources::UNLIMITED, rest: Vec::new() };
        let cliques = ConflictCliques::new(problem);
        Self {
            problem,
            effort,
            weights,
            floors,
            multipliers: vec![0.0; area.arcs.len() * cliques.sets],
            cliques,
            flows: vec![0.0; area.links.len()],
            lightest: vec![lightest; problem.trips.len()],
            dijkstra: Dijkstra::default(),
            parts: Vec::new(),
            label_setting: LabelSetting::default(),
            area,
        }
    }

    /// What an arc's links may weigh in all, above their floors.
    #[inline]
    fn budget(&self, arc: usize) -> f64 {
        let multipliers = &self.multipliers[arc * self.cliques.sets..][..self.cliques.sets];
        let whole = self.problem.fixed_cost(self.area.arcs[arc].street.tariff);
        multipliers.iter().fold(whole, |left, part| left - part).max(0.0)
    }

    /// Finds each trip's lightest path, and gives the bound: infinite if some trip has no path, and
    /// `None` once the effort is over. With `reduced`, also fills that with the least weights that
    /// give the same bound.
    pub(crate) fn evaluate(&mut self, mut reduced: Option<&mut [f64]>) -> Option<f64> {
        let mut bound = 0.0;
        for trip in 0..self.lightest.len() {
            if self.effort.is_over() {
                return None;
            }
            let weight = self.find_lightest(trip);
            self.lightest[trip].weight = weight;
            bound += weight;
            if bound.is_infinite() {
                break;
            }
            if let Some(reduced) = &mut reduced {
                self.lower_weights(trip, reduced);
            }
        }
        Some(bound)
    }

    /// The arcs of a cheap tree: each trip in turn, the dearest first, takes its cheapest path, where
    /// an arc's shared part costs less the more flow some trip has on it, and nothing once it is taken.
    pub(crate) fn primal_arcs(&mut self) -> Option<Vec<u32>> {
        let most = self.flows.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let flow =
            |arc| self.area.users.of(arc).iter().map(|&link| self.flows[link as usize]).fold(0.0, f64::max);
        let mut costs: Vec<_> = self
            .area
            .arcs
            .iter()
            .enumerate()
            .map(|(at, arc)| arc.street.tariff.price(1.01 - flow(at) / most))
            .collect();
        let trips = &self.problem.trips;
        let mut order: Vec<_> = (0..trips.len()).collect();
        order.sort_by(|&a, &b| trips[b].least_cost.total_cmp(&trips[a].least_cost));
        let (weights, mut arcs) = (self.weights.clone(), Vec::new());
        self.effort.spend(weights.len());
        let is_whole = order.into_iter().all(|trip| {
            let before = self.lightest[trip].path.clone();
            self.area
                .links_of(trip)
                .for_each(|link| self.weights[link] = costs[self.area.links[link].arc as usize]);
            self.find_lightest(trip);
            let path = std::mem::replace(&mut self.lightest[trip].path, before);
            for arc in path.iter().map(|&link| self.area.links[link as usize].arc) {
                costs[arc as usize] = self.area.arcs[arc as usize].street.tariff.own;
                arcs.push(arc);
            }
            !path.is_empty() && !self.effort.is_over()
        });
        self.weights = weights;
        is_whole.then_some(arcs)
    }

    /// Leaves the distances to the destination in `dijkstra`, exact up to the weight that it gives.
    fn find_lightest(&mut self, trip: usize) -> f64 {
        let Self { area, weights, dijkstra, effort, .. } = self;
        let LightestPath { path, binding, rest, .. } = &mut self.lightest[trip];
        let limits = self.problem.trips[trip].widest_limits().padded();
        let usage = |links: &mut dyn Iterator<Item = u32>| {
            links.fold(Resources::default(), |used, link| used + area.usage[link as usize])
        };
        let known = if path.is_empty() {
            f64::INFINITY
        } else {
            path.iter().map(|&link| weights[link as usize]).sum()
        };
        let mut used = None;
        let go_on = |dijkstra: &Dijkstra, node, here| {
            if node == ORIGIN && here < known {
                used = Some(usage(&mut dijkstra.path(area.destinations[trip])));
            }
            here < known && !used.is_some_and(|used: Resources| used.fits(limits))
        };
        dijkstra.run((area, trip, Direction::To), effort, |link, _, here| here + weights[link], go_on);
        let Some(mut used) = used else { return known };
        if used.fits(limits) {
            path.clear();
            path.extend(dijkstra.path(area.destinations[trip]));
            return dijkstra.distance[ORIGIN as usize];
        }
        loop {
            let passed = limits.zip(used, |limit, used| if used > limit { limit } else { f64::INFINITY });
            if binding.min(passed) != *binding || rest.is_empty() {
                *binding = binding.min(passed);
                *rest = least_usage((area, trip, Direction::To), *binding, |_| true, effort);
            }
            let bounds = Bounds { limits: *binding, rest, ahead: &dijkstra.distance, below: known };
            let mut found = Vec::new();
            let weight = self.label_setting.run((area, trip), weights, &bounds, &mut found, effort);
            used = usage(&mut found.iter().copied());
            if used.fits(limits) {
                if !found.is_empty() {
                    *path = found;
                }
                return weight;
            }
        }
    }

    /// Lowers each of the trip's weights as far as it can go without making its lightest path lighter.
    fn lower_weights(&self, trip: usize, reduced: &mut [f64]) {
        let least = self.lightest[trip].weight;
        let potential = |node: u32| self.dijkstra.distance[node as usize].min(least);
        // The limits make the lightest path this much heavier than the lightest of all. A path with
        // a lowered link still weighs at least `least`, because that link keeps this premium.
        let premium = least - potential(ORIGIN);
        for link in self.area.links_of(trip) {
            let arc = self.area.arc_of(link);
            let needed = (potential(arc.from) + premium).min(least) - potential(arc.to);
            reduced[link] = self.weights[link].min(needed.max(self.floors[link]));
        }
        self.effort.spend(self.area.links_of(trip).len());
    }

    /// By arc: the part of its cost that `weights` leave to nobody.
    pub(super) fn slack(&self, weights: &[f64]) -> Vec<f64> {
        let slack = |arc: usize| {
            let taken = self
                .area
                .users
                .of(arc)
                .iter()
                .map(|&link| weights[link as usize] - self.floors[link as usize]);
            (self.budget(arc) - taken.sum::<f64>()).max(0.0)
        };
        self.effort.spend(self.area.links.len() / 2);
        (0..self.area.arcs.len()).map(slack).collect()
    }

    /// Hands out each arc's slack, mostly to the links that have weight there already.
    pub(super) fn spread(&mut self) {
        const EVEN: f64 = 0.1;
        for (arc, slack) in
            self.slack(&self.weights).into_iter().enumerate().filter(|&(_, slack)| slack > 0.0)
        {
            let (users, budget) = (self.area.users.of(arc), self.budget(arc));
            let base = EVEN * budget / users.len() as f64;
            let rate = slack / (budget - slack + EVEN * budget);
            for &link in users {
                let weight = &mut self.weights[link as usize];
                *weight += rate * (*weight - self.floors[link as usize] + base);
            }
        }
        self.effort.spend(self.area.links.len() / 2);
    }
}

/// By node: the least that the way there uses over the links that `keep` picks, of what is limited.
pub(super) fn least_usage(
    of: (&Area, usize, Direction),
    limits: Resources,
    keep: impl Fn(usize) -> bool,
    effort: &Effort<'_>,
) -> Vec<Resources> {
    let mut least = vec![Resources::default(); of.0.nodes];
    let mut dijkstra = Dijkstra::default();
    let mut fill = |limit: f64, get: fn(&Resources) -> f64, set: fn(&mut Resources, f64)| {
        if limit.is_finite() {
            let weight = |link| if keep(link) { get(&of.0.usage[link]) } else { f64::INFINITY };
            least
                .iter_mut()
                .zip(dijkstra.all(of, effort, weight))
                .for_each(|(least, &value)| set(least, value));
        }
    };
    fill(limits.length_m, |usage| usage.length_m, |usage, value| usage.length_m = value);
    fill(limits.time_s, |usage| usage.time_s, |usage, value| usage.time_s = value);
    fill(limits.price, |usage| usage.price, |usage, value| usage.price = value);
    least
}
