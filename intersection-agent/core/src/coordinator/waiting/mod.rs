//! Whether a party waits for company, or drives to meet it. The coordinator knows who is coming and what that
//! would save; only a provider knows what its time is worth. So the one lists options and the other approves.
//!
//! There is one search, which judges each chance by what a meeting would save, less what it takes of the
//! waiting budget. Under `rendezvous` either side may change route, and the party may drive to a node nearby.
//! `look_ahead` is the case with no detours. Nothing is booked: the others learn of a wait or a detour from the
//! party's new timetables, and decide for themselves.

mod candidates;
mod detour;
mod group;
mod history;
mod search;
mod tuning;
mod ways;

use platoon_model::units::TOLERANCE;
use platoon_model::{Method, NodeId, PodId};

use super::context::Context;
use super::party::{MatchingStatus, Party};
use super::poll::Wait;
pub(super) use detour::Detour;
use group::WaitingGroup;
pub(super) use history::Departures;

/// The waits that are within every member's limits and seem worth its budget, best first.
pub(super) fn options(
    party: &Party,
    (node, present): (NodeId, &[PodId]),
    departures: &mut Departures,
    context: &mut Context,
) -> Vec<Wait> {
    let standing_per_s = context.standing_per_s();
    let Context { solvers, rules, timetables, .. } = context;
    let budget_s = party.budget_s(party.ready);
    let is_full = rules.sharing.max_platoon_size.is_some_and(|most| party.members.len() >= most);
    let is_stuck = budget_s <= TOLERANCE && !rules.allows_detours();
    if is_full || is_stuck || party.status == MatchingStatus::Excluded || rules.method == Method::Alone {
        return Vec::new();
    }
    let (network, estimator) = solvers.at(party.ready).estimator();
    let group =
        WaitingGroup { party, node, present, network, rules, budget_s: budget_s.max(0.0), standing_per_s };
    if !rules.looks_ahead() {
        return group.fixed_wait().into_iter().collect();
    }
    let mut waits = search::options(&group, timetables, rules.allows_detours().then_some(estimator));
    if waits.is_empty() {
        waits.extend(departures.guess(&group));
    }
    waits
}
