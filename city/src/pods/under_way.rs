//! A provider's pods under way, and which decisions count for them. It owns no socket and reads no clock.

use std::collections::BTreeMap;

use platoon_model::protocol::{ToPod, decode, encode};
use platoon_model::units::Time;
use platoon_model::world::World;
use platoon_model::{PodId, ProviderId};
use platoon_pod_core::Fleet;
use platoon_solver::Solvers;

use super::own_pod::{Directions, Progress};
use super::travel::{Output, Road, Travel};
use crate::agreement::{Agreement, Author, CommitId, Epochs, Promise, Verdict};
use crate::clock::Clock;
use crate::messages::{Clearance, Visit};
use crate::records::{Accounts, Decision, Decisions, Task};
use crate::subjects::Names;

pub(super) struct Pods {
    names: Names,
    /// The provider's position in the manifest, and this process's epoch.
    place: usize,
    epoch: u64,
    road: Road,
    travels: BTreeMap<PodId, Travel>,
    /// Decisions whose commits have not come so far.
    proposed: BTreeMap<CommitId, Vec<Decision>>,
    /// Up to this time the agent before this one may have told own pods their way.
    inherited: Option<Time>,
}

impl Pods {
    pub(super) fn new(
        provider: ProviderId,
        (place, epoch): (usize, u64),
        world: &World,
        solvers: Solvers,
        clock: Clock,
    ) -> Self {
        let (names, traffic) = (Names::of(&provider), solvers.traffic().clone());
        let fleet = Fleet::sharing(provider.clone(), world, solvers, false);
        let road = Road { provider, fleet, traffic, clock, now_ms: f64::MIN, out: Output::default() };
        let (travels, proposed) = Default::default();
        Self { names, place, epoch, road, travels, proposed, inherited: None }
    }

    /// Another agent has driven these pods until `now_ms`.
    pub(super) fn inherit(&mut self, now_ms: f64) {
        self.inherited = Some(self.road.clock.horizon(now_ms));
    }

    pub(super) fn set_solvers(&mut self, solvers: Solvers) {
        self.road.traffic = solvers.traffic().clone();
        self.road.fleet.set_solvers(solvers);
    }

    pub(super) fn is_idle(&self) -> bool {
        self.travels.is_empty()
    }

    /// A move from the record `sequence` of the log. It begins when the pods next advance.
    pub(super) fn add(&mut self, task: Task, sequence: u64, now_ms: f64) {
        self.travels.entry(task.id.clone()).or_insert_with(|| Travel::new(task, sequence, now_ms));
    }

    pub(super) fn propose(&mut self, Decisions { commit, mut decisions, .. }: Decisions) {
        decisions.retain(|decision| self.travels.contains_key(&decision.visit.pod));
        self.proposed.entry(commit).or_default().extend(decisions);
    }

    /// Takes decisions that count.
    pub(super) fn decide(&mut self, decisions: Vec<Decision>) {
        for decision in decisions {
            if let Some(travel) = self.travels.get_mut(&decision.visit.pod) {
                travel.decisions.entry(decision.visit.number).or_default().push_back(decision);
            }
        }
    }

    /// What this agent, or the one before it, has put into the log.
    pub(super) fn note_accounts(&mut self, Accounts { accounts, absent, .. }: &Accounts) {
        for account in accounts {
            if let Some(travel) = self.travels.remove(&account.id) {
                travel.discard(&mut self.road);
            }
        }
        for Visit { pod, number } in absent {
            if let Some(own_pod) = self.travels.get_mut(pod).and_then(|travel| travel.own_pod.as_mut()) {
                own_pod.absent_from = Some(*number);
            }
        }
    }

    /// A clearance holds only from the coordinator to which the visit was last announced.
    pub(super) fn clear(&mut self, Clearance { visit, epochs }: &Clearance) {
        if let Some(travel) = self.travels.get_mut(&visit.pod).filter(|travel| travel.visit == visit.number) {
            travel.talks.is_cleared |= travel.talks.announced == Some(*epochs);
        }
    }

    /// Takes the progress of a provider's own pod, and gives it the streets ahead.
    pub(super) fn hear_own_pod(&mut self, message: &[u8], now_ms: f64) -> Vec<u8> {
        let directions = decode(message).ok().and_then(|Progress { id, driven }| {
            self.travels
                .get_mut(&self.names.full_id::<PodId>(id.as_str()))?
                .direct(driven, now_ms, &self.road)
        });
        encode(&directions.unwrap_or_else(Directions::default))
    }

    /// Own pods could not have been heard until `now_ms`.
    pub(super) fn excuse_silence(&mut self, now_ms: f64) {
        for own_pod in self.travels.values_mut().filter_map(|travel| travel.own_pod.as_mut()) {
            own_pod.excuse(now_ms);
        }
    }

    /// Takes each pod as far as is certain, and gives the promise with which they could go further.
    /// All parts of the commits that count in `agreement` must have been proposed.
    pub(super) fn advance(&mut self, now_ms: f64, agreement: &Agreement) -> Promise {
        for (commit, mut decisions) in std::mem::take(&mut self.proposed) {
            match agreement.verdict(self.place, commit) {
                Verdict::Counts => self.decide(decisions),
                Verdict::Void => {}
                Verdict::Open => {
                    decisions.retain(|decision| self.travels.contains_key(&decision.visit.pod));
                    self.proposed.extend((!decisions.is_empty()).then_some((commit, decisions)));
                }
            }
        }
        let promise = agreement.promise(self.place);
        let mut round =
            Round { agreement, epoch: self.epoch, inherited: self.inherited, promise, wanted: promise };
        let road = &mut self.road;
        road.now_ms = now_ms;
        self.travels.retain(|_, travel| {
            while round.step(travel, road) {}
            let account = travel.conclude(road);
            road.out.oldest = Some(road.out.oldest.map_or(travel.sequence, |it| it.min(travel.sequence)));
            account.map(|account| road.out.accounts.push(account)).is_none()
        });
        if !self.travels.is_empty() {
            round.reach_past(road.clock.with_notice(now_ms), &road.clock);
        }
        round.wanted
    }

    pub(super) fn take_output(&mut self) -> Output {
        std::mem::take(&mut self.road.out)
    }
}

/// One pass over all pods.
struct Round<'a> {
    agreement: &'a Agreement,
    epoch: u64,
    inherited: Option<Time>,
    /// As the commit log has it, and as the pods need it.
    promise: Promise,
    wanted: Promise,
}

impl Round<'_> {
    /// Says whether the pods may act at `time`, and if not asks for that and a little more.
    fn reach_past(&mut self, time: Time, clock: &Clock) -> bool {
        if time >= self.promise.reach {
            self.wanted.reach = self.wanted.reach.max(time + (clock.speed * clock.lead_ms / 2e3).max(1e-3));
        }
        time < self.promise.reach
    }

    /// Does the next thing for one pod, and says whether there was any.
    fn step(&mut self, travel: &mut Travel, road: &mut Road) -> bool {
        if let Some(start) = travel.start() {
            return self.reach_past(start, &road.clock) && travel.begin(road);
        }
        let Some((node, departure)) = travel.stop() else { return false };
        if let Some(at) = travel.next_decision().map(|decision| decision.at) {
            return at < self.promise.reach && travel.follow_decision(road);
        }
        let shard = self.agreement.holder(Author::Shard(node.index() % self.agreement.shards())).epoch;
        let epochs = Epochs { shard, pods: self.epoch };
        // If a later node has decided for the pod, it left this one before a restart.
        let is_over =
            travel.talks.is_cleared || !travel.decisions.is_empty() || departure <= self.promise.watermark;
        let is_ahead = road.clock.wall_ms(departure) > road.now_ms;
        if !is_over && travel.talks.announced == Some(epochs) {
            if !is_ahead {
                self.wanted.watermark = self.wanted.watermark.max(departure);
            }
            return false;
        }
        let is_told = travel.own_pod.is_some() && self.inherited.is_some_and(|time| departure <= time);
        if !is_over && is_ahead && !is_told && !travel.talks.is_decided && !travel.is_absent() {
            travel.announce(epochs, road);
            return false;
        }
        // Nothing can count for this visit any more: its coordinator is deposed, or has not heard of it from us.
        if departure >= self.promise.reach {
            return false;
        }
        road.out.unanswered += usize::from(travel.talks.announced.is_some() && !travel.talks.is_cleared);
        if travel.is_absent() && travel.is_alone() && travel.decisions.is_empty() {
            travel.tell(departure, ToPod::Strand, road);
        } else {
            travel.tell(departure, ToPod::Go, road);
        }
        true
    }
}
