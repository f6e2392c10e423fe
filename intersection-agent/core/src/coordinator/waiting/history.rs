//! What company is likely beyond the horizon, judged by who has lately left a node.

use std::collections::VecDeque;

use platoon_model::units::TOLERANCE;
use serde::{Deserialize, Serialize};

use super::group::WaitingGroup;
use super::tuning::TUNING;
use crate::coordinator::member::Member;
use crate::coordinator::poll::Wait;

/// One pod of each of the last parties to leave, oldest first. None until a party could wait past the horizon.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::coordinator) struct Departures(Option<VecDeque<Member>>);

impl Departures {
    pub(in crate::coordinator) fn note(&mut self, member: Option<Member>) {
        let Some(recent) = &mut self.0 else { return };
        recent.extend(member);
        if recent.len() > TUNING.remembered {
            recent.pop_front();
        }
    }

    /// A wait past the horizon, on the guess that pods will come as they lately have.
    pub(super) fn guess(&mut self, group: &WaitingGroup<'_>) -> Option<Wait> {
        let (ready, horizon_s) = (group.party.ready, group.rules.announced_s());
        (group.budget_s > horizon_s).then_some(())?;
        let recent = self.0.get_or_insert_default();
        let watched_s = ready - recent.front()?.since;
        (watched_s > 0.0 && recent.len() >= TUNING.remembered).then_some(())?;

        let patience = |member: &Member| member.since + (TUNING.max_guessing_s - member.arrival.waited_s);
        let until = group.party.members.iter().map(patience).min()?.min(ready + group.patience_s());
        let unseen_s = until - ready - horizon_s;
        let arrivals = recent.iter().map(|member| &member.arrival);
        let savings = arrivals
            .filter(|it| group.may_join(&it.pod, &it.last_meeting, it.route.company().len()))
            .map(|it| group.saving_on_common_streets(it.route.edges()));
        let (sum, useful) =
            savings.fold((0.0, 0.0), |(sum, useful), it| (sum + it, useful + f64::from(it > 0.0)));
        // With x such pods expected, x / (1 + x) is a cautious chance that one comes.
        let expected = useful * unseen_s / watched_s;
        let saving = sum * unseen_s / watched_s / (1.0 + expected);
        let is_worth_it = saving - group.valuation().per_s * (until - ready) > TOLERANCE;
        (unseen_s > TOLERANCE && is_worth_it).then(|| group.wait(until, saving, 1))
    }
}
