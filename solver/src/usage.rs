//! What driving takes from a pod: length, time and money.

use std::ops::{Add, Sub};

use platoon_common::units::TOLERANCE;
use platoon_common::{EdgeId, Network, Pod};

/// The three things that a pod uses up as it drives, or what it has left of them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Usage {
    pub(crate) length_m: f64,
    pub(crate) time_s: f64,
    pub(crate) price: f64,
}

impl Usage {
    pub(crate) const UNLIMITED: Self =
        Self { length_m: f64::INFINITY, time_s: f64::INFINITY, price: f64::INFINITY };

    /// The pod's range, time and `max_cost`, each with the tolerance that a limit has.
    pub(crate) fn allowed(pod: &Pod) -> Self {
        let limit = |limit: Option<f64>| limit.map_or(f64::INFINITY, |limit| limit + TOLERANCE);
        Self { length_m: limit(pod.max_length_m), time_s: limit(pod.max_time_s), price: limit(pod.max_cost) }
    }

    #[inline]
    pub(crate) fn zip(self, other: Self, with: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            length_m: with(self.length_m, other.length_m),
            time_s: with(self.time_s, other.time_s),
            price: with(self.price, other.price),
        }
    }

    #[inline]
    pub(crate) fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    #[inline]
    pub(crate) fn fits(self, limit: Self) -> bool {
        (self.length_m <= limit.length_m) & (self.time_s <= limit.time_s) & (self.price <= limit.price)
    }

    /// These limits with room for rounding, to test sums against that were added up in another order.
    pub(crate) fn padded(self) -> Self {
        self.zip(self, |limit, _| limit + limit.abs() * 1e-13)
    }

    /// How much more than another a label may have used and still be as good: nothing where there
    /// is a limit, and any amount where there is none.
    pub(crate) fn indifference(self) -> Self {
        self.zip(self, |limit, _| if limit.is_finite() { 0.0 } else { f64::INFINITY })
    }
}

impl Add for Usage {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl Sub for Usage {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}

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
    pub(crate) fn usage(&self, speed_kmh: f64, share: f64) -> Usage {
        let speed_kmh = if self.speed_kmh < speed_kmh { self.speed_kmh } else { speed_kmh };
        Usage { length_m: self.length_m, time_s: self.length_m * 3.6 / speed_kmh, price: self.cost * share }
    }
}
