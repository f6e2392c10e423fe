//! The meetings that are under way at one node, from their opening to their assignments.

use platoon_model::protocol::Reply;
use platoon_model::units::Time;
use platoon_model::{Meeting, NodeId, ProviderId};
use serde::{Deserialize, Serialize};

use super::context::{Context, Effect, Timing};
use super::member::{Member, MemberKind};
use super::party::Party;
use super::session::{Progress, Report, Session};
use crate::talks::Allocation;

/// A meeting is either with the driver, being planned, or here, awaiting replies.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Meetings {
    opened: u64,
    planning: usize,
    /// Each with the time at which silence becomes a refusal.
    awaiting: Vec<(Box<Session>, Option<Time>)>,
}

impl Meetings {
    pub(super) fn after(opened: u64) -> Self {
        Self { opened, ..Self::default() }
    }

    pub(super) fn opened(&self) -> u64 {
        self.opened
    }

    pub(super) fn is_any_under_way(&self) -> bool {
        self.planning > 0 || !self.awaiting.is_empty()
    }

    pub(super) fn open(&mut self, node: NodeId, parties: Vec<Party>, time: Time, context: &mut Context) {
        if parties.len() > 1 {
            context.effects.push(Effect::Met(time));
        }
        self.opened += 1;
        let origin = &context.solvers.traffic().layout().node(node).name;
        let id = match context.timing {
            Timing::Virtual => format!("{origin}#{}", self.opened),
            Timing::Wall { epoch, .. } => format!("{origin}#{epoch:x}-{}", self.opened),
        };
        let mut meeting = Meeting::new(id, origin.clone(), Vec::new());
        meeting.sharing = context.rules.sharing;
        let time = parties.iter().map(|party| party.ready).fold(time, Time::max);
        let members = parties.into_iter().flat_map(|party| party.members).collect();
        self.planning += 1;
        let costs = context.solvers.traffic().costs().cloned();
        context.effects.push(Effect::Plan(Box::new(Session::new(meeting, node, time, members, costs))));
    }

    /// Notes a reply, and says whether it was awaited.
    pub(super) fn hear(&mut self, provider: &ProviderId, reply: Reply) -> bool {
        let found =
            self.awaiting.iter_mut().find(|(session, _)| reply.meeting.as_ref() == Some(session.id()));
        found.is_some_and(|(session, _)| session.hear(provider, reply))
    }

    /// Sends back to the solver each meeting whose replies are in, or overdue.
    pub(super) fn advance(&mut self, clock: Time, context: &mut Context) {
        let is_ready = |(session, end): &mut (Box<Session>, Option<Time>)| {
            !session.is_waiting() || end.is_some_and(|end| end <= clock)
        };
        for (session, _) in self.awaiting.extract_if(.., is_ready) {
            self.planning += 1;
            context.effects.push(Effect::Plan(session));
        }
    }

    /// Acts on a step of a meeting. If that has ended it, gives the pods that now stand at the node again.
    pub(super) fn resume(
        &mut self,
        session: Box<Session>,
        Report { progress, records, unroutable }: Report,
        clock: Time,
        context: &mut Context,
    ) -> Vec<Member> {
        self.planning -= 1;
        context.effects.extend(unroutable.iter().map(|member| Effect::Refuse(member.pod().id.clone())));
        context.effects.extend(records.into_iter().map(Effect::Record));
        match progress {
            _ if session.members.is_empty() => Vec::new(),
            Progress::Asking(questions) => {
                context.ask(session.time, questions);
                let end = context.time_replies(clock, session.expires());
                self.awaiting.push((session, end));
                Vec::new()
            }
            Progress::Agreed(outcome) => commit(*session, outcome, context),
            Progress::Abandoned => {
                let meeting = session.id().clone();
                let (agents, clients): (Vec<_>, _) =
                    session.members.into_iter().partition(|member| member.kind == MemberKind::Agent);
                let pods = clients.iter().map(|member| member.pod().id.clone()).collect();
                context.effects.push(Effect::Abandon { meeting, pods });
                agents
            }
        }
    }
}

fn commit(session: Session, outcome: Vec<Allocation>, context: &mut Context) -> Vec<Member> {
    let (meeting, at) = (session.id().clone(), session.time);
    let (mut staying, mut pods) = (Vec::new(), Vec::new());
    for (mut member, outcome) in session.members.into_iter().zip(outcome) {
        let (route, to_reserve) = (outcome.route.clone(), outcome.to_reserve);
        pods.push((member.pod().provider.clone(), member.pod().id.clone(), outcome));
        if member.kind == MemberKind::Agent {
            let arrival = &mut member.arrival;
            // To the next meeting here it comes with its new platoon, which a refusal must not tear apart.
            arrival.came_with = route.company().first().unwrap_or(&arrival.pod.id).clone();
            (arrival.route, arrival.last_meeting) = (route, Some(meeting.clone()));
            arrival.reserve += to_reserve;
            staying.push(member);
        }
    }
    context.effects.push(Effect::Commit { meeting, at, pods });
    staying
}
