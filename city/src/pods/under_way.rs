//! A provider's pods under way, and which decisions count for them. It owns no socket and reads no clock.

use std::collections::BTreeMap;

use platoon_common::protocol::{ToPod, decode, encode};
use platoon_common::world::World;
use platoon_common::{NodeId, PodId, ProviderId};
use platoon_pod_agent::Fleet;
use platoon_solver::Solvers;

use super::own_pod::{Directions, Progress};
use super::travel::{Road, Travel};
use crate::charter::Clock;
use crate::messages::{Position, ToShard, Visit};
use crate::records::{Account, Accounts, Commit, Decisions, Task};
use crate::subjects::Names;

/// What the pods have to say.
#[derive(Default)]
pub(crate) struct Output {
    pub(crate) to_shards: Vec<(NodeId, ToShard)>,
    pub(crate) positions: Vec<Position>,
    /// These two must be in the log before the pods advance again.
    pub(crate) accounts: Vec<Account>,
    pub(crate) absent: Vec<Visit>,
    /// The earliest record of the log that began one of those moves, or one that is still under way.
    pub(crate) oldest: Option<u64>,
    /// How many pods left a node without having heard from it.
    pub(crate) unanswered: usize,
}

#[derive(Clone, Copy)]
enum Verdict {
    Unknown,
    Stored(f64),
    /// Another commit has taken its place.
    Lost,
}

pub(crate) struct Pods {
    names: Names,
    road: Road,
    travels: BTreeMap<PodId, Travel>,
    /// Those that the decisions of `travels` name.
    commits: BTreeMap<Commit, Verdict>,
    /// Every commit that was stored before this moment is known.
    settled_ms: f64,
}

impl Pods {
    pub(crate) fn new(provider: ProviderId, world: &World, solvers: Solvers, clock: Clock) -> Self {
        let (names, traffic) = (Names::of(&provider), solvers.traffic().clone());
        let fleet = Fleet::sharing(provider.clone(), world, solvers);
        let road = Road { provider, fleet, traffic, clock, now_ms: f64::MIN, out: Output::default() };
        Self { names, road, travels: BTreeMap::new(), commits: BTreeMap::new(), settled_ms: f64::MIN }
    }

    /// A move from the record `sequence` of the log. It begins when the pods next advance.
    pub(crate) fn add(&mut self, task: Task, sequence: u64, now_ms: f64) {
        self.travels.entry(task.id.clone()).or_insert_with(|| Travel::new(task, sequence, now_ms));
    }

    pub(crate) fn note_decisions(&mut self, Decisions { commit, decisions, .. }: Decisions) {
        for decision in decisions {
            if let Some(travel) = self.travels.get_mut(&decision.visit.pod) {
                self.commits.entry(commit).or_insert(Verdict::Unknown);
                travel.decisions.push_back((commit, decision));
            }
        }
    }

    /// What this agent, or the one before it, has put into the log.
    pub(crate) fn note_accounts(&mut self, Accounts { accounts, absent, .. }: &Accounts) {
        for account in accounts {
            self.travels.remove(&account.id).into_iter().for_each(|travel| travel.discard(&mut self.road));
        }
        for Visit { pod, number } in absent {
            let own_pod = self.travels.get_mut(pod).and_then(|travel| travel.own_pod.as_mut());
            own_pod.into_iter().for_each(|own_pod| own_pod.absent_from = Some(*number));
        }
    }

    pub(crate) fn unknown_commits(&self) -> Vec<Commit> {
        let is_unknown = |(_, verdict): &(&Commit, &Verdict)| matches!(verdict, Verdict::Unknown);
        self.commits.iter().filter(is_unknown).map(|(&commit, _)| commit).collect()
    }

    /// When a commit was stored, or none if it never will be.
    pub(crate) fn note_commit(&mut self, commit: Commit, stored_ms: Option<f64>) {
        self.commits.insert(commit, stored_ms.map_or(Verdict::Lost, Verdict::Stored));
    }

    /// Every commit that was stored before `wall_ms` has been noted, with its decisions.
    pub(crate) fn settle(&mut self, wall_ms: f64) {
        self.settled_ms = self.settled_ms.max(wall_ms);
    }

    /// The coordinator has decided nothing for this visit, and will not.
    pub(crate) fn clear(&mut self, visit: &Visit) {
        self.travels.get_mut(&visit.pod).into_iter().for_each(|travel| travel.cleared = Some(visit.number));
    }

    /// Whether a pod should have left by now, and waits only to know that no decision came in time.
    pub(crate) fn is_any_overdue(&self, now_ms: f64) -> bool {
        self.travels.values().filter_map(Travel::departure).any(|time| self.road.clock.wall_ms(time) < now_ms)
    }

    /// Takes the progress of a provider's own pod, and gives it the streets ahead.
    pub(crate) fn hear_own_pod(&mut self, message: &[u8], now_ms: f64) -> Vec<u8> {
        let directions = decode(message).ok().and_then(|Progress { id, driven }| {
            self.travels.get_mut(&self.names.full_id(id.as_str()))?.direct(driven, now_ms, &self.road)
        });
        encode(&directions.unwrap_or_else(Directions::default))
    }

    /// Takes each pod as far as is certain.
    pub(crate) fn advance(&mut self, now_ms: f64) {
        let Self { road, commits, settled_ms, .. } = self;
        road.now_ms = now_ms;
        self.travels.retain(|_, travel| {
            travel.begin(road);
            while step(travel, commits, *settled_ms, road) {}
            let account = travel.conclude(road);
            road.out.oldest = Some(road.out.oldest.map_or(travel.sequence, |it| it.min(travel.sequence)));
            account.map(|account| road.out.accounts.push(account)).is_none()
        });
        let needed = self.travels.values().flat_map(|travel| &travel.decisions);
        *commits = needed.filter_map(|(commit, _)| Some((*commit, *commits.get(commit)?))).collect();
    }

    pub(crate) fn take_output(&mut self) -> Output {
        std::mem::take(&mut self.road.out)
    }
}

/// Does the next thing for one pod, and says whether there was any.
fn step(travel: &mut Travel, commits: &BTreeMap<Commit, Verdict>, settled_ms: f64, road: &mut Road) -> bool {
    let Some(departure) = travel.departure() else { return false };
    match travel.decisions.front() {
        Some((commit, decision)) if decision.visit.number <= travel.visit => {
            let counts = match commits.get(commit).copied().unwrap_or(Verdict::Unknown) {
                Verdict::Unknown if settled_ms <= decision.deadline_ms => return false,
                Verdict::Stored(stored_ms) => stored_ms <= decision.deadline_ms,
                Verdict::Unknown | Verdict::Lost => false,
            };
            if let Some((_, decision)) = travel.decisions.pop_front()
                && counts
                && decision.visit.number == travel.visit
            {
                travel.follow(decision, road);
            }
        }
        // A later node has heard of the pod, so it left this one before a restart.
        Some(_) => travel.keep_standing_plan(road),
        None if travel.is_absent() && travel.is_alone() => travel.tell(departure, ToPod::Strand, road),
        None if travel.is_absent() || travel.cleared == Some(travel.visit) => travel.keep_standing_plan(road),
        None if road.clock.wall_ms(departure) < settled_ms => {
            road.out.unanswered += 1;
            travel.keep_standing_plan(road);
        }
        None => return false,
    }
    true
}
