//! What a pod drives in.

use platoon_model::protocol::{Company, Route};
use platoon_model::units::Time;
use platoon_model::world::{Rules, Traffic};
use platoon_model::{Edge, EdgeId, Method};

/// From this many nodes on, a city has junctions enough for pods to meet at.
const MIN_NODES_FOR_PASSING: usize = 2_000;
/// A street is not worth meeting for if it has less to share than this part of what the mean street has.
const SLIGHT: f64 = 0.02;

pub(crate) struct Road {
    pub(crate) traffic: Traffic,
    pub(crate) rules: Rules,
    may_pass: bool,
    slight_cost: f64,
}

impl Road {
    pub(crate) fn new(traffic: Traffic, rules: Rules, may_pass: bool) -> Self {
        let network = traffic.layout();
        let shared: f64 = network.edge_ids().map(|id| network.tariff(id).shared).sum();
        let slight_cost = SLIGHT * shared / network.edges().len() as f64;
        Self { traffic, rules, may_pass, slight_cost }
    }

    /// Whether a group that stays together drives from `edge` into `next` without reporting. It does so where pods
    /// never meet. In a large city it also does so where only those who turn round could join it, or where they
    /// can join it a street later for next to nothing. Its pods all judge alike.
    pub(crate) fn passes(&self, edge: &Edge, next: EdgeId, [left, arrives]: [Time; 2]) -> bool {
        let network = self.traffic.layout();
        let is_other = |&id: &EdgeId| ![edge.from, network.edge(next).to].contains(&network.edge(id).from);
        let is_no_junction = || {
            self.rules.looks_ahead()
                && network.nodes().len() >= MIN_NODES_FOR_PASSING
                && (self.traffic.streets_at(left).tariff(next).shared < self.slight_cost
                    || !network.entering(edge.to).iter().any(is_other))
        };
        self.may_pass
            && (self.rules.method == Method::Alone || is_no_junction())
            && self.traffic.period(left) == self.traffic.period(arrives)
    }

    pub(crate) fn edge(&self, id: EdgeId) -> &Edge {
        self.traffic.layout().edge(id)
    }

    /// How long a pod that sets out on a route at `start` would take with no waiting, and its standing cost.
    pub(crate) fn without_waiting(&self, route: &Route, planned_s: f64, start: Time) -> (f64, f64) {
        let mut time_s = planned_s;
        if !self.rules.signals.are_off() {
            time_s =
                route.ahead().fold(start, |time, (company, id)| self.arrival(company, id, time).0) - start;
        }
        (time_s, self.standing_cost(time_s, route.edges().iter().map(|&id| self.edge(id))))
    }

    /// Nothing, unless the run is in money.
    pub(crate) fn standing_cost<'a>(
        &self,
        elapsed_s: f64,
        streets: impl IntoIterator<Item = &'a Edge>,
    ) -> f64 {
        self.traffic.costs().map_or(0.0, |costs| costs.standing_cost(elapsed_s, streets))
    }

    /// When `company` is at the end of a street, and how long it stands at the light there.
    pub(crate) fn arrival(&self, company: &Company, id: EdgeId, depart: Time) -> (Time, f64) {
        self.rules.signals.arrival(self.edge(id), depart, company.speed_kmh, company.pods.len())
    }
}
