//! A provider's moves under way, and what each has been charged or has paid on the side. Every move goes through
//! here, whether a fleet's vehicle makes it or a pod that came with its order.

use std::collections::BTreeMap;

use platoon_model::protocol::{Event, Message, Outbox, TripEnd};
use platoon_model::records::{LedgerEntry, MoveRecord, Trip, TripStatus};
use platoon_model::units::Time;
use platoon_model::{PodId, VehicleKey};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct OpenMove {
    pub(crate) record: MoveRecord,
    /// The order on board.
    pub(crate) trip: Option<Trip>,
    /// None for a pod that came with its order, and ends with it.
    pub(crate) vehicle: Option<VehicleKey>,
}

impl OpenMove {
    pub(crate) fn by_own_pod(trip: Trip) -> Self {
        Self { record: MoveRecord::by_own_pod(&trip), trip: Some(trip), vehicle: None }
    }
}

/// Entries, moves and orders go to the results as events.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    #[serde(default)]
    moves: BTreeMap<PodId, OpenMove>,
    /// How many orders have reached their destination.
    pub(crate) arrived: usize,
}

impl Ledger {
    pub(crate) fn open(&mut self, open: OpenMove) {
        self.moves.insert(open.record.id.clone(), open);
    }

    pub(crate) fn book(&mut self, entry: LedgerEntry, outbox: &mut Outbox) {
        let Some(open) = self.moves.get_mut(&entry.order) else {
            return tracing::warn!(pod = %entry.order, "dropped a booking for a move that is not under way");
        };
        open.record.book(&entry);
        outbox.send(entry.time_s, Message::Event(Event::Booking(entry.into())));
    }

    /// Takes out a move that has ended at `now`, and completes its record.
    pub(crate) fn close(&mut self, now: Time, end: &TripEnd) -> Option<OpenMove> {
        let mut open = self.moves.remove(&end.pod)?;
        let record = &mut open.record;
        if !end.status.arrived() {
            record.destination = end.stranded_at.unwrap_or(record.origin);
        }
        (record.end_s, record.length_m) = (now, end.length_m);
        (record.alone_cost, record.standing_cost) = (end.alone_cost, end.standing_cost);
        Some(open)
    }

    /// Reports a move that is closed, and the order that it carried.
    pub(crate) fn report(&mut self, closed: OpenMove, end: &TripEnd, outbox: &mut Outbox) {
        let OpenMove { record, trip, .. } = closed;
        let MoveRecord { start_s, end_s, price, transfers, .. } = record;
        if end.status != TripStatus::Unroutable {
            outbox.send(end_s, Message::Event(Event::Move(record.into())));
        }
        let Some(mut trip) = trip else { return };
        (trip.status, trip.price, trip.transfers) = (end.status, price, transfers);
        (trip.wait_s, trip.red_s) = (end.wait_s, end.red_s);
        (trip.length_m, trip.shortest_m) = (end.length_m, end.shortest_m);
        (trip.alone_cost, trip.alone_standing_cost) = (end.alone_cost, end.alone_standing_cost);
        trip.standing_cost = end.standing_cost;
        if end.status.arrived() {
            self.arrived += 1;
            trip.arrival_s = Some(end_s);
            trip.delay_s = Some(end_s - start_s - end.alone_time_s);
        }
        outbox.send(end_s, Message::Event(Event::Trip(trip.into())));
    }
}
