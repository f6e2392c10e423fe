//! A run as its operator sees it: money, pods and distance, with the empty trips.

use serde::{Deserialize, Serialize};

use platoon_model::{NodeName, ProviderId};

/// The totals of all the moves of some providers, and not just of their deliveries.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Operations {
    /// In money: all prices, transfers and standing costs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operating_cost: Option<f64>,
    /// That sum for each order that arrived.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost_per_order: Option<f64>,
    /// What the operating cost is for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost_split: Option<CostSplit>,
    /// In money: the orders that cost more than alone, once standing costs count on both sides.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub worse_off: Option<usize>,
    /// The most pods that were loading, under way or unloading at one time. Over several providers it is
    /// the sum of their peaks, since they do not lend each other pods.
    pub peak_pods: usize,
    /// The pods of fleets that did anything.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pods_used: Option<usize>,
    /// All driving, pod by pod.
    pub driven_m: f64,
    /// The part of it with no order on board.
    pub empty_m: f64,
    /// The part of it in platoons.
    pub platoon_m: f64,
    /// What the driving of fleets took from their batteries.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub energy_kwh: Option<f64>,
}

/// An operating cost, by what the money is for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CostSplit {
    /// Both tolls.
    pub tolls: f64,
    /// The remote operators.
    pub supervision: f64,
    /// Energy and wear.
    pub running: f64,
    /// The pods' time, driving and standing.
    pub time: f64,
    /// Side payments made, less those received. Over all providers they are zero.
    pub transfers: f64,
}

impl CostSplit {
    /// The sum of its parts.
    pub fn total(&self) -> f64 {
        self.tolls + self.supervision + self.running + self.time + self.transfers
    }
}

impl std::ops::AddAssign for CostSplit {
    fn add_assign(&mut self, other: Self) {
        self.tolls += other.tolls;
        self.supervision += other.supervision;
        self.running += other.running;
        self.time += other.time;
        self.transfers += other.transfers;
    }
}

/// What a provider's fleet was.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FleetFigures {
    /// The provider.
    pub provider: ProviderId,
    /// How many pods it had; none for as many as it needed.
    pub pods: Option<usize>,
    /// Its depots.
    pub depots: Vec<NodeName>,
    /// The time before each delivery.
    pub load_s: f64,
    /// The time after each.
    pub unload_s: f64,
}

/// A run's traffic lights, and what priority for platoons took from others.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SignalFigures {
    /// The junctions that have lights.
    pub junctions: usize,
    /// Those among them whose timings are a guess.
    pub guessed_timings: usize,
    /// Those where it is a guess that there are lights at all.
    pub guessed_junctions: usize,
    /// How often a group passed a light that was green only through its priority.
    pub priority_passes: usize,
    /// For how long lights were held or turned green for them, which cross traffic lost.
    pub priority_green_s: f64,
    /// That time as a share of the run's duration, at the junction that lost most.
    pub worst_junction_share: f64,
}
