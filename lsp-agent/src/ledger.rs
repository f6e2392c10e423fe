//! A provider's books: what each order has been charged, and has paid or been paid on the side.

use std::collections::BTreeMap;

use platoon_common::protocol::{Event, Message, Outbox, TripEnd};
use platoon_common::results::{EntryKind, LedgerEntry, Trip};
use platoon_common::units::Time;
use platoon_common::{Order, PodId};
use serde::{Deserialize, Serialize};

/// The open accounts. Entries and closed accounts go to the results as events.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    open: BTreeMap<PodId, Trip>,
    arrived: usize,
}

impl Ledger {
    pub(crate) fn open(&mut self, order: &Order) {
        self.open.insert(order.id.clone(), Trip::new(order));
    }

    pub(crate) fn book(
        &mut self,
        now: Time,
        order: PodId,
        kind: EntryKind,
        amount: f64,
        outbox: &mut Outbox,
    ) {
        let Some(trip) = self.open.get_mut(&order) else {
            return tracing::warn!(%order, "dropped a booking for an order that is not under way");
        };
        match kind {
            EntryKind::Transfer(_) => trip.transfers += amount,
            EntryKind::Charge(_) | _ => trip.price += amount,
        }
        let entry = LedgerEntry::new(now, trip.provider.clone(), order, kind, amount);
        outbox.send(now, Message::Event(Event::Booking(entry.into())));
    }

    pub(crate) fn close(&mut self, now: Time, end: &TripEnd, outbox: &mut Outbox) {
        let Some(mut trip) = self.open.remove(&end.pod) else {
            return tracing::warn!(order = %end.pod, "dropped the end of a trip that is not under way");
        };
        trip.status = end.status;
        trip.wait_s = end.wait_s;
        trip.length_m = end.length_m;
        trip.alone_cost = end.alone_cost;
        if end.status.arrived() {
            self.arrived += 1;
            trip.arrival_s = Some(now);
            trip.delay_s = Some(now - trip.release_s - end.alone_time_s);
        }
        outbox.send(now, Message::Event(Event::Trip(trip.into())));
    }

    /// How many orders have reached their destination.
    pub(crate) fn arrived(&self) -> usize {
        self.arrived
    }
}
