//! A provider's books: what each move has been charged, and has paid or been paid on the side.

use std::collections::BTreeMap;

use platoon_common::PodId;
use platoon_common::protocol::{Event, Message, Outbox, TripEnd};
use platoon_common::results::{EntryKind, LedgerEntry, Trip};
use platoon_common::units::Time;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Account {
    pub(crate) price: f64,
    pub(crate) transfers: f64,
}

/// The open accounts. Entries and closed orders go to the results as events.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// By move.
    open: BTreeMap<PodId, Account>,
    arrived: usize,
}

impl Ledger {
    pub(crate) fn open(&mut self, id: PodId) {
        self.open.insert(id, Account::default());
    }

    pub(crate) fn book(&mut self, entry: LedgerEntry, outbox: &mut Outbox) {
        let Some(account) = self.open.get_mut(&entry.order) else {
            return tracing::warn!(order = %entry.order, "dropped a booking for a move that is not under way");
        };
        match entry.kind {
            EntryKind::Transfer(_) => account.transfers += entry.amount,
            EntryKind::Charge(_) | _ => account.price += entry.amount,
        }
        outbox.send(entry.time_s, Message::Event(Event::Booking(entry.into())));
    }

    pub(crate) fn close(&mut self, id: &PodId) -> Option<Account> {
        self.open.remove(id)
    }

    /// Reports an order whose delivery was ready to leave at `start`, and has ended at `now`.
    pub(crate) fn report(
        &mut self,
        mut trip: Trip,
        (start, now): (Time, Time),
        end: &TripEnd,
        account: Account,
        outbox: &mut Outbox,
    ) {
        trip.status = end.status;
        (trip.price, trip.transfers) = (account.price, account.transfers);
        (trip.wait_s, trip.red_s) = (end.wait_s, end.red_s);
        (trip.length_m, trip.shortest_m) = (end.length_m, end.shortest_m);
        (trip.alone_cost, trip.alone_standing_cost) = (end.alone_cost, end.alone_standing_cost);
        trip.standing_cost = end.standing_cost;
        if end.status.arrived() {
            self.arrived += 1;
            trip.arrival_s = Some(now);
            trip.delay_s = Some(now - start - end.alone_time_s);
        }
        outbox.send(now, Message::Event(Event::Trip(trip.into())));
    }

    /// How many orders have reached their destination.
    pub(crate) fn arrived(&self) -> usize {
        self.arrived
    }
}
