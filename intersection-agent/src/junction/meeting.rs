//! Who is in a meeting, and what becomes of its outcome.

use std::collections::BTreeMap;

use platoon_common::protocol::{Assignment, Event, Message, ToPod, ToProvider};
use platoon_common::units::Time;
use platoon_common::{Meeting, Method};
use platoon_solver::Limit;
use serde::{Deserialize, Serialize};

use super::party::{Company, Member, Party};
use super::{Context, Junction};
use crate::talks::{Desk, Outcome, Seat, Talks};

/// A crowd meets in several meetings of at most this many pods, which bounds the work on each.
const MAX_PODS: usize = 100;

/// A meeting whose talks are under way.
#[derive(Serialize, Deserialize)]
pub(super) struct Session {
    pub(super) talks: Talks,
    /// In the order of the seats.
    members: Vec<Member>,
    time: Time,
}

impl Junction {
    /// Opens a meeting if the party at `index`, which is due at `time`, has someone new to meet.
    pub(super) fn open_meeting(&mut self, index: usize, time: Time, context: &mut Context) -> bool {
        let Some(attending) = self.attending(index, time, context) else { return false };
        let mut parties = Vec::new();
        for (index, party) in std::mem::take(&mut self.parties).into_iter().enumerate() {
            if attending.contains(&index) { &mut parties } else { &mut self.parties }.push(party);
        }
        if parties.len() > 1 {
            context.outbox.send(time, Message::Event(Event::Meeting));
        }
        let time = parties.iter().map(|party| party.ready).fold(time, Time::max);
        let members: Vec<Member> = parties.into_iter().flat_map(|party| party.members).collect();

        self.meetings += 1;
        let network = context.traffic.at(time);
        let origin = &network.node(self.node).name;
        let mut meeting = Meeting::new(format!("{origin}#{}", self.meetings), origin.clone(), Vec::new());
        meeting.sharing = context.rules.sharing;
        let seat = |member: &Member| Seat {
            pod: member.pod_at(time),
            standing: member.arrival.route.clone(),
            came_with: member.arrival.came_with.clone(),
        };
        let talks = Talks::new(meeting, members.iter().map(seat), time, network);
        self.session = Some(Box::new(Session { talks, members, time }));
        true
    }

    /// The positions of the parties that would meet, or none if a meeting would bring nothing new.
    fn attending(&self, index: usize, time: Time, context: &Context) -> Option<Vec<usize>> {
        let due = &self.parties[index];
        let by_itself = self.parties.len() == 1 && due.company != Company::Replan;
        if by_itself || due.company == Company::Solitary || context.rules.method == Method::Alone {
            return None;
        }
        let may_attend = |party: &Party| {
            let allowed =
                context.rules.cross_provider || party.first().pod.provider == due.first().pod.provider;
            allowed && party.company != Company::Solitary && party.is_here_at(time)
        };
        let mut attending: Vec<usize> =
            (0..self.parties.len()).filter(|&index| may_attend(&self.parties[index])).collect();
        // Newcomers go first, so that each meeting of a crowd leaves fewer of them.
        attending.sort_by_key(|&index| self.parties[index].company == Company::Met);
        let mut pods = 0;
        attending.retain(|&index| {
            let is_first = pods == 0;
            pods += self.parties[index].members.len();
            is_first || pods <= MAX_PODS
        });

        let parties = || attending.iter().map(|&index| &self.parties[index]);
        let last_meeting = &parties().next()?.first().last_meeting;
        let strangers = parties()
            .skip(1)
            .any(|party| last_meeting.is_none() || party.first().last_meeting != *last_meeting);
        let wanted =
            |party: &Party| party.company == Company::Replan || (strangers && party.company == Company::Open);
        parties().any(wanted).then_some(attending)
    }

    /// Takes the talks as far as the answers so far allow. Says whether no meeting is under way.
    pub(super) fn conclude_meeting(&mut self, context: &mut Context) -> bool {
        let Some(session) = &mut self.session else { return true };
        if session.talks.is_waiting() {
            return false;
        }
        let solver = context.solvers.get(context.traffic.period(session.time));
        let mut desk = Desk::new(solver, context.rules, Limit::Work(context.rules.solver_work));
        let outcome = session.talks.proceed(&mut desk);
        for record in desk.records {
            context.outbox.send(session.time, Message::Event(Event::Negotiation(record.into())));
        }
        for (provider, question) in desk.questions {
            context
                .outbox
                .send(session.time, Message::Provider(provider, ToProvider::Question(question.into())));
        }
        let Some((outcome, session)) = outcome.and_then(|outcome| Some((outcome, self.session.take()?)))
        else {
            return false;
        };
        self.publish(*session, outcome, context);
        true
    }

    fn publish(
        &mut self,
        Session { talks, members, time }: Session,
        outcome: Vec<Outcome>,
        context: &mut Context,
    ) {
        let mut transfers = BTreeMap::<_, Vec<_>>::new();
        let mut parties = Vec::new();
        for (mut member, Outcome { route, price, transfer }) in members.into_iter().zip(outcome) {
            let pod = &member.arrival.pod;
            if transfer != 0.0 {
                transfers.entry(pod.provider.clone()).or_default().push((pod.id.clone(), transfer));
            }
            let assignment = Assignment::new(Some(talks.id().clone()), route.clone(), price);
            member.tell(time, ToPod::Assignment(assignment), &mut context.outbox);
            member.arrival.route = route;
            // To the next meeting here it comes with its new platoon, which a refusal must not tear apart.
            member.arrival.came_with = member.leader().clone();
            member.arrival.last_meeting = Some(talks.id().clone());
            Party::admit(&mut parties, member, time, context.traffic.period(time)).company = Company::Met;
        }
        self.parties.append(&mut parties);
        for (provider, transfers) in transfers {
            context.outbox.send(
                time,
                Message::Provider(provider, ToProvider::Transfers(talks.id().clone(), transfers)),
            );
        }
    }
}
