//! The lower bound: a Lagrangian relaxation in which each arc's cost is split among the trips.
//!
//! Each link has a **weight**, such that no group's weights on an arc add up to more than the group
//! pays for it. Then every plan costs at least the sum of the trips' lightest paths.

use super::area::{Area, ORIGIN};
use super::corridor::{Bounds, Constrained, Sweep};
use super::rivals::Rivals;
use crate::distance::Way;
use crate::limit::Effort;
use crate::problem::Problem;
use crate::usage::Usage;

/// One trip's lightest path.
#[derive(Clone)]
pub(crate) struct Lightest {
    /// Links. Empty until one is known.
    pub(crate) path: Vec<u32>,
    pub(crate) weight: f64,
    /// The limits that some path has passed. The others cost nothing to ignore.
    pub(super) binding: Usage,
    /// By node: the least that the rest of the way uses. Empty until it is needed.
    pub(super) rest: Vec<Usage>,
}

pub(crate) struct Dual<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) effort: &'a Effort<'a>,
    pub(crate) area: Area,
    /// By link.
    pub(crate) weights: Vec<f64>,
    /// By link: the part of its weight that is not its own. That is a follower's cost, and its
    /// stakes in `shared`.
    pub(super) floors: Vec<f64>,
    pub(super) rivals: Rivals,
    /// By arc and set of rivals: the part of the arc's cost that goes to that set.
    pub(super) shared: Vec<f64>,
    /// By link: how often recent lightest paths took it.
    pub(super) flows: Vec<f64>,
    pub(crate) lightest: Vec<Lightest>,
    pub(super) sweep: Sweep,
    pub(super) parts: Vec<(f64, f64)>,
    constrained: Constrained,
}

impl<'a> Dual<'a> {
    /// Gives most of each arc to the trips whose destinations are nearest to it.
    pub(crate) fn new(problem: &'a Problem<'a>, area: Area, effort: &'a Effort<'a>) -> Self {
        let floors: Vec<_> =
            (0..area.links.len()).map(|link| area.arc_of(link).street.cost * problem.follower_cost).collect();
        let mut weights = floors.clone();

        for (at, arc) in area.arcs.iter().enumerate().filter(|(_, arc)| arc.street.cost > 0.0) {
            let links = || area.users.of(at).iter().map(|&link| link as usize);
            let cost = arc.street.cost;
            let claim = |link: usize| (cost / (cost + f64::from(area.links[link].ahead))).powi(2) + 1e-200;
            let rate = arc.street.cost * (1.0 - problem.follower_cost) / links().map(claim).sum::<f64>();
            links().for_each(|link| weights[link] += rate * claim(link));
        }
        effort.spend(2 * weights.len());
        let lightest =
            Lightest { path: Vec::new(), weight: 0.0, binding: Usage::UNLIMITED, rest: Vec::new() };
        let rivals = Rivals::new(problem);
        Self {
            problem,
            effort,
            weights,
            floors,
            shared: vec![0.0; area.arcs.len() * rivals.sets],
            rivals,
            flows: vec![0.0; area.links.len()],
            lightest: vec![lightest; problem.trips.len()],
            sweep: Sweep::default(),
            parts: Vec::new(),
            constrained: Constrained::default(),
            area,
        }
    }

    /// The part of an arc's cost that is for its links to own.
    #[inline]
    fn budget(&self, arc: usize) -> f64 {
        let shared = &self.shared[arc * self.rivals.sets..][..self.rivals.sets];
        let whole = self.area.arcs[arc].street.cost * (1.0 - self.problem.follower_cost);
        shared.iter().fold(whole, |left, part| left - part).max(0.0)
    }

    /// Finds each trip's lightest path, and gives the bound: infinite if some trip has no path, and
    /// `None` once the effort is over. With `released`, also fills that with the least weights that
    /// give the same bound.
    pub(crate) fn evaluate(&mut self, mut released: Option<&mut [f64]>) -> Option<f64> {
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
            if let Some(released) = &mut released {
                self.release(trip, released);
            }
        }
        Some(bound)
    }

    /// The arcs of a cheap tree: each trip in turn, the dearest first, takes its cheapest path, where
    /// an arc costs less the more some trip has favoured it, and nothing once it is taken.
    pub(crate) fn favourites(&mut self) -> Option<Vec<u32>> {
        let most = self.flows.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        let flow =
            |arc| self.area.users.of(arc).iter().map(|&link| self.flows[link as usize]).fold(0.0, f64::max);
        let mut costs: Vec<_> = self
            .area
            .arcs
            .iter()
            .enumerate()
            .map(|(at, arc)| arc.street.cost * (1.01 - flow(at) / most))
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
                costs[arc as usize] = 0.0;
                arcs.push(arc);
            }
            !path.is_empty() && !self.effort.is_over()
        });
        self.weights = weights;
        is_whole.then_some(arcs)
    }

    /// Leaves the distances to the destination in the sweep, exact up to the weight that it gives.
    fn find_lightest(&mut self, trip: usize) -> f64 {
        let Self { area, weights, sweep, effort, .. } = self;
        let Lightest { path, binding, rest, .. } = &mut self.lightest[trip];
        let limits = self.problem.trips[trip].widest_limits().padded();
        let usage = |links: &mut dyn Iterator<Item = u32>| {
            links.fold(Usage::default(), |used, link| used + area.usage[link as usize])
        };
        let known = if path.is_empty() {
            f64::INFINITY
        } else {
            path.iter().map(|&link| weights[link as usize]).sum()
        };
        let mut used = None;
        let go_on = |sweep: &Sweep, node, here| {
            if node == ORIGIN && here < known {
                used = Some(usage(&mut sweep.path(area.destinations[trip])));
            }
            here < known && !used.is_some_and(|used: Usage| used.fits(limits))
        };
        sweep.run((area, trip, Way::To), effort, |link, _, here| here + weights[link], go_on);
        let Some(mut used) = used else { return known };
        if used.fits(limits) {
            path.clear();
            path.extend(sweep.path(area.destinations[trip]));
            return sweep.distance[ORIGIN as usize];
        }
        loop {
            let passed = limits.zip(used, |limit, used| if used > limit { limit } else { f64::INFINITY });
            if binding.min(passed) != *binding || rest.is_empty() {
                *binding = binding.min(passed);
                *rest = least_usage((area, trip, Way::To), *binding, |_| true, effort);
            }
            let bounds = Bounds { limits: *binding, rest, ahead: &sweep.distance, below: known };
            let mut found = Vec::new();
            let weight = self.constrained.run((area, trip), weights, &bounds, &mut found, effort);
            used = usage(&mut found.iter().copied());
            if used.fits(limits) {
                if !found.is_empty() {
                    *path = found;
                }
                return weight;
            }
        }
    }

    /// Takes from each link the weight that does not hold up the trip's lightest path.
    fn release(&self, trip: usize, released: &mut [f64]) {
        let least = self.lightest[trip].weight;
        let potential = |node: u32| self.sweep.distance[node as usize].min(least);
        // What the limits add to the lightest path. One link that keeps this much keeps the bound.
        let premium = least - potential(ORIGIN);
        for link in self.area.links_of(trip) {
            let arc = self.area.arc_of(link);
            let needed = (potential(arc.from) + premium).min(least) - potential(arc.to);
            released[link] = self.weights[link].min(needed.max(self.floors[link]));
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
    of: (&Area, usize, Way),
    limits: Usage,
    keep: impl Fn(usize) -> bool,
    effort: &Effort<'_>,
) -> Vec<Usage> {
    let mut least = vec![Usage::default(); of.0.nodes];
    let mut sweep = Sweep::default();
    let mut fill = |limit: f64, get: fn(&Usage) -> f64, set: fn(&mut Usage, f64)| {
        if limit.is_finite() {
            let weight = |link| if keep(link) { get(&of.0.usage[link]) } else { f64::INFINITY };
            least.iter_mut().zip(sweep.all(of, effort, weight)).for_each(|(least, &value)| set(least, value));
        }
    };
    fill(limits.length_m, |usage| usage.length_m, |usage, value| usage.length_m = value);
    fill(limits.time_s, |usage| usage.time_s, |usage, value| usage.time_s = value);
    fill(limits.price, |usage| usage.price, |usage, value| usage.price = value);
    least
}
