//! Which of its parties a coordinator turns to next, and for what.
//!
//! Messages within a tick may come in any order of their times, so a coordinator keeps its own
//! order: it always acts for the party whose moment is earliest. A pod that it hears of too late
//! has missed a meeting, which costs a saving but breaks no rule.

use platoon_model::units::{TOLERANCE, Time};
use platoon_model::world::Traffic;

use super::attendance::attending;
use super::context::Context;
use super::party::Party;

#[derive(Debug, PartialEq)]
pub(super) enum Action {
    /// Turn to the parties in the backlog, whose moment has come.
    Recall,
    /// Traffic has changed under the standing plans of the parties at these positions, each with
    /// the time at which it is planned again.
    Revise(Vec<(usize, Time)>),
    /// Find out what the undecided parties could wait for.
    ConsiderWaiting,
    /// The parties at these positions meet at this time.
    Meet(Vec<usize>, Time),
    /// The party at this position leaves at this time.
    Depart(usize, Time),
}

/// The next step, or none until a message or a timer comes. `backlog` is the earliest moment there.
pub(super) fn next(
    parties: &[Party],
    backlog: Option<Time>,
    clock: Time,
    context: &Context,
) -> Option<Action> {
    let undecided = parties.iter().filter(|party| party.is_undecided()).map(|party| party.ready).min();
    let due = parties.iter().enumerate().filter_map(|(index, party)| Some((party.due(clock)?, index))).min();
    let due = due.filter(|&(time, _)| undecided.is_none_or(|ready| time - ready <= TOLERANCE));

    let moment = due.map(|(time, _)| time).or(undecided);
    let is_next = |time: Time| time - clock <= TOLERANCE && moment.is_none_or(|it| it - time > TOLERANCE);
    if backlog.is_some_and(is_next) && parties.iter().all(|party| party.poll().is_none()) {
        return Some(Action::Recall);
    }
    moment?;
    let stale = stale(parties, due.map(|(time, _)| time), context.solvers.traffic());
    if !stale.is_empty() {
        return Some(Action::Revise(stale));
    }
    let Some((time, index)) = due else { return Some(Action::ConsiderWaiting) };
    Some(match attending(parties, index, time, &context.rules, context.max_pods) {
        Some(attending) => Action::Meet(attending, time),
        None => Action::Depart(index, time),
    })
}

/// Those with a plan from before the last change in traffic: among all who are here at `time`, or
/// else among the undecided.
fn stale(parties: &[Party], time: Option<Time>, traffic: &Traffic) -> Vec<(usize, Time)> {
    if !traffic.changes() {
        return Vec::new();
    }
    let stale_at = |(index, party): (usize, &Party)| {
        let concerned = time.map_or(party.is_undecided(), |time| party.is_here_at(time));
        let time = time.map_or(party.ready, |time| time.max(party.ready));
        (concerned && party.checked.is_none_or(|checked| checked < traffic.period(time)))
            .then_some((index, time))
    };
    parties.iter().enumerate().filter_map(stale_at).collect()
}
