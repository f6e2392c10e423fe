//! The resources of a resource-constrained shortest path: length, time and price.

use std::ops::{Add, Sub};

use platoon_model::Pod;
use platoon_model::units::TOLERANCE;

/// The three things that a pod uses up as it drives, or what it has left of them.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Resources {
    pub(crate) length_m: f64,
    pub(crate) time_s: f64,
    pub(crate) price: f64,
}

impl Resources {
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

    /// For testing dominance under these limits: 0 for a limited resource, and infinite for an
    /// unlimited one. Adding it to a label's use leaves only the limited resources to compare.
    pub(crate) fn dominance_margin(self) -> Self {
        self.zip(self, |limit, _| if limit.is_finite() { 0.0 } else { f64::INFINITY })
    }
}

impl Add for Resources {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl Sub for Resources {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}
