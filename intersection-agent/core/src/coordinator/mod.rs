//! One node's coordinator: a state machine that owns no socket and reads no clock.
//!
//! Its driver tells it of messages and timers, calls [`Coordinator::advance`], and carries out the
//! [`Effect`]s that this leaves. A pod goes through these states:
//!
//! ```text
//! gathering ─▶ undecided ─▶ polling ─▶ scheduled ─▶ gone
//!                 ▲                        │ someone new is here
//!                 └────── in a meeting ◀───┘
//!                     planning ⇄ awaiting replies
//! ```

mod attendance;
mod backlog;
mod claims;
mod context;
mod diversion;
mod meetings;
mod member;
mod party;
mod poll;
mod schedule;
mod session;
#[cfg(test)]
mod tests;
mod timetables;
mod waiting;

use platoon_model::protocol::{Assignment, Reply, Route, ToPod};
use platoon_model::units::Time;
use platoon_model::{EdgeId, Method, NodeId, PodId, ProviderId};
use serde::{Deserialize, Serialize};

use backlog::{Backlog, MAX_ATTENDED};
pub use context::{Context, Effect, Timing};
use diversion::Diversion;
use meetings::Meetings;
pub use member::{Member, MemberKind};
use party::{Departure, MatchingStatus, Party};
use poll::{Choice, Poll};
use schedule::Action;
pub use session::{Report, Session};
use waiting::{Departures, Detour};

#[derive(Serialize, Deserialize)]
pub struct Coordinator {
    node: NodeId,
    /// The latest moment known to have come.
    clock: Time,
    /// Pods that have just come, in that order.
    gathering: Vec<Member>,
    /// Those that are not in a meeting, in the order in which they came.
    parties: Vec<Party>,
    backlog: Backlog,
    meetings: Meetings,
    departures: Departures,
    polls: u64,
}

/// What a driver tells it.
impl Coordinator {
    pub fn new(node: NodeId) -> Self {
        let (gathering, parties, backlog, meetings, departures) = Default::default();
        Self { node, clock: Time(f64::MIN), gathering, parties, backlog, meetings, departures, polls: 0 }
    }

    /// Forgets every pod. Its next meeting gets a number above `meetings`, and above all that it has used.
    pub fn reset(&mut self, meetings: u64) {
        *self =
            Self { meetings: Meetings::after(meetings.max(self.meetings.opened())), ..Self::new(self.node) };
    }

    /// Whether the next arrival would join others who gather, and not open a meeting of its own.
    pub fn is_gathering(&self, context: &Context) -> bool {
        !self.gathering.len().is_multiple_of(context.max_pods)
    }

    /// How many more pods fit into the meeting that gathers.
    pub fn free_seats(&self, context: &Context) -> usize {
        context.max_pods - self.gathering.len() % context.max_pods
    }

    pub fn arrive(&mut self, member: Member, context: &mut Context) {
        if let Timing::Wall { window_s, .. } = context.timing
            && !self.is_gathering(context)
        {
            context.effects.push(Effect::Timer(member.since + window_s));
        }
        self.elapse(member.since);
        self.gathering.push(member);
    }

    /// Notes a reply, and says whether it was awaited.
    pub fn hear(&mut self, provider: &ProviderId, reply: Reply) -> bool {
        if reply.meeting.is_some() {
            return self.meetings.hear(provider, reply);
        }
        self.parties.iter_mut().any(|party| match &mut party.departure {
            Departure::Polling(poll) => poll.hear(provider, &reply),
            Departure::Undecided | Departure::Scheduled { .. } => false,
        })
    }

    /// Everything up to `time` has happened.
    pub fn elapse(&mut self, time: Time) {
        self.clock = self.clock.max(time);
    }

    /// Takes back a meeting from [`Effect::Plan`].
    pub fn resume(&mut self, session: Box<Session>, report: Report, context: &mut Context) {
        let (time, mut matched) = (session.time, Vec::new());
        let checked = Some(context.solvers.traffic().period(time));
        let members = self.meetings.resume(session, report, self.clock, context);
        Party::merge(&mut matched, members.into_iter().map(|member| Party::of(member, time, checked)));
        matched.iter_mut().for_each(|party| party.status = MatchingStatus::Matched);
        self.parties.append(&mut matched);
    }

    /// Does all that can be done without another message or timer.
    pub fn advance(&mut self, context: &mut Context) {
        self.end_gathering(context);
        self.meetings.advance(self.clock, context);
        let is_virtual = matches!(context.timing, Timing::Virtual);
        while !(is_virtual && self.meetings.is_any_under_way()) {
            self.end_polls(context);
            if is_virtual && self.parties.iter().any(|party| party.poll().is_some()) {
                return;
            }
            match schedule::next(&self.parties, self.backlog.earliest(), self.clock, context) {
                Some(Action::Recall) => self.backlog.exchange(&mut self.parties),
                Some(Action::Revise(stale)) => self.revise(&stale, context),
                Some(Action::ConsiderWaiting) => self.consider_waiting(context),
                Some(Action::Meet(attending, time)) => self.meet(&attending, time, context),
                Some(Action::Depart(index, time)) => self.depart(index, time, context),
                None => break,
            }
        }
        // Memory that the next coordinator takes over is still in the cache.
        if self.parties.is_empty() && self.gathering.is_empty() {
            (self.parties, self.gathering) = Default::default();
        }
    }
}

/// Its steps.
impl Coordinator {
    /// Makes parties of the pods whose meeting is full, or has gathered for long enough.
    fn end_gathering(&mut self, context: &Context) {
        let mut count = self.gathering.len();
        if let Timing::Wall { window_s, .. } = context.timing {
            let full = count - count % context.max_pods;
            if self.gathering.get(full).is_some_and(|first| self.clock < first.since + window_s) {
                count = full;
            }
        }
        let traffic = context.solvers.traffic();
        let party = |mut member: Member| {
            // A client's limits count from its assignment.
            if member.kind != MemberKind::Agent {
                member.since = self.clock;
            }
            let blocked =
                traffic.changes() && !member.arrival.route.is_open(&traffic.streets_at(member.since));
            let (ready, checked) = (member.since, traffic.period(member.arrival.checked_s));
            Party::of(member, ready, (!blocked).then_some(checked))
        };
        let known = self.parties.len();
        Party::merge(&mut self.parties, self.gathering.drain(..count).map(party));
        if self.parties.len() > MAX_ATTENDED && matches!(context.timing, Timing::Virtual) {
            self.backlog.extend(self.parties.drain(known.max(MAX_ATTENDED)..));
        }
    }

    /// Lets those who wait for `pod` decide again. Their time must move on with each decision, or
    /// parties that wait for each other could change their minds for ever.
    pub(crate) fn reconsider(&mut self, now: Time, pod: &PodId) {
        for party in &mut self.parties {
            if let Departure::Scheduled { time, awaited: Some(awaited) } = &party.departure
                && awaited == pod
                && party.ready < now
                && now < *time
            {
                (party.ready, party.departure) = (now, Departure::Undecided);
                self.clock = self.clock.max(now);
            }
        }
    }

    /// Asks the providers of each undecided party that has something to wait for.
    fn consider_waiting(&mut self, context: &mut Context) {
        let met = self.parties.iter().filter(|party| party.status == MatchingStatus::Matched);
        let present: Vec<_> =
            met.flat_map(|party| &party.members).map(|member| member.pod().id.clone()).collect();
        for party in self.parties.iter_mut().filter(|party| party.is_undecided()) {
            let waits = waiting::options(party, (self.node, &present), &mut self.departures, context);
            if waits.is_empty() {
                party.leave_when_ready();
                continue;
            }
            self.polls += 1;
            let closes = context.time_replies(self.clock, None);
            let per_s = context.standing_per_s();
            let (poll, questions) = Poll::open(self.polls, &party.members, party.ready, waits, per_s, closes);
            party.departure = Departure::Polling(poll);
            context.ask(party.ready, questions);
        }
    }

    /// Acts on the providers' answers about waiting, where they are all in or their time is up.
    fn end_polls(&mut self, context: &mut Context) {
        for party in &mut self.parties {
            match party.poll().filter(|poll| poll.is_over(self.clock)).map(Poll::choice) {
                Some(Choice::Wait(time, awaited)) => {
                    awaited.iter().for_each(|pod| context.timetables.note_wait(pod, self.node, time));
                    hold(party, time, awaited, context);
                }
                Some(Choice::Detour(edges)) => take_detour(party, self.node, &edges, context),
                Some(Choice::Leave) => party.leave_when_ready(),
                None => {}
            }
        }
    }

    fn meet(&mut self, attending: &[usize], time: Time, context: &mut Context) {
        let mut positions = 0..;
        let attends = |_: &mut Party| positions.next().is_some_and(|index| attending.contains(&index));
        let parties = self.parties.extract_if(.., attends).collect();
        self.meetings.open(self.node, parties, time, context);
    }

    fn depart(&mut self, index: usize, time: Time, context: &mut Context) {
        let mut party = self.parties.remove(index);
        party.members.iter().for_each(|member| context.tell(time, member.pod(), ToPod::Go));
        self.departures.note(party.members.pop());
    }

    /// A plan that can still be driven stays the fallback, at its new price, and the solver gets to
    /// improve on it. Otherwise each pod falls back on a route of its own, and they meet anew.
    fn revise(&mut self, stale: &[(usize, Time)], context: &mut Context) {
        for (index, mut party) in std::mem::take(&mut self.parties).into_iter().enumerate() {
            let Some(&(_, time)) = stale.iter().find(|&&(position, _)| position == index) else {
                self.parties.push(party);
                continue;
            };
            let traffic = context.solvers.traffic();
            let (network, rushed) = (traffic.streets_at(time), party.first().rushed);
            let is_open = party.members.iter().all(|member| member.arrival.route.is_open(&network));
            if is_open && (context.rules.method == Method::Optimal || rushed) {
                party.status = if rushed { MatchingStatus::Excluded } else { MatchingStatus::NeedsPlan };
                (party.ready, party.departure) = (time, Departure::Undecided);
                party.checked = Some(traffic.period(time));
                self.parties.push(party);
            } else {
                party.members.into_iter().for_each(|member| self.divert(member, time, context));
            }
        }
    }

    fn divert(&mut self, member: Member, time: Time, context: &mut Context) {
        match Diversion::of(&member, self.node, time, &mut context.solvers) {
            Diversion::Open(edges) => self.parties.push(reroute(member, edges, time, context)),
            Diversion::Reopening(edges, departure) => {
                let mut party = reroute(member, edges, time, context);
                party.status = MatchingStatus::Excluded;
                if departure > time {
                    hold(&mut party, departure, None, context);
                }
                self.parties.push(party);
            }
            Diversion::Stranded => context.tell(time, member.pod(), ToPod::Strand),
        }
    }
}

/// Keeps a party standing until `time`.
fn hold(party: &mut Party, time: Time, awaited: Option<PodId>, context: &mut Context) {
    party.departure = Departure::Scheduled { time, awaited };
    party.members.iter().for_each(|member| context.tell(party.ready, member.pod(), ToPod::Hold(time)));
    context.effects.push(Effect::Timer(time));
}

/// Lets a party leave, with `edges` as its first leg if it can still afford that.
fn take_detour(party: &mut Party, node: NodeId, edges: &[EdgeId], context: &mut Context) {
    let network = context.solvers.traffic().streets_at(party.ready);
    let detour = Detour::of(party, node, edges, &network, context.rules.sharing);
    for (member, assignment) in party.members.iter_mut().zip(detour.into_iter().flat_map(|it| it.assignments))
    {
        member.arrival.route = assignment.route.clone();
        member.arrival.reserve += assignment.to_reserve;
        context.tell(party.ready, member.pod(), ToPod::Assignment(assignment));
    }
    party.leave_when_ready();
}

/// Assigns a pod a route by itself.
fn reroute(mut member: Member, edges: Vec<EdgeId>, time: Time, context: &mut Context) -> Party {
    let traffic = context.solvers.traffic();
    let route = Route::alone(member.pod(), edges);
    let (price, checked) =
        (route.terms(&traffic.streets_at(time), context.rules.sharing).price, traffic.period(time));
    context.tell(time, member.pod(), ToPod::Assignment(Assignment::new(None, route.clone(), price)));
    (member.arrival.route, member.arrival.last_meeting) = (route, None);
    Party::of(member, time, Some(checked))
}
