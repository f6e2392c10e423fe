//! What driving costs in money: the keys of `[costs]`.

use serde::{Deserialize, Serialize};

use crate::Edge;
use crate::units::DEFAULT_SPEED_KMH;
use platoon_input::{Fault, Section};

/// The prices of driving. The defaults are assumptions, not measurements.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Costs {
    /// A label for sums of money.
    pub currency: String,
    /// A street's hours are taken at this speed or its own limit, whichever is lower.
    pub planning_speed_kmh: f64,
    /// Paid once by a platoon, for using the city's streets.
    pub toll_per_km: f64,
    /// Paid once by a platoon, for each 1,000 vehicles an hour on the street.
    pub traffic_toll_per_km: f64,
    /// Paid once by a platoon, for its remote operator.
    pub supervision_per_h: f64,
    /// Paid by each pod, for energy and wear.
    pub running_per_km: f64,
    /// Paid by each pod, for its time.
    pub pod_per_h: f64,
}

impl Default for Costs {
    fn default() -> Self {
        Self {
            currency: "EUR".into(),
            planning_speed_kmh: DEFAULT_SPEED_KMH,
            toll_per_km: 0.10,
            traffic_toll_per_km: 0.10,
            supervision_per_h: 5.0,
            running_per_km: 0.10,
            pod_per_h: 3.0,
        }
    }
}

/// What one street costs a pod that drives it alone, by what the money is for.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct CostParts {
    /// Both tolls.
    pub tolls: f64,
    /// The remote operator.
    pub supervision: f64,
    /// Energy and wear.
    pub running: f64,
    /// The pod's time.
    pub time: f64,
}

impl CostParts {
    /// What a platoon pays once.
    pub fn shared(&self) -> f64 {
        self.tolls + self.supervision
    }

    /// What each pod pays for itself.
    pub fn own(&self) -> f64 {
        self.running + self.time
    }
}

impl Costs {
    /// The highest figure, which keeps every sum finite.
    const MAX_FIGURE: f64 = 1e12;

    /// Reads a `[costs]` table, and notes its faults there. A key that is left out keeps its default.
    pub fn read(section: &mut Section) -> Self {
        let mut costs = Self::default();
        section.update("currency", &mut costs.currency);
        for (key, value, _) in costs.figures() {
            section.update(key, value);
        }
        section.faults(costs.faults());
        costs
    }

    /// What is wrong with these prices. Each cause starts with its key.
    pub fn faults(&self) -> Vec<Fault> {
        let mut faults = Vec::new();
        if self.currency.trim().is_empty() || self.currency.contains(char::is_control) {
            let cause = format!("currency is {:?}", self.currency);
            faults.push(Fault::new(cause).help("give a label such as \"EUR\""));
        }
        for (key, &mut value, least) in self.clone().figures() {
            if !(least..=Self::MAX_FIGURE).contains(&value) {
                let help = format!("give a number from {least} to {:e}", Self::MAX_FIGURE);
                faults.push(Fault::new(format!("{key} is {value:?}")).help(help));
            }
        }
        faults
    }

    /// Each number with its key and its least value.
    fn figures(&mut self) -> [(&'static str, &mut f64, f64); 6] {
        [
            ("planning_speed_kmh", &mut self.planning_speed_kmh, 1e-3),
            ("toll_per_km", &mut self.toll_per_km, 0.0),
            ("traffic_toll_per_km", &mut self.traffic_toll_per_km, 0.0),
            ("supervision_per_h", &mut self.supervision_per_h, 0.0),
            ("running_per_km", &mut self.running_per_km, 0.0),
            ("pod_per_h", &mut self.pod_per_h, 0.0),
        ]
    }

    /// The hours that a street is charged for, whoever drives it.
    pub fn hours(&self, edge: &Edge) -> f64 {
        edge.seconds(self.planning_speed_kmh) / 3600.0
    }

    /// What it costs a pod to take `elapsed_s` over `streets`, beyond the hours that they are charged for.
    pub fn standing_cost<'a>(&self, elapsed_s: f64, streets: impl IntoIterator<Item = &'a Edge>) -> f64 {
        self.pod_per_h * (elapsed_s / 3600.0 - streets.into_iter().map(|edge| self.hours(edge)).sum::<f64>())
    }

    /// What a street costs while its traffic is `density_scale` times the usual.
    pub fn parts(&self, edge: &Edge, density_scale: f64) -> CostParts {
        let (km, hours) = (edge.length_m / 1000.0, self.hours(edge));
        let vehicles_per_h = edge.density * density_scale * km;
        CostParts {
            tolls: km * (self.toll_per_km + self.traffic_toll_per_km * vehicles_per_h / 1000.0),
            supervision: hours * self.supervision_per_h,
            running: km * self.running_per_km,
            time: hours * self.pod_per_h,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Costs;
    use crate::{Edge, NodeId};
    use platoon_input::{InputError, Settings};

    fn read(text: &str) -> Result<Costs, InputError> {
        Settings::parse(text)?.read(Costs::read)
    }

    #[test]
    fn a_street_is_charged_for_its_length_its_traffic_and_its_hours() {
        // 2 km with 500 vehicles an hour, doubled, at its limit of 20 km/h.
        let edge = Edge { speed_kmh: Some(20.), ..Edge::new(NodeId(0), NodeId(1), 2000., 250.) };
        let parts = Costs::default().parts(&edge, 2.);
        let found = [parts.tolls, parts.supervision, parts.running, parts.time, parts.shared(), parts.own()];
        for (found, expected) in found.into_iter().zip([0.4, 0.5, 0.2, 0.3, 0.9, 0.5]) {
            assert!((found - expected).abs() < 1e-12, "{parts:?}");
        }
    }

    #[test]
    fn keys_that_are_left_out_keep_their_defaults() {
        let expected = Costs { currency: "CHF".into(), pod_per_h: 4., ..Costs::default() };
        assert_eq!(read("currency = 'CHF'\npod_per_h = 4"), Ok(expected));
    }

    #[test]
    fn every_fault_is_named_with_its_line() {
        let text = "currency = ''\nplanning_speed_kmh = 0\ntoll_per_km = -1\npod_per_h = nan\npod_per_hr = 1";
        let error = read(text).unwrap_err().to_string();
        for words in [
            "line 1: currency is \"\"",
            "line 2: planning_speed_kmh is 0",
            "line 3: toll_per_km is -1",
            "line 4: pod_per_h is NaN",
            "did you mean `pod_per_h`",
        ] {
            assert!(error.contains(words), "{error}");
        }
    }
}
