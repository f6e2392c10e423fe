//! Hands each provider its orders, a few at a time and ahead of their release.

use std::sync::Arc;

use platoon_model::protocol::{Address, Envelope, Message, ToProvider};
use platoon_model::units::Time;
use platoon_model::{Order, ProviderId};
use rustc_hash::FxHashMap;

/// Orders go out this many at a time, which keeps the clock's queue and the checkpoints small.
const BATCH: usize = 64;

pub(crate) struct OrderFeed {
    orders: Arc<Vec<Order>>,
    /// For each provider, the positions of its orders by release.
    positions: Vec<Vec<u32>>,
    lead_s: f64,
}

impl OrderFeed {
    pub(crate) fn new(orders: Arc<Vec<Order>>, providers: &[ProviderId], lead_s: f64) -> Self {
        let index: FxHashMap<_, usize> = providers.iter().zip(0..).collect();
        let mut positions = vec![Vec::new(); providers.len()];
        for (order, position) in orders.iter().zip(0..) {
            index.get(&order.provider).into_iter().for_each(|&provider| positions[provider].push(position));
        }
        for own in &mut positions {
            own.sort_by_key(|&position| orders[position as usize].release_s);
        }
        Self { orders, positions, lead_s }
    }

    pub(crate) fn providers(&self) -> usize {
        self.positions.len()
    }

    /// The message with a provider's batch of this number, if it has so many. The first is due before all time.
    pub(crate) fn batch(&self, provider: usize, number: usize) -> Option<Envelope> {
        let positions = self.positions[provider].chunks(BATCH).nth(number)?;
        let orders: Vec<_> =
            positions.iter().map(|&position| self.orders[position as usize].clone()).collect();
        let at = if number == 0 { Time(f64::MIN) } else { orders[0].release_s - self.lead_s };
        let message = Message::Provider(orders[0].provider.clone(), ToProvider::Orders(orders));
        Some(Envelope { at, from: Address::Customers, message })
    }
}
