//! Lets an arrival into a meeting, turns it away, or knows it for a repeat.

use platoon_bus::digest;
use platoon_bus::live::{self, Answer, Topic};
use platoon_bus::metrics::DROPPED;
use platoon_model::NodeId;
use platoon_model::units::Time;

use super::Gateway;
use crate::gateway::history::PodKey;
use crate::gateway::register::Status;
use crate::gateway::repeats::Repeat;
use crate::gateway::request::{self, Refusal, Request};
use crate::gateway::settings::ms;
use platoon_intersection_core::Member;

impl Gateway<'_> {
    pub(super) fn arrive(&mut self, topic: Topic, payload: &[u8], now: Time) -> Result<(), Refusal> {
        let located = request::locate(payload, self.network);
        // Every shard hears every arrival. One that names no node is still answered by just one.
        let index =
            located.as_ref().map_or_else(|_| digest(topic.tag.as_bytes()) as usize, |at| at.0.index());
        if !self.serves(index) {
            if let Ok((_, arrival)) = &located {
                self.history
                    .note_elsewhere(PodKey { provider_token: topic.provider, id: arrival.pod.id.as_str() });
            }
            return Ok(());
        }
        let (located, digest) = (located?, digest(payload));
        let Some((first_digest, status)) = self.register.recall(topic.provider, topic.tag) else {
            let (node, id) = (located.0, located.1.pod.id.clone());
            let pod = PodKey { provider_token: topic.provider, id: id.as_str() };
            let may_have_company = self.history.may_have_company(pod)
                || located.1.route.as_ref().is_some_and(|route| route.company().len() > 1);
            let made = Request::new(topic, located, digest, self.network, self.settings, now);
            if made.is_err() && may_have_company {
                self.history.note_passed(pod, node, live::unix_ms());
            }
            let (request, member) = made?;
            return self.admit(Request { may_have_company, ..request }, member, now);
        };
        match status {
            _ if first_digest != digest => {
                return Err(Refusal::new("conflict", "this id was used for another arrival"));
            }
            Status::Held => DROPPED.count("duplicate"),
            Status::Busy => self.effects.answer(topic.provider, topic.tag, &Answer::Busy, "repeat"),
            Status::Recorded(sequence) => {
                let (provider, arrival) = (topic.provider.to_owned(), topic.tag.to_owned());
                if self.repeats.add(sequence, Repeat { provider, arrival }) {
                    self.effects.reads.push(sequence);
                }
            }
        }
        Ok(())
    }

    fn admit(&mut self, request: Request, member: Member, now: Time) -> Result<(), Refusal> {
        if self.register.holds(&request.pod) {
            return Err(Refusal::new("conflict", format!("pod {:?} is still in a meeting", request.pod)));
        }
        let Request { node, may_have_company, ref provider, .. } = request;
        let joins = self.coordinators.at(node).is_gathering(&self.context)
            || (may_have_company && self.platoons.awaits(node, &request.pod));
        // How many places the solver can clear in time depends on the network, so its delay counts too.
        let is_behind = self.solver_delay > ms(self.settings.deadline_ms) / 8;
        let adds_to_delay = is_behind && !joins && !self.register.is_modest(provider);
        if self.closing || adds_to_delay || !self.register.has_room(provider, joins) {
            self.turn_away(&request);
            return Ok(());
        }
        self.register.admit(&request);
        self.requests.insert(request.pod.clone(), request);
        match may_have_company {
            true => self.look_up(node, member, now),
            false => self.seat(node, [member], now),
        }
        Ok(())
    }

    /// Puts pods into one meeting. If they do not all fit into the one that gathers, that starts without them.
    pub(super) fn seat(
        &mut self,
        node: NodeId,
        members: impl IntoIterator<Item = Member, IntoIter: ExactSizeIterator>,
        now: Time,
    ) {
        let members = members.into_iter();
        if members.len() > self.coordinators.at(node).free_seats(&self.context) {
            let timing = self.context.timing;
            self.end_windows();
            self.drive(node, now);
            self.context.timing = timing;
        }
        let coordinator = self.coordinators.at(node);
        members.for_each(|member| coordinator.arrive(Member { since: now, ..member }, &mut self.context));
        // A window that is over ends only after all the messages that are waiting have been read.
        if !coordinator.is_gathering(&self.context) {
            coordinator.advance(&mut self.context);
        }
        self.carry_out(node);
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use platoon_model::Pod;
    use platoon_model::fixtures::numbered;
    use platoon_model::protocol::encode;
    use platoon_model::world::Traffic;
    use platoon_solver::Solvers;

    use super::*;
    use crate::gateway::settings::Settings;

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
        let mut gateway = Gateway::new(&network, &settings, Solvers::new(Traffic::steady(&network)), (0, 1));
        let mut gets_in = |provider: &str, id: usize, delay_ms| {
            let subject = live::from(provider, "arrival", &id.to_string());
            let arrival = live::Arrival::new("0".into(), Pod::new(id.to_string(), provider, "0"));
            gateway.solver_delay = ms(delay_ms);
            gateway.receive(Topic::of(&subject).unwrap(), &encode(&arrival), Time(0.0));
            gateway.effects.steps.pop().is_some()
        };
        assert!((0..6).all(|id| gets_in("A", id, 0)));
        assert!(!gets_in("A", 6, 1_000));
        assert_eq!([0, 1, 2, 3].map(|id| gets_in("B", id, 1_000)), [true, true, true, false]);
        assert!(gets_in("A", 7, 0));
    }
}
