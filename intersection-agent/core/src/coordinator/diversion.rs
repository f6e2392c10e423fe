//! Where a pod goes when a closure has cut its standing plan.

use platoon_model::units::{Time, within};
use platoon_model::{EdgeId, NodeId};
use platoon_solver::{Solver, Solvers};

use super::member::Member;

/// How many of the coming reopenings are tried for a pod that is cut off.
const MAX_REOPENINGS: usize = 32;

pub(super) enum Diversion {
    /// Its own route from here.
    Open(Vec<EdgeId>),
    /// A route over a street that will reopen, and when it can set out on it.
    Reopening(Vec<EdgeId>, Time),
    /// There is no route, or its waiting budget would not last.
    Stranded,
}

impl Diversion {
    pub(super) fn of(member: &Member, node: NodeId, time: Time, solvers: &mut Solvers) -> Self {
        if let Some(edges) = best_route(solvers.at(time), node, member, time) {
            return Self::Open(edges);
        }
        let traffic = solvers.traffic().clone();
        let reopenings = || traffic.reopenings(time).iter().copied().take(MAX_REOPENINGS);
        let way_out = reopenings().find_map(|start| best_route(solvers.at(start), node, member, start));
        let Some(edges) = way_out else { return Self::Stranded };
        std::iter::once(time)
            .chain(reopenings())
            .find(|&moment| traffic.is_open(edges[0], moment))
            .filter(|&departure| within(departure - time, member.budget_s(time).max(0.0)))
            .map_or(Self::Stranded, |departure| Self::Reopening(edges, departure))
    }
}

/// The pod's own route from here, giving up first its detour limit and then its deadline where it
/// must, but never its range.
fn best_route(solver: &mut Solver, node: NodeId, member: &Member, time: Time) -> Option<Vec<EdgeId>> {
    let strict = member.pod_at(time);
    let loose = strict.with_range(member.arrival.range_m);
    let punctual = (!member.arrival.rushed)
        .then(|| solver.own_route(node, &strict).or_else(|| solver.own_route(node, &loose)));
    punctual.flatten().or_else(|| solver.fastest_route(node, &loose)).filter(|edges| !edges.is_empty())
}
