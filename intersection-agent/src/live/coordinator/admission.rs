//! Lets an arrival into a meeting, turns it away, or knows it for a repeat.

use std::time::Instant;

use platoon_common::NodeId;
use platoon_common::bus::digest;
use platoon_common::bus::live::{Answer, Topic};
use platoon_common::bus::metrics::DROPPED;

use super::Coordinator;
use crate::live::guest::{self, Guest, Refusal};
use crate::live::register::Fate;
use crate::live::repeats::Repeat;
use crate::live::session::Session;
use crate::live::settings::ms;

impl Coordinator<'_> {
    pub(super) fn arrive(&mut self, topic: Topic, payload: &[u8], now: Instant) -> Result<(), Refusal> {
        let located = guest::locate(payload, self.network);
        // Every shard hears every arrival. One that names no node is still answered by just one.
        let index =
            located.as_ref().map_or_else(|_| digest(topic.tag.as_bytes()) as usize, |at| at.0.index());
        if !self.serves(index) {
            return Ok(());
        }
        let (located, digest) = (located?, digest(payload));
        let Some((first_digest, fate)) = self.register.recall(topic.provider, topic.tag) else {
            let node = located.0;
            return self.gather(node, Guest::new(topic, located, digest, self.network, self.settings)?, now);
        };
        match fate {
            _ if first_digest != digest => {
                return Err(Refusal::new("conflict", "this id was used for another arrival"));
            }
            Fate::Held => DROPPED.count("duplicate"),
            Fate::Busy => self.errands.answer(topic.provider, topic.tag, &Answer::Busy, "repeat"),
            Fate::Recorded(sequence) => {
                let (provider, arrival) = (topic.provider.to_owned(), topic.tag.to_owned());
                if self.repeats.add(sequence, Repeat { provider, arrival }) {
                    self.errands.reads.push(sequence);
                }
            }
        }
        Ok(())
    }

    fn gather(&mut self, node: NodeId, guest: Guest, now: Instant) -> Result<(), Refusal> {
        if self.register.holds(&guest.pod.id) {
            return Err(Refusal::new("conflict", format!("pod {:?} is still in a meeting", guest.pod.id)));
        }
        let (provider, joins) = (&guest.pod.provider, self.gathering.contains_key(&node));
        // How many places the solver can clear in time depends on the network, so its delay counts too.
        let is_behind = self.solver_delay > ms(self.settings.deadline_ms) / 8;
        let adds_to_delay = is_behind && !joins && !self.register.is_modest(provider);
        if self.closing || adds_to_delay || !self.register.has_room(provider, joins) {
            self.turn_away(&guest);
            return Ok(());
        }
        self.register.admit(&guest);
        let gathering = self.gathering.remove(&node).and_then(|id| self.unpark(&id));
        let mut session = gathering.unwrap_or_else(|| {
            self.opened += 1;
            let id = format!("{}#{:x}-{}", self.network.node(node).name, self.started_ms, self.opened);
            Session::open(id.into(), node, now)
        });
        session.guests.push(guest);
        if session.guests.len() >= self.settings.max_pods.into() {
            self.errands.steps.push(session);
        } else {
            self.gathering.insert(node, session.id.clone());
            self.park(session.opened + ms(self.settings.window_ms), session);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use platoon_common::Pod;
    use platoon_common::bus::live;
    use platoon_common::fixtures::numbered;
    use platoon_common::protocol::encode;

    use super::*;
    use crate::live::settings::Settings;

    #[derive(Parser)]
    struct Flags {
        #[arg(long)]
        live: bool,
        #[command(flatten)]
        settings: Settings,
    }

    #[test]
    fn while_the_solver_is_behind_only_a_provider_that_holds_few_places_gets_in() {
        let network = numbered(1, []);
        let settings = Flags::parse_from(["", "--live", "--max-pods=1"]).settings;
        let mut coordinator = Coordinator::new(&network, &settings, 0, 1);
        let mut gets_in = |provider: &str, id: usize, delay_ms| {
            let subject = live::from(provider, "arrival", &id.to_string());
            let arrival = live::Arrival::new("0".into(), Pod::new(id.to_string(), provider, "0"));
            coordinator.solver_delay = ms(delay_ms);
            coordinator.receive(Topic::of(&subject).unwrap(), &encode(&arrival), Instant::now());
            coordinator.errands.steps.pop().is_some()
        };
        assert!((0..6).all(|id| gets_in("A", id, 0)));
        assert!(!gets_in("A", 6, 1_000));
        assert_eq!([0, 1, 2, 3].map(|id| gets_in("B", id, 1_000)), [true, true, true, false]);
        assert!(gets_in("A", 7, 0));
    }
}
