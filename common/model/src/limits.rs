//! The one owner of each hard limit: its key, its default, and what is left of it on the way.
//!
//! [`crate::check`] has the twin of each rule, written apart on purpose.

use serde::{Deserialize, Serialize};

use crate::units::{DEFAULT_SPEED_KMH, tighter};
use crate::{NodeName, Pod, PodId, ProviderId, Terms, driven_m};
use platoon_input::{Fault, Section};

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

/// A limit that is one figure: its key, its least value and its field.
type Figure = (&'static str, f64, fn(&mut Limits) -> &mut Option<f64>);

const FIGURES: [Figure; 5] = [
    ("max_wait_s", 0.0, |limits| &mut limits.max_wait_s),
    ("max_detour", 1.0, |limits| &mut limits.max_detour),
    ("max_length_m", 0.0, |limits| &mut limits.max_length_m),
    ("max_speed_kmh", 1e-3, |limits| &mut limits.max_speed_kmh),
    ("min_speed_kmh", 0.0, |limits| &mut limits.min_speed_kmh),
];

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
        let mut figures = Self { avoid: None, ..*self };
        let mut faults: Vec<_> = FIGURES
            .into_iter()
            .filter_map(|(key, least, field)| Fault::unless_at_least(key, *field(&mut figures), least))
            .collect();
        let top = self.top_speed_kmh();
        if let Some(least) = self.min_speed_kmh.filter(|&least| least > top && faults.is_empty()) {
            let cause = format!("min_speed_kmh is {least}, above max_speed_kmh, which is {top}");
            faults.push(Fault::new(cause).help("lower the one or raise the other"));
        }
        faults
    }
}

#[doc(hidden)]
impl Limits {
    /// Reads the limits in a provider's table of a scenario.
    pub fn read(section: &mut Section) -> Self {
        let mut limits = Self::default();
        for (key, _, field) in FIGURES {
            *field(&mut limits) = section.get(key);
        }
        limits.avoid = section.get("avoid");
        section.faults(limits.faults());
        limits
    }

    pub fn top_speed_kmh(&self) -> f64 {
        self.max_speed_kmh.unwrap_or(DEFAULT_SPEED_KMH)
    }

    /// A pod that sets out under these limits.
    pub fn pod(&self, id: PodId, provider: ProviderId, destination: NodeName) -> Pod {
        Pod {
            max_speed_kmh: self.top_speed_kmh(),
            min_speed_kmh: self.min_speed_kmh.unwrap_or(0.0),
            max_length_m: self.max_length_m,
            max_detour: self.max_detour,
            avoid: self.avoid.clone().unwrap_or_default(),
            ..Pod::new(id, provider, destination)
        }
    }
}

#[doc(hidden)]
impl Pod {
    /// The longest route that its range and its detour limit allow, given its own route's length.
    pub fn detour_limit_m(&self, own_length_m: f64) -> Option<f64> {
        let detour_m = self.max_detour.map(|factor| factor * own_length_m);
        tighter(self.max_length_m, detour_m.filter(|limit| limit.is_finite()))
    }

    /// Turns its detour limit into a length, which keeps its meaning when the pod has moved on.
    pub fn fix_detour(&mut self, own_length_m: f64) {
        self.max_length_m = self.detour_limit_m(own_length_m);
        self.max_detour = None;
    }

    /// Widens its limits to let it keep a standing plan, which a closure or a red light may have
    /// pushed past them.
    pub fn allow(&mut self, standing: Terms) {
        self.max_length_m = self.max_length_m.map(|limit| limit.max(standing.length_m));
        self.max_time_s = self.max_time_s.map(|limit| limit.max(standing.time_s));
        self.max_detour = None;
    }

    /// How much longer than its `standing` plan a route may be, if its length or its time is limited.
    pub fn slack_m(&self, standing: Terms) -> Option<f64> {
        let in_time_m = self.max_time_s.map(|left_s| driven_m(left_s - standing.time_s, self.max_speed_kmh));
        tighter(self.max_length_m.map(|left_m| left_m - standing.length_m), in_time_m).map(|m| m.max(0.0))
    }

    /// The same pod with only its range left to limit its length.
    #[must_use]
    pub fn with_range(&self, range_m: Option<f64>) -> Self {
        Self { max_length_m: range_m, ..self.clone() }
    }

    /// Takes a street from its length limit and from `range_m`.
    pub fn drive(&mut self, range_m: &mut Option<f64>, length_m: f64) {
        for left_m in [&mut self.max_length_m, range_m].into_iter().flatten() {
            *left_m = (*left_m - length_m).max(0.0);
        }
    }

    /// The same pod after it has stood for `seconds`.
    #[must_use]
    pub fn after(&self, seconds: f64) -> Self {
        Self { max_time_s: self.max_time_s.map(|left_s| (left_s - seconds).max(0.0)), ..self.clone() }
    }
}

impl Pod {
    /// The limits that it has in common with an order.
    pub(crate) fn limits(&self) -> Limits {
        Limits {
            max_speed_kmh: Some(self.max_speed_kmh),
            min_speed_kmh: Some(self.min_speed_kmh),
            max_length_m: self.max_length_m,
            max_detour: self.max_detour,
            ..Limits::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_detour_limit_becomes_the_tighter_length_and_a_huge_one_is_none() {
        let limit = |max_detour, max_length_m| {
            Pod { max_detour, max_length_m, ..Pod::new("v", "A", "1") }.detour_limit_m(1000.0)
        };
        assert_eq!(limit(Some(1.5), None), Some(1500.0));
        assert_eq!(limit(Some(1.5), Some(1200.0)), Some(1200.0));
        assert_eq!(limit(Some(1e308), None), None);
    }
}
