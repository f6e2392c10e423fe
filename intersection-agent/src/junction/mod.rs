//! One node's coordinator in a simulation.
//!
//! Messages within a tick may come in any order of their times, so a junction keeps its own order:
//! it always acts for the party whose moment is earliest. A pod that it hears of too late has
//! missed a meeting, which costs a saving but breaks no rule.

mod closures;
mod lookout;
mod meeting;
mod party;
mod poll;
mod waiting;

use platoon_common::protocol::{Address, Arrival, Message, Outbox, ToIntersection, ToPod};
use platoon_common::units::{TOLERANCE, Time};
use platoon_common::world::{PerPeriod, Rules, Traffic};
use platoon_common::{NodeId, PodId};
use platoon_solver::Solver;
use serde::{Deserialize, Serialize};

use lookout::Lookout;
use meeting::Session;
use party::{Member, Party, Stand};
use poll::Poll;

/// What a junction works with.
pub(crate) struct Context<'a> {
    pub(crate) traffic: &'a Traffic,
    pub(crate) rules: &'a Rules,
    pub(crate) solvers: &'a mut PerPeriod<Solver>,
    pub(crate) outbox: Outbox<'a>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Junction {
    node: NodeId,
    /// The latest moment known to have come. A party that waits until then is due.
    clock: Time,
    /// Those that are not in a meeting, in the order in which they came.
    parties: Vec<Party>,
    session: Option<Box<Session>>,
    lookout: Lookout,
    meetings: u64,
    polls: u64,
}

impl Junction {
    pub(crate) fn new(node: NodeId) -> Self {
        let clock = Time(f64::MIN);
        Self {
            node,
            clock,
            parties: Vec::new(),
            session: None,
            lookout: Lookout::default(),
            meetings: 0,
            polls: 0,
        }
    }

    pub(crate) fn has_pods(&self) -> bool {
        !self.parties.is_empty() || self.session.is_some()
    }

    /// Takes note of a message. [`Junction::settle`] acts on it.
    pub(crate) fn receive(&mut self, now: Time, from: &Address, message: ToIntersection, traffic: &Traffic) {
        match (message, from) {
            (ToIntersection::Arrival(arrival), _) if arrival.route.starts_at(traffic.at(now), self.node) => {
                self.gather(now, arrival, traffic);
            }
            (ToIntersection::Announce(announcement), _) => {
                self.reconsider(now, &announcement.pod.id);
                self.lookout.expect(*announcement);
            }
            (ToIntersection::Withdraw(pod), Address::Pods(provider)) => {
                self.reconsider(now, &pod);
                self.lookout.forget(provider, &pod);
            }
            (ToIntersection::Reply(reply), Address::Provider(provider)) => {
                match (&reply.meeting, &mut self.session) {
                    (Some(_), Some(session)) => _ = session.talks.hear(provider, *reply),
                    _ => self
                        .parties
                        .iter_mut()
                        .filter_map(Party::poll)
                        .for_each(|poll| poll.hear(provider, &reply)),
                }
            }
            (ToIntersection::Elapsed(time), _) => self.clock = self.clock.max(time),
            _ => {
                tracing::warn!(?from, node = self.node.0, "dropped a message that an intersection cannot use")
            }
        }
    }

    fn gather(&mut self, now: Time, arrival: Box<Arrival>, traffic: &Traffic) {
        self.clock = self.clock.max(now);
        let blocked = traffic.changes() && !arrival.route.is_open(traffic.at(now));
        let checked = traffic.period(arrival.checked_s);
        let party = Party::admit(&mut self.parties, Member { arrival, since: now }, now, checked);
        if blocked {
            party.checked = None;
        }
    }

    /// Lets those who wait for `pod` decide again. Their time must move on with each decision, or
    /// parties that wait for each other could change their minds for ever.
    fn reconsider(&mut self, now: Time, pod: &PodId) {
        for party in &mut self.parties {
            if let Stand::Until { time, awaited: Some(awaited) } = &party.stand
                && awaited == pod
                && party.ready < now
                && now < *time
            {
                (party.ready, party.stand) = (now, Stand::Undecided);
                self.clock = self.clock.max(now);
            }
        }
    }

    /// Does all that can be done without another message.
    pub(crate) fn settle(&mut self, context: &mut Context) {
        while self.conclude_meeting(context) && self.conclude_polls(context) {
            let undecided =
                self.parties.iter().filter(|party| party.is_undecided()).map(|party| party.ready).min();
            let due = self
                .parties
                .iter()
                .enumerate()
                .filter_map(|(index, party)| Some((party.due(self.clock)?, index)))
                .min();
            match (due, undecided) {
                (Some((time, index)), _) if undecided.is_none_or(|ready| time - ready <= TOLERANCE) => {
                    if !self.revise(Some(time), context) && !self.open_meeting(index, time, context) {
                        self.send_off(index, time, context);
                    }
                }
                (_, Some(_)) => {
                    if !self.revise(None, context) {
                        self.consider_waiting(context);
                    }
                }
                _ => return,
            }
        }
    }

    /// Holds standing plans against the traffic: those of all who are here at `time`, or else of
    /// the undecided. Says whether any had to be looked at again.
    fn revise(&mut self, time: Option<Time>, context: &mut Context) -> bool {
        let traffic = context.traffic;
        let stale_at = |party: &Party| {
            let concerned = time.map_or(party.is_undecided(), |time| party.is_here_at(time));
            let time = time.map_or(party.ready, |time| time.max(party.ready));
            (concerned && party.checked.is_none_or(|checked| checked < traffic.period(time))).then_some(time)
        };
        if !traffic.changes() || self.parties.iter().all(|party| stale_at(party).is_none()) {
            return false;
        }
        for party in std::mem::take(&mut self.parties) {
            match stale_at(&party) {
                Some(time) => self.replan_for_traffic(party, time, context),
                None => self.parties.push(party),
            }
        }
        true
    }

    /// Asks the providers of each undecided party that has something to wait for.
    fn consider_waiting(&mut self, context: &mut Context) {
        for party in self.parties.iter_mut().filter(|party| party.is_undecided()) {
            let waits =
                waiting::options(&self.lookout, party, context.traffic.at(party.ready), context.rules);
            party.stand = if waits.is_empty() {
                Stand::Until { time: party.ready, awaited: None }
            } else {
                self.polls += 1;
                Stand::Asking(Poll::open(self.polls, party, waits, &mut context.outbox))
            };
        }
    }

    /// Acts on the providers' answers about waiting. Says whether none is outstanding.
    fn conclude_polls(&mut self, context: &mut Context) -> bool {
        let mut all = true;
        for party in &mut self.parties {
            let Some(poll) = party.poll() else { continue };
            if !poll.is_complete() {
                all = false;
            } else if let Some((time, awaited)) = poll.choice() {
                hold(self.node, party, time, awaited, context);
            } else {
                party.stand = Stand::Until { time: party.ready, awaited: None };
            }
        }
        all
    }

    fn send_off(&mut self, index: usize, time: Time, context: &mut Context) {
        let party = self.parties.remove(index);
        self.lookout.saw_off(&party);
        party.members.iter().for_each(|member| member.tell(time, ToPod::Go, &mut context.outbox));
    }
}

/// Keeps a party at `node` until `time`.
fn hold(node: NodeId, party: &mut Party, time: Time, awaited: Option<PodId>, context: &mut Context) {
    party.stand = Stand::Until { time, awaited };
    party.members.iter().for_each(|member| member.tell(party.ready, ToPod::Hold(time), &mut context.outbox));
    // A tick later, so that the clock has delivered every arrival up to `time` by then.
    let reminder = time + (context.rules.tick_s + 10.0 * TOLERANCE);
    context.outbox.send(reminder, Message::Intersection(node, ToIntersection::Elapsed(time)));
}
