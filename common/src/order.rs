//! An order, and the hard limits that its pod keeps over the whole trip.

use serde::{Deserialize, Serialize};

use crate::input::Fault;
use crate::units::{DEFAULT_SPEED_KMH, Time};
use crate::{NodeId, PodId, ProviderId};

/// One delivery, carried by one pod.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Order {
    /// Unique in its run; its pod has the same id.
    pub id: PodId,
    /// Who delivers it.
    pub provider: ProviderId,
    /// Where it starts.
    pub origin: NodeId,
    /// Where it goes.
    pub destination: NodeId,
    /// The earliest that it can leave.
    pub release_s: Time,
    /// The latest that it should arrive.
    pub deadline_s: Option<Time>,
    /// Limits that override its provider's.
    pub limits: Limits,
}

impl Order {
    /// The most orders in a run.
    pub const MAX_COUNT: usize = 5_000_000;
    /// The latest release or deadline. Past it, seconds would lose the precision that legs need.
    pub const MAX_TIME_S: f64 = 1e10;

    /// An order with no deadline and its provider's limits.
    pub fn new(
        id: impl Into<PodId>,
        provider: impl Into<ProviderId>,
        origin: NodeId,
        destination: NodeId,
        release_s: Time,
    ) -> Self {
        Self {
            id: id.into(),
            provider: provider.into(),
            origin,
            destination,
            release_s,
            deadline_s: None,
            limits: Limits::default(),
        }
    }
}

/// Hard limits over a whole trip. One that is not set falls to the provider's, then to the default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Limits {
    /// All standing still; 60 s by default.
    pub max_wait_s: Option<f64>,
    /// The longest route, as a multiple of the own route's length.
    pub max_detour: Option<f64>,
    /// The range.
    pub max_length_m: Option<f64>,
    /// The top speed; 30 km/h by default.
    pub max_speed_kmh: Option<f64>,
    /// The slowest platoon that the pod joins.
    pub min_speed_kmh: Option<f64>,
    /// Providers that the pod will not travel with.
    pub avoid: Option<Vec<ProviderId>>,
}

impl Limits {
    /// How long a pod may stand still when nobody says.
    pub const DEFAULT_WAIT_S: f64 = 60.0;

    /// These limits, with those that are not set taken from `general`.
    #[must_use]
    pub fn or(&self, general: &Limits) -> Limits {
        Limits {
            max_wait_s: self.max_wait_s.or(general.max_wait_s),
            max_detour: self.max_detour.or(general.max_detour),
            max_length_m: self.max_length_m.or(general.max_length_m),
            max_speed_kmh: self.max_speed_kmh.or(general.max_speed_kmh),
            min_speed_kmh: self.min_speed_kmh.or(general.min_speed_kmh),
            avoid: self.avoid.as_ref().or(general.avoid.as_ref()).cloned(),
        }
    }

    /// What is wrong with these limits, where nothing but the defaults is left to fill them in.
    pub fn faults(&self) -> Vec<Fault> {
        let mut faults: Vec<_> = [
            ("max_wait_s", self.max_wait_s, 0.0),
            ("max_detour", self.max_detour, 1.0),
            ("max_length_m", self.max_length_m, 0.0),
            ("max_speed_kmh", self.max_speed_kmh, 1e-3),
            ("min_speed_kmh", self.min_speed_kmh, 0.0),
        ]
        .into_iter()
        .filter_map(|(field, value, least)| Fault::unless_at_least(field, value, least))
        .collect();
        let top = self.max_speed_kmh.unwrap_or(DEFAULT_SPEED_KMH);
        if let Some(least) = self.min_speed_kmh.filter(|&least| least > top && faults.is_empty()) {
            let cause = format!("min_speed_kmh is {least}, above max_speed_kmh, which is {top}");
            faults.push(Fault::new(cause).help("lower the one or raise the other"));
        }
        faults
    }
}
