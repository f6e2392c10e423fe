//! Cheapest insertion, the one move of the local search: connects a branch to the rest of a plan.

use platoon_model::NodeId;

use crate::goal::{Goal, Precision, Start};
use crate::limit::Effort;
use crate::problem::Problem;
use crate::resources::Resources;
use crate::route::{Route, Router};
use crate::tree::{Loads, Tree};

/// A plan that lacks some trips, and a branch that takes those on from its own root.
pub(crate) struct Insertion<'a> {
    problem: &'a Problem<'a>,
    rest: &'a Tree,
    branch: &'a Tree,
    /// What the two cost, with nothing yet between them.
    cost: f64,
    speed_kmh: f64,
    /// The least that a pod of the branch has left for the way to its root.
    room: Resources,
    /// The branch's destinations, but for its root.
    forbidden: Vec<NodeId>,
    /// The steps of the rest up to which the branch's pods may ride along.
    pub(crate) starts: Vec<Start>,
}

impl<'a> Insertion<'a> {
    pub(crate) fn new(
        problem: &'a Problem<'a>,
        rest: &'a Tree,
        branch: &'a Tree,
        effort: &Effort<'_>,
    ) -> Self {
        effort.spend(40 + 4 * (rest.steps.len() + branch.steps.len()) + rest.ends.len());
        let (rest_loads, loads) = (rest.loads(problem), branch.loads(problem));
        let left = branch.ends.iter().map(|&(trip, end)| problem.trips[trip].limits - loads.steps[end].used);
        let destinations = branch.trips().map(|trip| problem.trips[trip].destination);
        let mut forbidden: Vec<_> = destinations.filter(|&node| node != branch.root()).collect();
        forbidden.sort_unstable();
        let mut insertion = Self {
            problem,
            rest,
            branch,
            cost: rest_loads.cost + loads.cost,
            speed_kmh: loads.steps[0].speed_kmh,
            room: left.fold(Resources::UNLIMITED, Resources::min),
            forbidden,
            starts: Vec::new(),
        };
        insertion.find_starts(&rest_loads);
        insertion
    }

    /// The best way between the two that keeps the total under `below`, from any of `starts`.
    pub(crate) fn route(
        &self,
        router: &mut Router,
        starts: &[Start],
        below: f64,
        precision: Precision,
        effort: &Effort<'_>,
    ) -> Option<Route> {
        let pods = self.branch.ends.len();
        let goal = Goal {
            split: self.problem.split(pods),
            below: below - self.cost,
            forbidden: &self.forbidden,
            precision,
            ..Goal::alone(self.branch.root(), self.speed_kmh, self.room)
        };
        router.route(starts, &goal, effort)
    }

    /// A lower bound on the total if the way from `start` costs one pod `cost`.
    pub(crate) fn least_total(&self, start: &Start, cost: f64) -> f64 {
        self.cost + start.cost + cost * self.problem.split(self.branch.ends.len()).factor
    }

    /// The whole plan.
    pub(crate) fn join(&self, route: &Route) -> Tree {
        let mut tree = self.rest.clone();
        let end = tree.grow(self.problem, route.start as usize, &route.edges);
        tree.graft(end, self.branch);
        tree
    }

    fn find_starts(&mut self, loads: &Loads) {
        let (problem, rest, pods) = (self.problem, self.rest, self.branch.ends.len());
        let mut open = vec![true; rest.steps.len()];
        if problem.has_incompatibilities() {
            for &(other, end) in &rest.ends {
                open[loads.steps[end].first] &=
                    self.branch.trips().all(|trip| problem.are_compatible(trip, other));
            }
        }
        let time_slack = problem.speed_matters.then(|| self.time_slack(loads));
        let ends_at_root = self.forbidden.len() < pods;

        let mut starts = vec![Start::at(rest.root()); rest.steps.len()];
        for (at, step) in rest.steps.iter().enumerate().skip(1) {
            let (before, load) = (starts[step.parent], loads.steps[at]);
            open[at] &= open[step.parent]
                && load.pods + pods <= problem.max_size
                && !(ends_at_root && before.node == self.branch.root())
                && self.forbidden.binary_search(&step.node).is_err();
            if open[at] {
                let speed_kmh = load.speed_kmh.min(self.speed_kmh);
                let used = before.used + step.street.usage(speed_kmh, problem.share(load.pods + pods));
                let cost = before.cost + problem.marginal_cost(step.street.tariff, pods);
                starts[at] = Start { id: at as u32, node: step.node, cost, used };
                open[at] = used.fits(self.room)
                    && time_slack.as_ref().is_none_or(|left| used.time_s - load.used.time_s <= left[at]);
            }
        }
        if let Some(overcharged) = self.overcharged(loads, &starts, &open) {
            open.iter_mut().zip(overcharged).for_each(|(open, pods)| *open &= pods == 0);
        }
        if let [(trip, _)] = self.branch.ends[..] {
            // A pod that leaves the root by itself shares nothing, so its cap is `solo_price`. Starting
            // with the difference of the two caps as used lets one limit stand for both.
            let trip = &problem.trips[trip];
            if trip.solo_price != trip.limits.price {
                starts[0].used.price = trip.limits.price - trip.solo_price;
            }
        }
        let mut open = open.into_iter();
        starts.retain(|_| open.next() == Some(true));
        self.starts = starts;
    }

    /// For each step, the longest delay after which all its pods are still on time.
    fn time_slack(&self, loads: &Loads) -> Vec<f64> {
        let mut left = vec![f64::INFINITY; self.rest.steps.len()];
        for &(trip, end) in &self.rest.ends {
            left[end] = left[end].min(self.problem.trips[trip].limits.time_s - loads.steps[end].used.time_s);
        }
        for (at, step) in self.rest.steps.iter().enumerate().rev() {
            left[step.parent] = left[step.parent].min(left[at]);
        }
        left
    }

    /// Taking the branch out may have lifted some prices in the rest over their caps. For each step,
    /// counts those that stay over if the branch rides along only that far. `None` where none is over.
    fn overcharged(&self, loads: &Loads, starts: &[Start], open: &[bool]) -> Option<Vec<i32>> {
        let mut counts = Vec::new();
        for &(trip, end) in &self.rest.ends {
            let (trip, load) = (&self.problem.trips[trip], loads.steps[end]);
            let excess = load.used.price - trip.limits.price;
            let too_dear = load.used.price > trip.limits_if(loads.shares(end)).price;
            if too_dear || excess > 0.0 {
                counts.resize(starts.len(), 0);
                counts[if too_dear { 0 } else { load.first }] += 1;
                let relief = |at: usize| loads.steps[at].used.price - starts[at].used.price;
                if let Some(at) =
                    self.rest.back_from(end).filter(|&at| open[at] && relief(at) >= excess).last()
                {
                    counts[at] -= 1;
                }
            }
        }
        for at in 1..counts.len() {
            counts[at] += counts[self.rest.steps[at].parent];
        }
        Some(counts).filter(|counts| !counts.is_empty())
    }
}
