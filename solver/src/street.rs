//! An edge's figures as the searches need them, in one place in memory.

use platoon_common::{EdgeId, Network, driving_s};

use crate::resources::Resources;

/// What it takes to drive an edge, or a chain of them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Street {
    pub(crate) cost: f64,
    pub(crate) length_m: f64,
    pub(crate) speed_kmh: f64,
}

impl Street {
    #[inline]
    pub(crate) fn of(network: &Network, id: EdgeId) -> Self {
        let edge = network.edge(id);
        Self {
            cost: network.cost(id),
            length_m: edge.length_m,
            speed_kmh: edge.speed_kmh.unwrap_or(f64::INFINITY),
        }
    }

    /// What it takes from each pod of a group with this top speed, in which each pays `share`.
    #[inline]
    pub(crate) fn usage(&self, speed_kmh: f64, share: f64) -> Resources {
        let speed_kmh = if self.speed_kmh < speed_kmh { self.speed_kmh } else { speed_kmh };
        Resources {
            length_m: self.length_m,
            time_s: driving_s(self.length_m, speed_kmh),
            price: self.cost * share,
        }
    }
}
