//! The pods that a party could meet at the nodes that it can reach.

use platoon_model::protocol::Timetable;
use platoon_model::units::{TOLERANCE, Time};
use platoon_model::{EdgeId, PodId};

use super::group::WaitingGroup;
use super::tuning::TUNING;
use super::ways::Ways;
use crate::coordinator::timetables::Timetables;

/// A pod that passes the end of one of the party's ways.
pub(super) struct Candidate<'a> {
    pub(super) way: usize,
    pub(super) at: Time,
    pub(super) timetable: &'a Timetable,
    /// Its streets from there; at least one.
    pub(super) onward: &'a [EdgeId],
    pub(super) platoon_size: usize,
}

impl Candidate<'_> {
    /// Pods that happen to get somewhere at one time are still strangers, unless they have one leader.
    pub(super) fn platoon(&self) -> (usize, Time, &PodId) {
        (self.way, self.at, &self.timetable.route.company()[0])
    }
}

/// Those that come while the party can wait, or can wait for it themselves. They are sorted by platoon.
pub(super) fn find<'a>(
    group: &WaitingGroup<'_>,
    ways: &Ways,
    timetables: &'a Timetables,
) -> Vec<Candidate<'a>> {
    let (ready, mut found) = (group.party.ready, Vec::new());
    let (has_detours, next_edge) = (group.rules.allows_detours(), group.party.first().route.edges().first());
    for (index, way) in ways.all().iter().enumerate() {
        for passage in timetables.at(way.node) {
            let (early_s, ahead_s) = (passage.at - way.at, passage.at - ready);
            let most_late_s = if index == Ways::HERE { -2.0 * TOLERANCE } else { passage.wait_left_s.into() };
            // Few passages pass all these tests, so one branch is cheaper than one for each.
            let is_in_time = (early_s <= group.budget_s + TOLERANCE) & (-early_s < most_late_s + TOLERANCE);
            let is_known = (ahead_s > 0.0) & (ahead_s <= f64::from(passage.notice_s) + TOLERANCE);
            if !(is_in_time & is_known & (has_detours | (next_edge == Some(&passage.edge)))) {
                continue;
            }
            let (timetable, platoon_size) = (timetables.of(passage), passage.platoon_size.into());
            let onward = &timetable.route.edges()[passage.street.into()..];
            // One that stands here meets the party anyway.
            let is_here =
                (passage.is_held && index == Ways::HERE) || group.present.contains(&timetable.pod.id);
            if !is_here && group.may_join(&timetable.pod, &timetable.last_meeting, platoon_size) {
                found.push(Candidate { way: index, at: passage.at, timetable, onward, platoon_size });
            }
        }
    }
    if found.len() > TUNING.max_candidates {
        found.select_nth_unstable_by_key(TUNING.max_candidates, |it| (it.at, it.way, &it.timetable.pod.id));
        found.truncate(TUNING.max_candidates);
    }
    found.sort_unstable_by(|a, b| {
        a.platoon().cmp(&b.platoon()).then_with(|| a.timetable.pod.id.cmp(&b.timetable.pod.id))
    });
    found
}
