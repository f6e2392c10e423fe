//! The virtual clock: it holds every message until its time, and hands them out in rounds.
//!
//! A round takes in all that is due within one tick of the earliest message, or several ticks in a busy city. The
//! order of a batch follows from the messages' times, rounds and senders, and none of these depends on the shards.
//!
//! On a cluster each agent that a round calls costs a round trip, so the clock calls as few as it can. Pods
//! hear nothing until the others have settled that time, and some messages just go along with the next call.

use std::collections::BTreeMap;
use std::vec::IntoIter;

use platoon_model::protocol::{Address, Envelope, Event, Message, ToIntersection, ToPod, ToProvider};
use platoon_model::units::Time;
use serde::{Deserialize, Serialize};

use crate::feed::OrderFeed;
use crate::registry::AgentRegistry;

/// While so many messages are held, which is about one for each pod under way, a round takes in so many ticks.
const BUSY: usize = 100;
const BUSY_TICKS: f64 = 8.0;

#[derive(Serialize, Deserialize)]
pub(crate) struct Clock {
    tick_s: f64,
    /// The messages that are not yet due, by their whole second and then as they were sent: a calendar queue.
    held: BTreeMap<i64, Vec<Envelope>>,
    held_count: usize,
    /// The end of the time that the last round took in.
    end: Time,
    /// By agent: the messages that are due.
    inboxes: Vec<Inbox>,
    /// For each provider, the number of its batch of orders that is under way.
    fed: Vec<usize>,
}

#[derive(Default, Serialize, Deserialize)]
struct Inbox {
    messages: Vec<Envelope>,
    /// The earliest time for which one of them needs a round.
    due: Option<Time>,
}

impl Clock {
    /// A clock whose first round brings every provider its first orders.
    pub(crate) fn new(agents: &AgentRegistry, feed: &OrderFeed, tick_s: f64) -> Self {
        let (held, fed) = (BTreeMap::new(), vec![0; feed.providers()]);
        let inboxes = (0..agents.len()).map(|_| Inbox::default()).collect();
        let mut clock = Self { tick_s, held, held_count: 0, end: Time(f64::NEG_INFINITY), inboxes, fed };
        (0..feed.providers())
            .filter_map(|provider| feed.batch(provider, 0))
            .for_each(|orders| clock.hold(orders));
        clock
    }

    /// When the next round starts, or none when the run is over.
    pub(crate) fn next_time(&self) -> Option<Time> {
        let held = self.held.values().next().and_then(|second| second.iter().map(|it| it.at).min());
        self.inboxes.iter().filter_map(|inbox| inbox.due).chain(held).min()
    }

    /// The next round's batch for each agent, or none when the run is over.
    pub(crate) fn next_round(
        &mut self,
        agents: &AgentRegistry,
        feed: &OrderFeed,
    ) -> Option<Vec<Vec<Envelope>>> {
        self.end = self.end.max(self.next_time()? + self.round_s());
        let end = self.end;
        while let Some(mut second) = self.held.first_entry() {
            let due: Vec<_> = second.get_mut().extract_if(.., |envelope| envelope.at <= end).collect();
            if second.get().is_empty() {
                second.remove();
            } else if due.is_empty() {
                break;
            }
            self.held_count -= due.len();
            for envelope in due {
                if envelope.from == Address::Customers {
                    let provider = agents.recipients(&envelope.message).start / 2;
                    self.fed[provider] += 1;
                    feed.batch(provider, self.fed[provider]).into_iter().for_each(|orders| self.hold(orders));
                }
                self.deliver(agents, envelope);
            }
        }
        // The shards are called together or not at all, since their number must make no difference.
        let is_due = |inbox: &Inbox| inbox.due.is_some_and(|due| due <= self.end);
        let calls_shards = self.inboxes[agents.first_shard()..].iter().any(is_due);
        let calls_providers = self.inboxes[..agents.first_shard()].iter().skip(1).step_by(2).any(is_due);
        let batch = |(position, inbox): (usize, &mut Inbox)| {
            let is_called = match position < agents.first_shard() {
                true if agents.is_provider(position) => true,
                true => !(calls_shards || calls_providers),
                false => calls_shards,
            };
            if !is_called || inbox.due.take().is_none() {
                return Vec::new();
            }
            // Pods do not depend on each other, and a coordinator keeps its own order of time.
            if agents.is_provider(position) {
                inbox.messages.sort_by_key(|envelope| envelope.at);
            }
            std::mem::take(&mut inbox.messages)
        };
        Some(self.inboxes.iter_mut().enumerate().map(batch).collect())
    }

    fn round_s(&self) -> f64 {
        self.tick_s * if self.held_count >= BUSY { BUSY_TICKS } else { 1.0 }
    }

    fn hold(&mut self, envelope: Envelope) {
        self.held_count += 1;
        self.held.entry(envelope.at.0.floor() as i64).or_default().push(envelope);
    }

    fn deliver(&mut self, agents: &AgentRegistry, envelope: Envelope) {
        let (due, mut positions) = (self.due(&envelope), agents.recipients(&envelope.message));
        let Some(last) = positions.next_back() else {
            return tracing::warn!(from = ?envelope.from, "dropped a message for nobody in this run");
        };
        let mut add = |position: usize, envelope| {
            let inbox = &mut self.inboxes[position];
            inbox.due = inbox.due.into_iter().chain(due).min();
            inbox.messages.push(envelope);
        };
        positions.for_each(|position| add(position, envelope.clone()));
        add(last, envelope);
    }

    /// The time for which a message needs a round. None if another to the same agent is sure to follow, and
    /// nothing depends on it until then.
    fn due(&self, Envelope { at, message, .. }: &Envelope) -> Option<Time> {
        let is_followed = matches!(
            message,
            Message::Pod(_, _, ToPod::Assignment(_))
                | Message::Provider(_, ToProvider::Charge(_) | ToProvider::Transfers(..))
        );
        // A timetable is about what is to come, so it can wait for a round.
        let is_early = matches!(message, Message::Intersection(_, ToIntersection::Timetable(_)));
        (!is_followed).then(|| if is_early { *at + self.round_s() } else { *at })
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
        let mut accept = |mut envelope: Envelope| {
            // By then every arrival up to its time must have been delivered.
            if let Message::Intersection(_, ToIntersection::Elapsed(_)) = envelope.message {
                envelope.at = envelope.at + (self.round_s() - self.tick_s);
            }
            if let Message::Pod(provider, pod, ToPod::Move(_) | ToPod::Dispatch(_)) = &envelope.message {
                let message = Message::Event(Event::Dispatch(provider.clone(), pod.clone()));
                record(Envelope { at: envelope.at, from: envelope.from.clone(), message });
            }
            if matches!(envelope.message, Message::Event(_)) {
                record(envelope);
            } else if envelope.at <= self.end {
                self.deliver(agents, envelope);
            } else {
                self.hold(envelope);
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
