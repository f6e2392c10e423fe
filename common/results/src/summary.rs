//! A run's totals: `summary.json`.

use serde::{Deserialize, Serialize};

use super::{FleetFigures, Operations, SignalFigures, Trip, TripStatus};
use platoon_model::units::rounded;
use platoon_model::world::{Costs, EdgeCost, Rules};
use platoon_model::{NetworkInfo, ProviderId};

/// It covers every file in the folder.
const FORMAT: &str = "platoon-run/1";

/// The totals of some orders.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// All of them.
    pub orders: usize,
    /// Those that arrived on time.
    pub delivered: usize,
    /// Those that arrived after their deadline.
    pub late: usize,
    /// Those that had no route.
    pub unroutable: usize,
    /// Those that a closure cut off.
    pub stranded: usize,
    /// `delivered` as a share of `orders`. An order with no deadline is never late, so see `on_time`.
    pub punctuality: f64,
    /// What they would cost alone.
    pub alone_cost: f64,
    /// What they cost: prices and transfers.
    pub total_cost: f64,
    /// Side payments made, less those received.
    pub transfers: f64,
    /// The share of the alone cost that the orders which arrived did not pay.
    pub saving: f64,
    /// The mean delay of the orders that arrived.
    pub mean_delay_s: f64,
    /// All standing still.
    pub wait_s: f64,
    /// All driving, pod by pod.
    pub length_m: f64,
    /// The share that were on time among those with a deadline; none if no order has one.
    #[serde(default)]
    pub on_time: Option<f64>,
    /// The distance that the orders which arrived drove, as a multiple of their shortest routes.
    #[serde(default)]
    pub distance_ratio: Option<f64>,
    /// The median time from release to arrival.
    #[serde(default)]
    pub median_delivery_s: Option<f64>,
    /// The time within which nine in ten arrived.
    #[serde(default)]
    pub p90_delivery_s: Option<f64>,
    /// All standing at red lights.
    #[serde(default)]
    pub red_s: f64,
    /// The figures that count empty trips too.
    #[serde(flatten)]
    pub operations: Operations,
}

impl Figures {
    /// Adds up trips.
    fn of<'a>(trips: impl IntoIterator<Item = &'a Trip>) -> Self {
        let mut all = Self::default();
        let (mut arrived_alone, mut arrived_paid, mut delay_s) = (0.0, 0.0, 0.0);
        let (mut arrived_m, mut shortest_m, mut delivery_s) = (0.0, 0.0, Vec::new());
        let (mut due, mut punctual) = (0.0, 0.0);
        for trip in trips {
            all.orders += 1;
            let counts = [&mut all.delivered, &mut all.late, &mut all.unroutable, &mut all.stranded];
            *trip.status.select(counts) += 1;
            all.alone_cost += trip.alone_cost;
            all.total_cost += trip.price + trip.transfers;
            all.transfers += trip.transfers;
            all.wait_s += trip.wait_s;
            all.length_m += trip.length_m;
            all.red_s += trip.red_s;
            if trip.deadline_s.is_some() {
                due += 1.0;
                punctual += f64::from(trip.status == TripStatus::Delivered);
            }
            delivery_s.extend(trip.arrival_s.map(|arrival| arrival - trip.release_s));
            // What a stranded order never drove is no saving.
            if let Some(its_delay_s) = trip.delay_s {
                arrived_alone += trip.alone_cost;
                arrived_paid += trip.price + trip.transfers;
                delay_s += its_delay_s;
                arrived_m += trip.length_m;
                shortest_m += trip.shortest_m;
            }
        }
        // Rounding leaves dust where there is nothing, which would print as "-0.0".
        let ratio = |part: f64, whole: f64| {
            if whole > 0.0 && (part / whole).abs() > 1e-9 { part / whole } else { 0.0 }
        };
        all.punctuality = ratio(all.delivered as f64, all.orders as f64);
        all.saving = ratio(arrived_alone - arrived_paid, arrived_alone);
        all.mean_delay_s = ratio(delay_s, (all.delivered + all.late) as f64);
        all.transfers = rounded(all.transfers, 4) + 0.0;
        all.on_time = (due > 0.0).then(|| punctual / due);
        all.distance_ratio = (shortest_m > 0.0).then(|| arrived_m / shortest_m);
        delivery_s.sort_unstable_by(f64::total_cmp);
        (all.median_delivery_s, all.p90_delivery_s) =
            (quantile(&delivery_s, 0.5), quantile(&delivery_s, 0.9));
        all
    }
}

/// Interpolated between the two nearest ranks, as spreadsheets and NumPy do.
fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    let rank = share * sorted.len().checked_sub(1)? as f64;
    let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
    Some(below + rank.fract() * (above - below))
}

/// The totals of the same day with no platoons.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Baseline {
    /// The totals of all orders.
    #[serde(flatten)]
    pub figures: Figures,
    /// The totals of each provider, in the scenario's order.
    pub providers: Vec<ProviderFigures>,
}

impl From<Summary> for Baseline {
    fn from(summary: Summary) -> Self {
        Self { figures: summary.figures, providers: summary.providers }
    }
}

/// The totals of one provider.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProviderFigures {
    /// The provider.
    pub name: ProviderId,
    /// Its totals.
    #[serde(flatten)]
    pub figures: Figures,
}

/// The totals of a run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The format of a run's folder, and its version.
    pub format: String,
    /// The totals of all orders.
    #[serde(flatten)]
    pub figures: Figures,
    /// How often pods that had not met were planned together.
    pub meetings: usize,
    /// The groups of two or more.
    pub platoons: usize,
    /// Those among them with pods of more than one provider.
    pub cross_provider_platoons: usize,
    /// From the first release to the last arrival.
    pub duration_s: f64,
    /// The totals of each provider, in the scenario's order.
    pub providers: Vec<ProviderFigures>,
    /// The seed.
    pub seed: u64,
    /// The network's name, source of traffic and credit.
    pub network: NetworkInfo,
    /// The public rules.
    pub rules: Rules,
    /// The prices, if the run is in money.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub costs: Option<Costs>,
    /// The lights, if they are on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signals: Option<SignalFigures>,
    /// The providers that have a fleet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fleets: Vec<FleetFigures>,
    /// The same day with no platoons, if the run is in money and has platoons itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Box<Baseline>>,
}

impl Summary {
    /// Whether the paper's cost has made pods drive over 1.5 times their shortest routes.
    #[doc(hidden)]
    pub fn has_long_routes(&self) -> bool {
        self.rules.cost == EdgeCost::Density && self.figures.distance_ratio.is_some_and(|ratio| ratio > 1.5)
    }

    /// A summary with the totals of `trips` filled in.
    pub fn of(providers: &[ProviderId], trips: &[Trip]) -> Self {
        let figures = |name: &ProviderId| ProviderFigures {
            name: name.clone(),
            figures: Figures::of(trips.iter().filter(|trip| trip.provider == *name)),
        };
        let first = trips.iter().map(|trip| trip.release_s).min();
        let last = trips.iter().filter_map(|trip| trip.arrival_s).max();
        Self {
            format: FORMAT.into(),
            figures: Figures::of(trips),
            duration_s: last.zip(first).map_or(0.0, |(last, first)| last - first),
            providers: providers.iter().map(figures).collect(),
            ..Self::default()
        }
    }
}
