//! What a pod drives in.

use platoon_common::protocol::Stage;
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

    /// When the group of `stage` is at the end of a street, and how long it stands at the light there.
    pub(crate) fn arrival(&self, stage: &Stage, id: EdgeId, depart: Time) -> (Time, f64) {
        self.rules.signals.arrival(self.edge(id), depart, stage.speed_kmh, stage.pods.len())
    }
}
