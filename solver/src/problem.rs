//! A meeting in the solver's terms: nodes by number, and every limit as a figure.

use platoon_model::{Network, NodeId, Pod, Sharing, Tariff};

use crate::resources::Resources;
use crate::street::{Split, TariffBounds};

/// Whether `cost` is below `other` by more than rounding.
#[inline]
pub(crate) fn cheaper(cost: f64, other: f64) -> bool {
    cost < cutoff(other)
}

/// What a plan must cost less than, to count as cheaper than one that costs `cost`.
#[inline]
pub(crate) fn cutoff(cost: f64) -> f64 {
    cost * (1.0 - 1e-10) - 1e-9
}

/// A pod that has somewhere to go.
#[derive(Clone)]
pub(crate) struct Trip<'a> {
    pub(crate) pod: &'a Pod,
    pub(crate) destination: NodeId,
    /// The price here is the most that it pays if it shares.
    pub(crate) limits: Resources,
    /// The most that it pays if it shares nothing.
    pub(crate) solo_price: f64,
    /// No route within its limits costs less.
    pub(crate) least_cost: f64,
    /// No route is shorter. It bounds the own part of the cost, and is 0 where there is none.
    pub(crate) least_length_m: f64,
}

impl Trip<'_> {
    pub(crate) fn limits_if(&self, shares: bool) -> Resources {
        if shares { self.limits } else { Resources { price: self.solo_price, ..self.limits } }
    }

    /// Limits that hold whether it shares or not.
    pub(crate) fn widest_limits(&self) -> Resources {
        self.limits_if(self.limits.price > self.solo_price)
    }
}

#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub(crate) network: &'a Network,
    pub(crate) tariffs: TariffBounds,
    pub(crate) origin: NodeId,
    pub(crate) trips: Vec<Trip<'a>>,
    pub(crate) follower_cost: f64,
    /// The most pods on one leg; no more than there are.
    pub(crate) max_size: usize,
    /// By pair of trips: whether they may travel together. Empty where all may.
    compatible: Vec<bool>,
    /// Whether a slow pod can make another late.
    pub(crate) speed_matters: bool,
    shares: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(
        network: &'a Network,
        tariffs: TariffBounds,
        origin: NodeId,
        sharing: Sharing,
        trips: Vec<Trip<'a>>,
    ) -> Self {
        let slowest = trips.iter().map(|trip| trip.pod.max_speed_kmh).fold(f64::INFINITY, f64::min);
        let has_incompatibilities =
            trips.iter().any(|trip| !trip.pod.avoid.is_empty() || trip.pod.min_speed_kmh > slowest);
        let row = |a: &Trip<'a>| {
            let a = a.pod;
            trips.iter().map(move |b| std::ptr::eq(a, b.pod) || a.suits(b.pod))
        };
        Self {
            network,
            tariffs,
            origin,
            follower_cost: sharing.follower_cost,
            max_size: sharing.max_platoon_size.unwrap_or(usize::MAX).min(trips.len()),
            compatible: if has_incompatibilities { trips.iter().flat_map(row).collect() } else { Vec::new() },
            speed_matters: trips
                .iter()
                .any(|trip| trip.limits.time_s.is_finite() && trip.pod.max_speed_kmh > slowest),
            shares: (0..=trips.len()).map(|pods| sharing.share(pods.max(1))).collect(),
            trips,
        }
    }

    /// The same meeting with no limit on any price.
    pub(crate) fn uncapped(&self) -> Self {
        let mut problem = self.clone();
        for trip in &mut problem.trips {
            (trip.limits.price, trip.solo_price) = (f64::INFINITY, f64::INFINITY);
        }
        problem
    }

    /// The same meeting as the published model sees it: with no prices, partners or platoon size.
    pub(crate) fn published(&self) -> Self {
        Self { max_size: self.trips.len(), compatible: Vec::new(), ..self.uncapped() }
    }

    /// The fraction of a street's shared cost that each of `pods` pods pays.
    #[inline]
    pub(crate) fn share(&self, pods: usize) -> f64 {
        self.shares[pods]
    }

    /// How `pods` pods pay for a street.
    #[inline]
    pub(crate) fn split(&self, pods: usize) -> Split {
        let (share, pods) = (self.share(pods), pods as f64);
        Split { pods, factor: 1.0 + self.follower_cost * (pods - 1.0), share }
    }

    /// What `pods` more pods add to the total of a group that pays `tariff` already.
    #[inline]
    pub(crate) fn marginal_cost(&self, tariff: Tariff, pods: usize) -> f64 {
        self.follower_cost * pods as f64 * tariff.shared + pods as f64 * tariff.own
    }

    /// What a group pays whatever its size: its total, less the marginal cost of all its pods.
    #[inline]
    pub(crate) fn fixed_cost(&self, tariff: Tariff) -> f64 {
        tariff.shared * (1.0 - self.follower_cost)
    }

    /// A lower bound on every route of `trip`.
    pub(crate) fn least(&self, trip: &Trip<'_>) -> Tariff {
        self.tariffs.least(trip.least_cost, trip.least_length_m)
    }

    /// Whether some pairs of trips may be unable to travel together.
    pub(crate) fn has_incompatibilities(&self) -> bool {
        !self.compatible.is_empty()
    }

    #[inline]
    pub(crate) fn are_compatible(&self, a: usize, b: usize) -> bool {
        self.compatible.get(a * self.trips.len() + b).is_none_or(|&compatible| compatible)
    }

    /// A first lower bound: each platoon that leaves the origin pays in full for the route of one
    /// member, the one with the dearest shared part, and the marginal cost for those of the others.
    pub(crate) fn plain_bound(&self) -> f64 {
        let mut routes: Vec<_> = self.trips.iter().map(|trip| self.least(trip)).collect();
        routes.sort_by(|a, b| b.shared.total_cmp(&a.shared));
        let paid = |place: usize, route: Tariff| {
            if place.is_multiple_of(self.max_size) { route.cost() } else { self.marginal_cost(route, 1) }
        };
        routes.into_iter().enumerate().fold(0.0, |sum, (place, route)| sum + paid(place, route))
    }
}
