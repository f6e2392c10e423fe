//! The virtual clock: it holds every message until its time, and hands them out in rounds.
//!
//! A round is all that is due within one tick of the earliest message. Its order is by time, then
//! by the round in which a message was sent, then by sender. None of these depends on the shards.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::vec::IntoIter;

use platoon_common::protocol::{Address, Envelope, Message, ToPod};
use platoon_common::units::Time;
use serde::{Deserialize, Serialize};
use slab::Slab;

use crate::feed::OrderFeed;
use crate::registry::AgentRegistry;

/// The most messages that a batch is given room for in advance.
const MAX_RESERVED: usize = 400;

#[derive(Serialize, Deserialize)]
pub(crate) struct Clock {
    tick_s: f64,
    /// The time, sequence number and place in `held` of each message that is not yet due.
    queue: BinaryHeap<Reverse<(Time, u64, usize)>>,
    held: Slab<Envelope>,
    sequence: u64,
    /// Sent in the last round. Most of it is due in the next, and so is never held.
    fresh: Vec<Envelope>,
    /// For each provider, the number of its batch of orders that is under way.
    fed: Vec<usize>,
    /// By agent: messages that are due, but not worth a call of their own. They go with its next batch.
    #[serde(default)]
    deferred: Vec<Vec<Envelope>>,
    /// By agent: how large its next batch may well be.
    #[serde(skip)]
    sizes: Vec<usize>,
}

impl Clock {
    /// A clock whose first round brings every provider its first orders.
    pub(crate) fn new(feed: &OrderFeed, tick_s: f64) -> Self {
        Self {
            tick_s,
            queue: BinaryHeap::new(),
            held: Slab::new(),
            sequence: 0,
            fresh: (0..feed.providers()).filter_map(|provider| feed.batch(provider, 0)).collect(),
            fed: vec![0; feed.providers()],
            deferred: Vec::new(),
            sizes: Vec::new(),
        }
    }

    /// When the next round starts, or none when the run is over.
    pub(crate) fn next_time(&self) -> Option<Time> {
        let held = self.queue.peek().map(|&Reverse((at, ..))| at);
        self.fresh.iter().map(|envelope| envelope.at).chain(held).min()
    }

    /// The next round's batch for each agent, or none when the run is over.
    pub(crate) fn next_round(
        &mut self,
        agents: &AgentRegistry,
        feed: &OrderFeed,
    ) -> Option<Vec<Vec<Envelope>>> {
        let end = self.next_time()? + self.tick_s;
        let (mut batches, mut next_orders) = (vec![Vec::new(); agents.len()], Vec::new());
        self.sizes.resize(agents.len(), 0);
        self.deferred.resize(agents.len(), Vec::new());
        let mut deliver = |envelope: Envelope| {
            let Some(position) = agents.recipient(&envelope.message) else {
                return tracing::warn!(from = ?envelope.from, "dropped a message for nobody in this run");
            };
            if matches!(envelope.from, Address::Customers) {
                let provider = position / 2;
                self.fed[provider] += 1;
                next_orders.extend(feed.batch(provider, self.fed[provider]));
            }
            let batch: &mut Vec<Envelope> = &mut batches[position];
            if batch.is_empty() {
                batch.reserve(self.sizes[position]);
            }
            batch.push(envelope);
        };
        while let Some(&Reverse((.., place))) = self.queue.peek().filter(|Reverse((at, ..))| *at <= end) {
            self.queue.pop();
            self.held.try_remove(place).into_iter().for_each(&mut deliver);
        }
        for envelope in self.fresh.drain(..) {
            if envelope.at <= end {
                deliver(envelope);
            } else {
                self.sequence += 1;
                self.queue.push(Reverse((envelope.at, self.sequence, self.held.insert(envelope))));
            }
        }
        self.fresh.append(&mut next_orders);
        for batch in batches.iter_mut().filter(|batch| !batch.is_sorted_by_key(|envelope| envelope.at)) {
            // Envelopes are large, and this way each is moved only once.
            batch.sort_by_cached_key(|envelope| envelope.at);
        }
        for ((batch, deferred), size) in batches.iter_mut().zip(&mut self.deferred).zip(&mut self.sizes) {
            *size = batch.len().max(*size - *size / 8).min(MAX_RESERVED);
            if batch.iter().all(can_wait) {
                deferred.append(batch);
            } else if !deferred.is_empty() {
                batch.splice(..0, deferred.drain(..));
            }
        }
        Some(batches)
    }

    /// Takes what each agent sent in this round, and shows `record` the events among it.
    pub(crate) fn post(
        &mut self,
        agents: &AgentRegistry,
        mut sent: Vec<Vec<Envelope>>,
        mut record: impl FnMut(Envelope),
    ) {
        for (position, outbox) in sent.iter_mut().enumerate() {
            outbox.retain(|envelope| {
                let honest = envelope.is_permitted() && agents.position(&envelope.from) == Some(position);
                if !honest {
                    tracing::warn!(from = ?envelope.from, "dropped a message that its sender may not send");
                }
                honest
            });
        }
        let mut accept = |envelope: Envelope| {
            if matches!(envelope.message, Message::Event(_)) {
                record(envelope)
            } else {
                self.fresh.push(envelope)
            }
        };
        let mut shards = sent.split_off(agents.first_shard());
        sent.into_iter().flatten().for_each(&mut accept);
        // Each shard's messages are in the order of its nodes. Merged, they are as from one shard.
        shards.retain(|outbox| !outbox.is_empty());
        let mut shards: Vec<_> = shards.into_iter().map(Vec::into_iter).collect();
        let first_sender = |outbox: &IntoIter<Envelope>| {
            if let Address::Intersection(node) = outbox.as_slice().first()?.from { Some(node) } else { None }
        };
        while let Some((_, at)) =
            shards.iter().zip(0..).filter_map(|(it, at)| Some((first_sender(it)?, at))).min()
        {
            shards[at].next().into_iter().for_each(&mut accept);
        }
    }
}

/// Whether it draws no message at all, and is always followed by one to the same agent: the word to go.
/// A charge cannot wait, since the round in which it is booked gives it its place in the ledger.
fn can_wait(envelope: &Envelope) -> bool {
    matches!(envelope.message, Message::Pod(_, _, ToPod::Assignment(_)))
}
