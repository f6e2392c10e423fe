//! Who meets when a party is due to leave.

use platoon_model::Method;
use platoon_model::units::Time;
use platoon_model::world::Rules;

use super::party::{MatchingStatus as Status, Party};

/// The positions of those who meet when the party at `index` is due at `time`, up to `max_pods`
/// pods; none if a meeting would bring nothing new.
pub(super) fn attending(
    parties: &[Party],
    index: usize,
    time: Time,
    rules: &Rules,
    max_pods: usize,
) -> Option<Vec<usize>> {
    let due = &parties[index];
    let by_itself = parties.len() == 1 && due.status != Status::NeedsPlan;
    if by_itself || due.status == Status::Excluded || rules.method == Method::Alone {
        return None;
    }
    let may_attend = |party: &Party| {
        let allowed = rules.cross_provider || party.first().pod.provider == due.first().pod.provider;
        allowed && party.status != Status::Excluded && party.is_here_at(time)
    };
    let mut attending: Vec<usize> = (0..parties.len()).filter(|&index| may_attend(&parties[index])).collect();
    // Newcomers go first, so that each meeting of a crowd leaves fewer of them.
    attending.sort_by_key(|&index| parties[index].status == Status::Matched);
    let mut pods = 0;
    attending.retain(|&index| {
        let is_first = pods == 0;
        pods += parties[index].members.len();
        is_first || pods <= max_pods
    });

    let chosen = || attending.iter().map(|&index| &parties[index]);
    let last_meeting = &chosen().next()?.first().last_meeting;
    let strangers =
        chosen().skip(1).any(|party| last_meeting.is_none() || party.first().last_meeting != *last_meeting);
    let wants_it =
        |party: &Party| party.status == Status::NeedsPlan || (strangers && party.status == Status::Unmatched);
    chosen().any(wants_it).then_some(attending)
}
