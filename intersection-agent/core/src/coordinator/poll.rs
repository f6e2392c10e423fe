//! The providers of a party choose among its waits. Each has a veto.

use std::collections::BTreeMap;

use platoon_model::protocol::{Ask, Question, Reply, WaitOption};
use platoon_model::units::Time;
use platoon_model::{EdgeId, PodId, ProviderId};
use serde::{Deserialize, Serialize};

use super::member::Member;

/// One way for a party to wait.
pub(super) struct Wait {
    pub(super) until: Time,
    pub(super) awaited: Option<PodId>,
    /// What each member can expect to save.
    pub(super) saving: Option<f64>,
    /// With one, the party leaves at once, and expects to do that much waiting at another node.
    pub(super) detour: Option<WaitDetour>,
}

pub(super) struct WaitDetour {
    /// The party's new first leg.
    pub(super) edges: Vec<EdgeId>,
    /// What that adds to each member's route.
    pub(super) more_m: f64,
    pub(super) more_s: f64,
}

/// What the providers of a party have agreed on.
pub(super) enum Choice {
    Leave,
    /// Until when, and for whom.
    Wait(Time, Option<PodId>),
    Detour(Vec<EdgeId>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Poll {
    serial: u64,
    /// Best first; none once a provider has turned it down.
    waits: Vec<Option<(Time, Option<PodId>)>>,
    /// The one among them that is a detour: its position and its streets.
    detour: Option<(usize, Vec<EdgeId>)>,
    unanswered: Vec<ProviderId>,
    /// When silence becomes a veto.
    closes: Option<Time>,
}

impl Poll {
    /// A poll among the providers of `members`, who could leave at `ready`, and its question to each.
    pub(super) fn open(
        serial: u64,
        members: &[Member],
        ready: Time,
        waits: Vec<Wait>,
        standing_per_s: f64,
        closes: Option<Time>,
    ) -> (Self, Vec<(ProviderId, Question)>) {
        let mut by_provider = BTreeMap::<_, f64>::new();
        members.iter().for_each(|member| *by_provider.entry(&member.pod().provider).or_default() += 1.0);
        let question = |(&provider, &pods): (&&ProviderId, &f64)| {
            let option = |wait: &Wait| {
                let saving = wait.saving.map(|each| each * pods);
                let mut option = WaitOption::new((wait.until - ready) * pods, saving);
                option.standing_cost = standing_per_s * option.wait_s;
                if let Some(WaitDetour { more_m, more_s, .. }) = wait.detour {
                    (option.detour_m, option.detour_s) = (more_m * pods, more_s * pods);
                }
                option
            };
            (provider.clone(), Question::new(None, serial, Ask::Wait(waits.iter().map(option).collect())))
        };
        let questions = by_provider.iter().map(question).collect();
        let detour =
            waits.iter().zip(0..).find_map(|(wait, at)| Some((at, wait.detour.as_ref()?.edges.clone())));
        let waits = waits.into_iter().map(|wait| Some((wait.until, wait.awaited))).collect();
        let unanswered = by_provider.into_keys().cloned().collect();
        (Self { serial, waits, detour, unanswered, closes }, questions)
    }

    /// Notes a reply, and says whether it was awaited.
    pub(super) fn hear(&mut self, provider: &ProviderId, reply: &Reply) -> bool {
        if reply.serial != self.serial || !self.unanswered.contains(provider) {
            return false;
        }
        self.unanswered.retain(|other| other != provider);
        for (position, wait) in self.waits.iter_mut().enumerate() {
            if !reply.answer.approves(position) {
                *wait = None;
            }
        }
        true
    }

    pub(super) fn is_over(&self, clock: Time) -> bool {
        self.unanswered.is_empty() || self.closes.is_some_and(|closes| closes <= clock)
    }

    /// The best that nobody has turned down.
    pub(super) fn choice(&self) -> Choice {
        let best = self.waits.iter().zip(0..).find_map(|(wait, at)| Some((at, wait.clone()?)));
        match (best.filter(|_| self.unanswered.is_empty()), &self.detour) {
            (None, _) => Choice::Leave,
            (Some((best, _)), Some((at, edges))) if best == *at => Choice::Detour(edges.clone()),
            (Some((_, (until, awaited))), _) => Choice::Wait(until, awaited),
        }
    }
}
