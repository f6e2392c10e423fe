//! What a street costs a group and takes from each of its pods.
//!
//! A street's cost has a **shared** part, which the group splits, and an **own** part, which each
//! pod pays in full.

use platoon_model::{EdgeId, Network, Tariff, driving_s};

use crate::resources::Resources;

/// How a group of some size pays for streets.
#[derive(Clone, Copy)]
pub(crate) struct Split {
    pub(crate) pods: f64,
    /// The multiple of the shared part that the group pays.
    pub(crate) factor: f64,
    /// The fraction of the shared part that each pod pays.
    pub(crate) share: f64,
}

impl Split {
    pub(crate) const ALONE: Self = Self { pods: 1.0, factor: 1.0, share: 1.0 };

    /// What the whole group pays.
    #[inline]
    pub(crate) fn total(self, tariff: Tariff) -> f64 {
        tariff.shared * self.factor + tariff.own * self.pods
    }
}

/// An edge, or a chain of edges with one speed limit.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Street {
    pub(crate) tariff: Tariff,
    pub(crate) length_m: f64,
    pub(crate) speed_kmh: f64,
}

impl Street {
    #[inline]
    pub(crate) fn of(network: &Network, id: EdgeId) -> Self {
        let edge = network.edge(id);
        let speed_kmh = edge.speed_kmh.unwrap_or(f64::INFINITY);
        Self { tariff: network.tariff(id), length_m: edge.length_m, speed_kmh }
    }

    /// Adds the next street of a chain.
    pub(crate) fn extend(&mut self, next: &Self) {
        self.tariff.shared += next.tariff.shared;
        self.tariff.own += next.tariff.own;
        self.tariff.delay_s += next.tariff.delay_s;
        self.length_m += next.length_m;
    }

    /// What it takes from each pod of a group with this top speed, in which each pays `share`.
    #[inline]
    pub(crate) fn usage(&self, speed_kmh: f64, share: f64) -> Resources {
        let speed_kmh = if self.speed_kmh < speed_kmh { self.speed_kmh } else { speed_kmh };
        let time_s = driving_s(self.length_m, speed_kmh) + self.tariff.delay_s;
        Resources { length_m: self.length_m, time_s, price: self.tariff.price(share) }
    }
}

/// What holds for the tariffs of all open streets of a network.
#[derive(Clone, Copy)]
pub(crate) struct TariffBounds {
    /// Whether any street has an own part.
    pub(crate) has_own: bool,
    pub(crate) has_delays: bool,
    /// No street's own part is less for each metre. In money it is the same on most streets.
    own_per_m: f64,
}

impl TariffBounds {
    pub(crate) fn of(network: &Network) -> Self {
        let streets =
            || network.edge_ids().filter(|&id| network.is_open(id)).map(|id| Street::of(network, id));
        let rates = streets().map(|street| street.tariff.own / street.length_m);
        Self {
            has_own: streets().any(|street| street.tariff.own > 0.0),
            has_delays: streets().any(|street| street.tariff.delay_s > 0.0),
            own_per_m: rates.filter(|rate| rate.is_finite()).reduce(f64::min).unwrap_or(0.0),
        }
    }

    /// A lower bound, for any group, on every route that costs one pod at least `cost` and is at
    /// least `length_m` long. Both must be finite.
    ///
    /// The larger the own part of a given cost, the more a group pays. So this takes the least own
    /// part that the length allows, and the rest as shared.
    #[inline]
    pub(crate) fn least(self, cost: f64, length_m: f64) -> Tariff {
        let own = self.own_per_m * length_m;
        Tariff { shared: cost - own, own, delay_s: 0.0 }
    }
}
