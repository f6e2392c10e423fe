//! What a pod drives in.

use platoon_common::protocol::{Route, Stage};
use platoon_common::units::Time;
use platoon_common::world::{Period, Rules, Traffic};
use platoon_common::{Edge, EdgeId, Network};

pub(crate) struct Road {
    pub(crate) traffic: Traffic,
    pub(crate) rules: Rules,
}

impl Road {
    /// The streets, for all that traffic does not change about them.
    pub(crate) fn layout(&self) -> &Network {
        self.traffic.network(Period::FIRST)
    }

    pub(crate) fn edge(&self, id: EdgeId) -> &Edge {
        self.layout().edge(id)
    }

    /// How long a pod that sets out on a route at `start` would take with no waiting, and its standing cost.
    pub(crate) fn without_waiting(&self, route: &Route, planned_s: f64, start: Time) -> (f64, f64) {
        let mut time_s = planned_s;
        if !self.rules.signals.are_off() {
            time_s = route.ahead().fold(start, |time, (stage, id)| self.arrival(stage, id, time).0) - start;
        }
        (time_s, self.standing_cost(time_s, route.ahead().map(|(_, id)| self.edge(id))))
    }

    /// Nothing, unless the run is in money.
    pub(crate) fn standing_cost<'a>(
        &self,
        elapsed_s: f64,
        streets: impl IntoIterator<Item = &'a Edge>,
    ) -> f64 {
        self.traffic.costs().map_or(0.0, |costs| costs.standing_cost(elapsed_s, streets))
    }

    /// When the group of `stage` is at the end of a street, and how long it stands at the light there.
    pub(crate) fn arrival(&self, stage: &Stage, id: EdgeId, depart: Time) -> (Time, f64) {
        self.rules.signals.arrival(self.edge(id), depart, stage.speed_kmh, stage.pods.len())
    }
}
