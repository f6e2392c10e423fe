//! Deprecated: what earlier releases offered or stored.

use std::io;

use platoon_model::records::{MoveRecord, Trip, TripStatus};
use platoon_model::units::Time;
use platoon_model::{Network, NodeId};
use platoon_results::{Recording, Results};

#[cfg(feature = "cluster")]
use crate::Progress;

impl crate::OutFolder {
    #[deprecated(note = "use `platoon::Outcome::save`")]
    pub fn write_run(&mut self, network: &Network, results: &Results) -> io::Result<()> {
        self.write_recording(network, &Recording::of(results))
    }
}

#[cfg(feature = "cluster")]
impl crate::Simulation {
    #[deprecated(note = "use `platoon run --cluster`")]
    pub fn run_on_nats(
        &self,
        options: &crate::ClusterOptions,
        mut progress: impl FnMut(Progress),
    ) -> anyhow::Result<Results> {
        Ok(self.record_on_nats(options, &mut progress)?.into_results()?)
    }
}

/// Their providers reported no move for a pod that came with its order. It ended at `end_s`, at `position`.
pub(crate) fn unreported_move(trip: &Trip, end_s: Time, position: Option<NodeId>) -> Option<MoveRecord> {
    let mut record = MoveRecord::by_own_pod(trip);
    (record.destination, record.end_s, record.length_m) =
        (position.unwrap_or(trip.origin), end_s, trip.length_m);
    (record.alone_cost, record.standing_cost) = (trip.alone_cost, trip.standing_cost);
    (record.price, record.transfers) = (trip.price, trip.transfers);
    (trip.status != TripStatus::Unroutable).then_some(record)
}
