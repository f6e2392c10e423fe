//! What a provider must remember of its orders and moves, beside what its fleet knows.

use std::collections::{BTreeMap, VecDeque};

use platoon_model::units::Time;
use platoon_model::world::Change;
use platoon_model::{Order, OrderId, PodId};
use serde::{Deserialize, Serialize};

use super::ended::Ended;
use crate::agenda::Agenda;
use crate::records::{Account, Room};

/// The most orders whose ids are remembered after they have ended.
const REMEMBERED: u64 = 100_000;
/// What an order takes in a snapshot, beside its texts.
const ORDER_BYTES: usize = 200;
/// Under a limit on each stream: how much of it one remembered id, and one byte of open orders, stand for.
const PER_REMEMBERED: u64 = 512;
const PER_OPEN_BYTE: u64 = 4;

#[derive(Serialize, Deserialize)]
pub(super) enum Due {
    Order { order: Box<Order>, own_pod: bool },
    Account(Account),
    Wake,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Open {
    /// Tells a repeat of a submitted order. The scenario's have 0.
    pub(super) content: u64,
    bytes: usize,
    /// Whether it has been passed on to a pod or to the fleet.
    is_active: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Unbooked {
    pub(super) start: Time,
    pub(super) has_account: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Orders {
    pub(super) agenda: Agenda<Due>,
    /// Those that are due and wait for room, each with whether it has a pod of its own.
    pub(super) delayed: VecDeque<(Order, bool)>,
    pub(super) open: BTreeMap<OrderId, Open>,
    unfinished: usize,
    open_bytes: usize,
    pub(super) active: usize,
    pub(super) ended: Ended,
    /// Those of the cities before this one.
    pub(super) inherited: Ended,
    pub(super) under_way: BTreeMap<PodId, Unbooked>,
    /// Those that have been added to the running city.
    pub(super) changes: Vec<Change>,
    pub(super) is_closing: bool,
}

impl Orders {
    pub(super) fn content_of(&self, id: &OrderId) -> Option<u64> {
        self.open.get(id).map(|open| open.content).or_else(|| self.ended.content_of(id))
    }

    pub(super) fn add(&mut self, order: &Order, content: u64) {
        let avoided = order.limits.avoid.iter().flatten().map(|name| name.as_str().len() + 1);
        let bytes = ORDER_BYTES + 2 * order.id.as_str().len() + avoided.sum::<usize>();
        self.open.insert(OrderId::from(&order.id), Open { content, bytes, is_active: false });
        self.unfinished += 1;
        self.open_bytes += bytes;
    }

    pub(super) fn activate(&mut self, id: &OrderId) {
        if let Some(open) = self.open.get_mut(id).filter(|open| !open.is_active) {
            open.is_active = true;
            self.active += 1;
        }
    }

    pub(super) fn end(&mut self, id: &OrderId, room: Option<Room>) {
        let Some(open) = self.open.remove(id) else { return };
        self.unfinished = self.unfinished.saturating_sub(1);
        self.open_bytes -= open.bytes;
        self.active -= usize::from(open.is_active);
        self.ended.add(id, open.content);
        if let Some(room) = room {
            self.ended.keep_last(remembered(room.max_bytes));
        }
    }

    /// Takes out an order that has not been passed on, and says whether it was one.
    pub(super) fn take_back(&mut self, id: &OrderId) -> bool {
        let delayed = self.delayed.iter().position(|(order, _)| OrderId::from(&order.id) == *id);
        delayed.and_then(|position| self.delayed.remove(position)).is_some()
            || self
                .agenda
                .remove(|due| matches!(due, Due::Order { order, .. } if OrderId::from(&order.id) == *id))
                .is_some()
    }

    /// How much of the room for open orders they take.
    pub(super) fn fullness(&self, max_bytes: Option<u64>) -> f64 {
        max_bytes.map_or(0.0, |most| (self.open_bytes as u64 * PER_OPEN_BYTE) as f64 / most as f64)
    }

    pub(super) fn can_activate(&self, room: Room) -> bool {
        room.max_active.is_none_or(|most| self.active < most)
    }

    pub(super) fn is_winding_up(&self) -> bool {
        self.is_closing && self.unfinished == 0 && self.under_way.is_empty()
    }
}

pub(super) fn remembered(max_bytes: Option<u64>) -> usize {
    max_bytes.map_or(REMEMBERED, |most| REMEMBERED.min(most / PER_REMEMBERED)) as usize
}

/// The same in a snapshot of `platoon-city/1`, which does not say which orders have ended.
#[derive(Deserialize)]
pub(super) struct Released {
    agenda: Agenda<Due>,
    orders: BTreeMap<OrderId, Option<u64>>,
    unfinished: usize,
    under_way: BTreeMap<PodId, bool>,
    is_closing: bool,
}

impl From<Released> for Orders {
    fn from(Released { agenda, orders, unfinished, under_way, is_closing }: Released) -> Self {
        let open = |(id, content): (_, Option<u64>)| {
            (id, Open { content: content.unwrap_or(0), bytes: 0, is_active: false })
        };
        let unbooked = |(id, has_account)| (id, Unbooked { start: Time(f64::MIN), has_account });
        let (open, under_way) =
            (orders.into_iter().map(open).collect(), under_way.into_iter().map(unbooked).collect());
        Self { agenda, open, unfinished, under_way, is_closing, ..Self::default() }
    }
}
