//! The virtual clock: it holds every message until its time, and hands them out in rounds.
//!
//! A round is all that is due within one tick of the earliest message. Its order is by time, then
//! by the round in which a message was sent, then by sender. None of these depends on the shards.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use platoon_common::ProviderId;
use platoon_common::protocol::{Address, Envelope, Message, Role, ToProvider};
use platoon_common::units::Time;
use serde::{Deserialize, Serialize};

/// The agents of a run, and which of them each message is for.
#[derive(Debug, Clone)]
pub(crate) struct Cast {
    providers: Vec<ProviderId>,
    shards: usize,
}

impl Cast {
    pub(crate) fn new(providers: Vec<ProviderId>, shards: usize) -> Self {
        Self { providers, shards: shards.max(1) }
    }

    /// Every agent, in the order of a round's batches.
    pub(crate) fn roles(&self) -> Vec<Role> {
        let providers =
            self.providers.iter().flat_map(|name| [Role::Pods(name.clone()), Role::Provider(name.clone())]);
        providers.chain((0..self.shards).map(Role::Shard)).collect()
    }

    fn first_shard(&self) -> usize {
        2 * self.providers.len()
    }

    fn position(&self, address: &Address) -> Option<usize> {
        let provider = |name| self.providers.iter().position(|known| known == name);
        match address {
            Address::Pods(name) => Some(2 * provider(name)?),
            Address::Provider(name) => Some(2 * provider(name)? + 1),
            Address::Intersection(node) => Some(self.first_shard() + node.index() % self.shards),
            _ => None,
        }
    }

    fn recipient(&self, message: &Message) -> Option<usize> {
        self.position(&match message {
            Message::Pod(name, ..) => Address::Pods(name.clone()),
            Message::Provider(name, _) => Address::Provider(name.clone()),
            Message::Intersection(node, _) => Address::Intersection(*node),
            _ => return None,
        })
    }
}

/// A message that is not yet due. The earliest is the greatest, for the heap.
#[derive(Serialize, Deserialize)]
struct Held {
    sequence: u64,
    envelope: Envelope,
}

impl Ord for Held {
    fn cmp(&self, other: &Self) -> Ordering {
        (other.envelope.at, other.sequence).cmp(&(self.envelope.at, self.sequence))
    }
}

impl PartialOrd for Held {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Held {
    fn eq(&self, other: &Self) -> bool {
        self.sequence == other.sequence
    }
}

impl Eq for Held {}

#[derive(Serialize, Deserialize)]
pub(crate) struct Clock {
    tick_s: f64,
    held: BinaryHeap<Held>,
    sequence: u64,
    /// Sent in the last round. Most of it is due in the next, and so never enters the heap.
    fresh: Vec<Envelope>,
}

impl Clock {
    /// A clock whose first round wakes every provider.
    pub(crate) fn new(cast: &Cast, tick_s: f64) -> Self {
        let wake = |name: &ProviderId| Envelope {
            at: Time(f64::MIN),
            from: Address::Provider(name.clone()),
            message: Message::Provider(name.clone(), ToProvider::Wake),
        };
        Self {
            tick_s,
            held: BinaryHeap::new(),
            sequence: 0,
            fresh: cast.providers.iter().map(wake).collect(),
        }
    }

    /// The next round's batch for each of [`Cast::roles`], or none when the run is over.
    pub(crate) fn next_round(&mut self, cast: &Cast) -> Option<Vec<Vec<Envelope>>> {
        let earliest = self
            .fresh
            .iter()
            .chain(self.held.peek().map(|held| &held.envelope))
            .map(|envelope| envelope.at)
            .min()?;
        let end = earliest + self.tick_s;
        let mut batches = vec![Vec::new(); cast.first_shard() + cast.shards];
        let mut deliver = |envelope: Envelope| match cast.recipient(&envelope.message) {
            Some(position) => batches[position].push(envelope),
            None => tracing::warn!(from = ?envelope.from, "dropped a message for nobody in this run"),
        };
        while self.held.peek().is_some_and(|held| held.envelope.at <= end) {
            self.held.pop().into_iter().for_each(|held| deliver(held.envelope));
        }
        for envelope in self.fresh.drain(..) {
            if envelope.at <= end {
                deliver(envelope);
            } else {
                self.sequence += 1;
                self.held.push(Held { sequence: self.sequence, envelope });
            }
        }
        batches.iter_mut().for_each(|batch| batch.sort_by_key(|envelope| envelope.at));
        Some(batches)
    }

    /// Takes what each of [`Cast::roles`] sent in this round, and gives back the events among it.
    pub(crate) fn post(&mut self, cast: &Cast, mut sent: Vec<Vec<Envelope>>) -> Vec<Envelope> {
        for (position, outbox) in sent.iter_mut().enumerate() {
            outbox.retain(|envelope| {
                let honest = envelope.is_permitted() && cast.position(&envelope.from) == Some(position);
                if !honest {
                    tracing::warn!(from = ?envelope.from, "dropped a message that its sender may not send");
                }
                honest
            });
        }
        if cast.shards > 1 {
            let mut merged: Vec<_> = sent.drain(cast.first_shard()..).flatten().collect();
            merged.sort_by(|a, b| a.from.cmp(&b.from));
            sent.push(merged);
        }
        let mut events = Vec::new();
        for envelope in sent.into_iter().flatten() {
            if matches!(envelope.message, Message::Event(_)) { &mut events } else { &mut self.fresh }
                .push(envelope);
        }
        events
    }
}
