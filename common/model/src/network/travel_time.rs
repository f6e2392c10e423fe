//! How long a street takes: driving it, and standing at the light at its end.
//!
//! A plan allows for a light's mean delay, because it does not know when its pods will get there.
//! A pod under way stands for the real red time.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Edge, Network};
use crate::EdgeId;
use crate::units::TOLERANCE;

/// One metre a second, in km/h.
const KMH_PER_M_S: f64 = 3.6;

/// The seconds that `length_m` takes at `speed_kmh`.
#[inline]
pub fn driving_s(length_m: f64, speed_kmh: f64) -> f64 {
    length_m * KMH_PER_M_S / speed_kmh
}

/// The metres driven in `time_s` at `speed_kmh`.
#[inline]
pub fn driven_m(time_s: f64, speed_kmh: f64) -> f64 {
    time_s * speed_kmh / KMH_PER_M_S
}

/// A fixed-time traffic light at the end of a street. It is green while (t - offset_s) mod cycle_s < green_s.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Signal {
    /// The time from the start of one green to the start of the next.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub cycle_s: f64,
    /// A time at which a green starts.
    pub offset_s: f64,
    /// How long each green lasts: at most the whole cycle.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub green_s: f64,
    /// What no source has stated about it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub guessed: Option<Guessed>,
}

/// The part of a traffic light that is a guess.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Guessed {
    /// The light is there, but its times are not known.
    Timing,
    /// Even that there is a light.
    Light,
}

impl Signal {
    /// A light that turns green at `offset_s`, for `green_s` of every `cycle_s`.
    pub fn new(cycle_s: f64, offset_s: f64, green_s: f64) -> Self {
        Self { cycle_s, offset_s, green_s, guessed: None }
    }

    /// The mean standing time of a pod that gets there at a random moment: Webster's uniform delay
    /// with no queue.
    pub fn mean_delay_s(&self) -> f64 {
        let red_s = self.cycle_s - self.green_s;
        red_s * red_s / (2.0 * self.cycle_s)
    }

    /// How long a group stands that gets there at `time_s`, if its green is `grace_s` longer at both ends.
    pub fn red_s(&self, time_s: f64, grace_s: f64) -> f64 {
        let phase_s = (time_s - self.offset_s).rem_euclid(self.cycle_s);
        let until_green_s = self.cycle_s - grace_s - phase_s;
        // A time that was reached by standing until green may, once rounded, lie just before it.
        if phase_s < self.green_s + grace_s || until_green_s <= TOLERANCE { 0.0 } else { until_green_s }
    }
}

impl Edge {
    /// How long a group whose own top speed is `speed_kmh` takes to drive it, with no stop at its light.
    #[inline]
    pub fn seconds(&self, speed_kmh: f64) -> f64 {
        driving_s(self.length_m, self.speed_kmh.map_or(speed_kmh, |limit| limit.min(speed_kmh)))
    }
}

impl Network {
    /// The time that plans allow for an edge, for a group whose own top speed is `speed_kmh`: the
    /// driving, and the mean delay at its light where lights are on.
    #[inline]
    pub fn planned_s(&self, id: EdgeId, speed_kmh: f64) -> f64 {
        self.edge(id).seconds(speed_kmh) + self.tariff(id).delay_s
    }
}

#[cfg(test)]
mod tests {
    use super::Signal;

    #[test]
    fn a_group_stands_from_red_until_green_in_every_cycle() {
        let signal = Signal::new(90., 17., 42.);
        for start in [-163., -73., 17., 107.] {
            let stands = [0., 41.5, 42., 60., 89.].map(|phase| signal.red_s(start + phase, 0.));
            assert_eq!(stands, [0., 0., 48., 30., 1.]);
        }
    }

    #[test]
    fn priority_lengthens_the_green_at_both_ends() {
        let signal = Signal::new(90., 0., 42.);
        assert_eq!([51., 52., 79., 80., 85.].map(|time| signal.red_s(time, 10.)), [0., 28., 1., 0., 0.]);
        assert!((0..90).all(|time| signal.red_s(time.into(), 24.) == 0.));
    }

    #[test]
    fn a_group_that_stood_until_green_finds_it_green() {
        let signal = Signal::new(87.3, 0.1, 40.7);
        for (step, grace_s) in (-2_000..2_000).zip([0., 3.3].into_iter().cycle()) {
            let time_s = f64::from(step) * 13.37;
            assert_eq!(signal.red_s(time_s + signal.red_s(time_s, grace_s), grace_s), 0.);
        }
    }

    #[test]
    fn the_mean_delay_is_the_mean_of_the_standing_times() {
        let signal = Signal::new(90., 17., 42.);
        let total: f64 = (0..90).map(|second| signal.red_s(f64::from(second) + 0.5, 0.)).sum();
        assert!((signal.mean_delay_s() - total / 90.).abs() < 1e-9);
    }
}
