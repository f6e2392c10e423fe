//! A run's totals: `summary.json`.

use serde::{Deserialize, Serialize};

use super::{Trip, TripStatus};
use crate::units::rounded;
use crate::world::Rules;
use crate::{NetworkInfo, ProviderId};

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
    /// `delivered` as a share of `orders`.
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
}

impl Figures {
    /// Adds up trips.
    fn of<'a>(trips: impl IntoIterator<Item = &'a Trip>) -> Self {
        let mut all = Self::default();
        let (mut arrived_alone, mut arrived_paid, mut delay_s) = (0.0, 0.0, 0.0);
        for trip in trips {
            all.orders += 1;
            *match trip.status {
                TripStatus::Delivered => &mut all.delivered,
                TripStatus::Late => &mut all.late,
                TripStatus::Unroutable => &mut all.unroutable,
                TripStatus::Stranded => &mut all.stranded,
            } += 1;
            all.alone_cost += trip.alone_cost;
            all.total_cost += trip.price + trip.transfers;
            all.transfers += trip.transfers;
            all.wait_s += trip.wait_s;
            all.length_m += trip.length_m;
            // What a stranded order never drove is no saving.
            if let Some(its_delay_s) = trip.delay_s {
                arrived_alone += trip.alone_cost;
                arrived_paid += trip.price + trip.transfers;
                delay_s += its_delay_s;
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
        all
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
}

impl Summary {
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
