//! Adds up each provider's moves to the figures that an operator acts on.

use platoon_model::units::Time;
use platoon_model::{FleetSpec, MoveKind, VehicleId};
use platoon_results::{CostSplit, Figures, FleetFigures, MoveRecord, Operations, Summary, Trip};
use rustc_hash::FxHashSet;

use super::tracks::Driven;
use crate::Simulation;

/// Less than this, in money, is rounding.
const NOTICEABLE: f64 = 1e-4;

/// One provider's moves so far.
#[derive(Default)]
pub(super) struct Tally {
    operations: Operations,
    split: CostSplit,
    vehicles: FxHashSet<VehicleId>,
    /// When a pod began and ended some work.
    starts: Vec<Time>,
    ends: Vec<Time>,
    worse_off: usize,
}

impl Tally {
    pub(super) fn add(&mut self, record: &MoveRecord, mut driven: Driven, fleet: Option<&FleetSpec>) {
        if record.kind == MoveKind::Charge {
            return;
        }
        let is_delivery = record.kind == MoveKind::Delivery;
        driven.split.time += record.standing_cost;
        driven.split.transfers = record.transfers;
        self.split += driven.split;
        self.operations.driven_m += record.length_m;
        self.operations.platoon_m += driven.platoon_m;
        self.operations.empty_m += if is_delivery { 0.0 } else { record.length_m };
        let (load_s, unload_s) =
            fleet.filter(|_| is_delivery).map_or((0.0, 0.0), |fleet| (fleet.load_s, fleet.unload_s));
        // A millisecond's margin, or rounding could make one pod's two moves overlap.
        self.starts.push(record.start_s + (1e-3 - load_s));
        self.ends.push(record.end_s + unload_s);
        self.vehicles.extend(fleet.map(|_| record.vehicle.clone()));
    }

    pub(super) fn close(&mut self, trip: &Trip) {
        let loss =
            trip.price + trip.transfers + trip.standing_cost - trip.alone_cost - trip.alone_standing_cost;
        self.worse_off += usize::from(trip.status.arrived() && loss > NOTICEABLE);
    }

    fn peak(&mut self) -> usize {
        self.starts.sort_unstable();
        self.ends.sort_unstable();
        let at_work = |(before, start): (usize, &Time)| {
            (before + 1).saturating_sub(self.ends.partition_point(|end| end <= start))
        };
        self.starts.iter().enumerate().map(at_work).max().unwrap_or(0)
    }
}

/// Fills in the operations of each provider and of all together. `tallies` are in the providers' order.
pub(super) fn complete(summary: &mut Summary, tallies: Vec<Tally>, simulation: &Simulation) {
    let (mut all, mut split, mut worse_off) = (Operations::default(), CostSplit::default(), 0);
    for (provider, mut tally) in summary.providers.iter_mut().zip(tallies) {
        let peak_pods = tally.peak();
        let own = &mut provider.figures.operations;
        *own = tally.operations;
        own.peak_pods = peak_pods;
        if let Some(fleet) = simulation.fleets.get(&provider.name) {
            (own.pods_used, own.energy_kwh) = (Some(tally.vehicles.len()), Some(fleet.kwh(own.driven_m)));
            *all.pods_used.get_or_insert(0) += tally.vehicles.len();
            *all.energy_kwh.get_or_insert(0.0) += fleet.kwh(own.driven_m);
            let mut figures = FleetFigures::default();
            (figures.provider, figures.pods) = (provider.name.clone(), fleet.pods);
            (figures.load_s, figures.unload_s) = (fleet.load_s, fleet.unload_s);
            figures.depots =
                fleet.depots.iter().map(|&depot| simulation.world.network.node(depot).name.clone()).collect();
            summary.fleets.push(figures);
        }
        all.peak_pods += own.peak_pods;
        all.driven_m += own.driven_m;
        all.empty_m += own.empty_m;
        all.platoon_m += own.platoon_m;
        split += tally.split;
        worse_off += tally.worse_off;
        if summary.costs.is_some() {
            add_money(&mut provider.figures, tally.split, tally.worse_off);
        }
    }
    summary.figures.operations = all;
    split.transfers = 0.0;
    if summary.costs.is_some() {
        add_money(&mut summary.figures, split, worse_off);
    }
}

fn add_money(figures: &mut Figures, split: CostSplit, worse_off: usize) {
    let (arrived, operations) = (figures.delivered + figures.late, &mut figures.operations);
    operations.operating_cost = Some(split.total());
    operations.cost_per_order = (arrived > 0).then(|| split.total() / arrived as f64);
    (operations.cost_split, operations.worse_off) = (Some(split), Some(worse_off));
}
