//! Keeps platoons whole. A pod that may have come in one is looked up in the record, and waits for its
//! partners. They go into a meeting together, or are all told to keep their plan.

use std::sync::Arc;

use platoon_bus::live;
use platoon_model::protocol::Route;
use platoon_model::units::Time;
use platoon_model::{MeetingId, NodeId, PodId};

use super::{Gateway, TIMEOUTS};
use crate::gateway::entry::Entry;
use crate::gateway::record::News;
use crate::gateway::standing::{Promise, Standing, without_the_absent};
use platoon_intersection_core::Member;
use platoon_intersection_core::{Barrier, Reported};

/// Nobody counts as absent unless its partners could stay for this share of the wait.
const FAIR_WAIT: f64 = 0.25;

/// The pods that are let in, and not yet with a coordinator.
#[derive(Default)]
pub(super) struct Platoons {
    lookups: Vec<Lookup>,
    is_catching_up: bool,
    incomplete: Barrier<Platoon, (Member, Option<Standing>)>,
}

struct Lookup {
    node: NodeId,
    member: Member,
    awaits: Awaits,
}

#[derive(Clone, Copy, PartialEq)]
enum Awaits {
    /// Only one that begins after its arrival is sure to find its plan.
    NextCatchUp,
    CatchUp,
    /// The message of the record with this sequence number.
    Read(u64),
}

/// Its node, its pods, and the meeting that their standing plans are from. With none they only claim to be one.
type Platoon = (NodeId, Vec<PodId>, Option<MeetingId>);

/// A pod keeps half of its stay for the meeting.
fn patience(member: &Member) -> Time {
    member.since + member.expires().map_or(f64::INFINITY, |expires| (expires - member.since) / 2.0)
}

impl Platoons {
    pub(super) fn next_timer(&self) -> Option<Time> {
        let lookups = self.lookups.iter().map(|lookup| patience(&lookup.member));
        lookups.chain(self.incomplete.next_time()).min()
    }

    pub(super) fn awaits(&self, node: NodeId, pod: &PodId) -> bool {
        self.incomplete.keys().any(|(at, company, _)| *at == node && company.contains(pod))
    }
}

/// Looking pods up.
impl Gateway<'_> {
    pub(super) fn look_up(&mut self, node: NodeId, member: Member, now: Time) {
        if self.welcome.shards == 1 {
            return self.read_plan(node, member, now);
        }
        self.platoons.lookups.push(Lookup { node, member, awaits: Awaits::NextCatchUp });
    }

    /// Says whether the caller is to read what other shards have recorded since the last time.
    pub(in crate::gateway) fn next_catch_up(&mut self) -> bool {
        if self.platoons.is_catching_up {
            return false;
        }
        for lookup in self.platoons.lookups.iter_mut().filter(|lookup| lookup.awaits == Awaits::NextCatchUp) {
            (lookup.awaits, self.platoons.is_catching_up) = (Awaits::CatchUp, true);
        }
        self.platoons.is_catching_up
    }

    pub(in crate::gateway) fn caught_up(&mut self, news: Option<News>, now: Time) {
        self.platoons.is_catching_up = false;
        let lookups = self.take_lookups(|lookup| lookup.awaits == Awaits::CatchUp);
        let Some(News { traces, complete_from }) = news else {
            return self.keep_plans(lookups.into_iter().map(|lookup| lookup.member));
        };
        self.history.note_gap_before(complete_from);
        traces.into_iter().for_each(|trace| self.history.note(trace));
        lookups.into_iter().for_each(|lookup| self.read_plan(lookup.node, lookup.member, now));
    }

    fn read_plan(&mut self, node: NodeId, member: Member, now: Time) {
        let Some(sequence) = self.history.shared_plan((&member.pod().id).into()) else {
            return self.join(node, member, None, now);
        };
        let awaits = Awaits::Read(sequence);
        if self.platoons.lookups.iter().all(|lookup| lookup.awaits != awaits) {
            self.effects.reads.push(sequence);
        }
        self.platoons.lookups.push(Lookup { node, member, awaits });
    }

    /// Goes on with the pods that wait for a message of the record.
    pub(super) fn recognise(&mut self, sequence: u64, plans: Option<&[Entry]>, now: Time) {
        for Lookup { node, mut member, .. } in
            self.take_lookups(|lookup| lookup.awaits == Awaits::Read(sequence))
        {
            let id = member.pod().id.clone();
            let has_it = |plan: &&Entry| plan.pods.iter().any(|answered| answered.pod == id);
            let Some(plan) = plans.and_then(|plans| plans.iter().rfind(has_it)) else {
                // The stream may have dropped it, so the pod's next arrival does not ask again.
                self.history.forget((&id).into());
                self.keep_plans([member]);
                continue;
            };
            let (pod, city) = ((member.pod(), &member.arrival.route), (self.network, self.welcome.sharing));
            let mut standing = Standing::of(plan, pod, node, city, live::unix_ms());
            if let Some(standing) = &standing {
                member.arrival.route = standing.route.clone();
            }
            if standing.take_if(|standing| self.history.was_absent(&standing.meeting, &id)).is_some() {
                member.arrival.route = Route::default();
            }
            self.join(node, member, standing, now);
        }
    }

    fn take_lookups(&mut self, which: impl Fn(&Lookup) -> bool) -> Vec<Lookup> {
        self.platoons.lookups.extract_if(.., |lookup| which(lookup)).collect()
    }
}

/// Waiting for partners.
impl Gateway<'_> {
    fn join(&mut self, node: NodeId, member: Member, standing: Option<Standing>, now: Time) {
        let company = member.arrival.route.company();
        let size = company.len();
        if !(2..=self.context.max_pods).contains(&size) {
            return self.seat(node, [member], now);
        }
        let platoon = (node, company.to_vec(), standing.as_ref().map(|plan| plan.meeting.clone()));
        let wait = (member.since, patience(&member).min(member.since + self.settings.platoon_wait_s()));
        if let Some(whole) = self.platoons.incomplete.join(platoon, size, (member, standing), wait) {
            self.end_wait(node, whole, now);
        }
    }

    pub(super) fn end_overdue_waits(&mut self, now: Time) {
        let overdue = self.take_lookups(|lookup| patience(&lookup.member) <= now);
        overdue.iter().for_each(|_| TIMEOUTS.count("record"));
        self.keep_plans(overdue.into_iter().map(|lookup| lookup.member));
        for ((node, ..), platoon) in self.platoons.incomplete.take_overdue(now) {
            TIMEOUTS.count("partner");
            self.end_wait(node, platoon, now);
        }
    }

    /// For a coordinator that stops, and will not see their partners come.
    pub(super) fn end_all_waits(&mut self) {
        let lookups = std::mem::take(&mut self.platoons.lookups).into_iter().map(|lookup| lookup.member);
        let platoons = self.platoons.incomplete.take_overdue(Time(f64::INFINITY)).into_iter();
        self.keep_plans(
            lookups.chain(platoons.flat_map(|(_, platoon)| platoon.members).map(|(member, _)| member)),
        );
    }

    fn end_wait(&mut self, node: NodeId, platoon: Reported<(Member, Option<Standing>)>, now: Time) {
        let Reported { members, since, until } = platoon;
        let (mut members, plans): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        let Some(plans) = plans.into_iter().collect::<Option<Vec<_>>>() else {
            return self.seat(node, members, now);
        };
        let Standing { meeting, made_ms, company, .. } = &plans[0];
        // They came just too late, while their partners' new plan was not yet on record.
        if members.iter().any(|member| self.history.was_absent(meeting, &member.pod().id)) {
            members.iter_mut().for_each(|member| member.arrival.route = Route::default());
            return self.seat(node, members, now);
        }
        let is_absent = |pod: &PodId| members.iter().all(|member| member.pod().id != *pod);
        let absent: Arc<[_]> = company.iter().filter(|(_, pod)| is_absent(pod)).cloned().collect();
        let may_keep_the_plan = |(_, pod): &(_, PodId)| {
            until - since < FAIR_WAIT * self.settings.platoon_wait_s()
                || self.is_unsettled(pod)
                || self.history.has_passed(pod.into(), node, *made_ms)
        };
        if absent.iter().any(may_keep_the_plan) {
            return self.keep_plans(members);
        }

        let pods: Vec<_> = members.iter().map(|member| member.pod().clone()).collect();
        let routes: Vec<_> = plans.iter().map(|plan| plan.route.clone()).collect();
        for ((member, route), plan) in members.iter_mut().zip(without_the_absent(&pods, &routes)).zip(plans) {
            // By itself a pod is best off on its own route.
            member.arrival.route = if route.company().len() > 1 { route } else { Route::default() };
            if let Some(request) = self.requests.get_mut(&member.pod().id).filter(|_| !absent.is_empty()) {
                request.promise =
                    Some(Promise { meeting: plan.meeting, price: plan.price, absent: absent.clone() });
            }
        }
        self.seat(node, members, now);
    }

    /// Whether a pod is here, and may yet be told to keep its plan.
    fn is_unsettled(&self, pod: &PodId) -> bool {
        let has_given_up_waiting = self.requests.get(pod).is_none_or(|request| request.promise.is_some());
        (self.register.holds(pod) && has_given_up_waiting)
            || self.platoons.lookups.iter().any(|lookup| lookup.member.pod().id == *pod)
    }

    /// Tells them `busy`, on which a pod goes on with the platoon that it came in.
    fn keep_plans(&mut self, members: impl IntoIterator<Item = Member>) {
        for member in members {
            let Some(request) = self.requests.remove(&member.pod().id) else { continue };
            self.register.release(&request);
            self.turn_away(&request);
        }
    }
}
