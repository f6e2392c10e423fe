//! A provider's pods, depots and chargers: the fleet keys of a scenario.

use serde::{Deserialize, Serialize};

use crate::{Limits, NodeId};
use platoon_input::{Fault, Section};

/// What a provider has to work with. Only its own agent is told.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FleetSpec {
    /// None for as many as are needed.
    pub pods: Option<usize>,
    /// At least one, and each once.
    pub depots: Vec<NodeId>,
    /// None for a battery that lasts the day.
    pub battery_kwh: Option<f64>,
    pub wh_per_km: f64,
    pub charge_kw: f64,
    /// At each depot; none for a plug for every pod.
    pub chargers: Option<usize>,
    pub load_s: f64,
    pub unload_s: f64,
    /// The provider's own, for its empty trips.
    pub limits: Limits,
    /// With a number, the id of an empty trip or a charge. It ends in a letter, and no order has such an id.
    pub move_prefix: String,
}

const MAX_PODS: usize = 100_000;
const KEYS: [&str; 6] = ["battery_kwh", "wh_per_km", "charge_kw", "chargers", "load_s", "unload_s"];

#[derive(Deserialize)]
#[serde(untagged, expecting = "give a whole number, or \"as_needed\"")]
enum Pods {
    Count(usize),
    Word(String),
}

impl FleetSpec {
    /// Reads the fleet keys of a provider's table, if it has a fleet. The depots and the prefix are left empty.
    pub fn read(section: &mut Section, limits: &Limits) -> Option<Self> {
        let pods = match section.get("pods") {
            Some(Pods::Count(count @ 1..=MAX_PODS)) => Some(count),
            Some(Pods::Word(word)) if word == "as_needed" => None,
            Some(_) => {
                let help = format!("give a number from 1 to {MAX_PODS}, or \"as_needed\"");
                section.fault("pods", Fault::new("`pods` is not the size of a fleet").help(help));
                None
            }
            None => None,
        };
        let fleet = Self {
            pods,
            depots: Vec::new(),
            battery_kwh: figure(section, "battery_kwh", 1e-6),
            wh_per_km: figure(section, "wh_per_km", 1e-3).unwrap_or(75.0),
            charge_kw: figure(section, "charge_kw", 1e-3).unwrap_or(6.0),
            chargers: section.get("chargers"),
            load_s: figure(section, "load_s", 0.0).unwrap_or(0.0),
            unload_s: figure(section, "unload_s", 0.0).unwrap_or(0.0),
            limits: Limits { max_length_m: None, ..limits.clone() },
            move_prefix: String::new(),
        };
        if fleet.chargers == Some(0) {
            let fault = Fault::new("chargers is 0, so no pod could ever charge");
            section.fault("chargers", fault.help("give 1 or more, or leave it out for a plug for every pod"));
        }
        if section.has("pods") {
            return Some(fleet);
        }
        if let Some(key) = KEYS.into_iter().find(|key| section.has(key)) {
            let fault = Fault::new(format!("`{key}` is for a fleet, but this provider has no `pods`"));
            section.fault(key, fault.help("add pods = 50, or pods = \"as_needed\""));
        }
        None
    }

    pub fn full_range_m(&self) -> f64 {
        self.battery_kwh.map_or(f64::INFINITY, |kwh| self.range_m(kwh))
    }

    /// The range that a second on a charger adds.
    pub fn charge_m_per_s(&self) -> f64 {
        self.range_m(self.charge_kw / 3600.0)
    }

    pub fn kwh(&self, length_m: f64) -> f64 {
        length_m * self.wh_per_km / 1e6
    }

    fn range_m(&self, kwh: f64) -> f64 {
        kwh * 1e6 / self.wh_per_km
    }

    /// Whether it may give `id` to an empty trip or a charge. Files have one column for those and for orders.
    pub fn reserves(&self, id: &str) -> bool {
        id.trim_end_matches(|letter: char| letter.is_ascii_digit()) == self.move_prefix
    }
}

fn figure(section: &mut Section, key: &'static str, least: f64) -> Option<f64> {
    const MOST: f64 = 1e6;
    let value = section.get(key)?;
    if !(least..=MOST).contains(&value) {
        let help = format!("give a number from {least} to {MOST}");
        section.fault(key, Fault::new(format!("{key} is {value}")).help(help));
    }
    Some(value)
}
