//! The standing plans of outside clients, whose word cannot be taken for them.

use std::collections::BTreeMap;

use platoon_model::protocol::Route;
use platoon_model::{Meeting, Network, NodeId, PodId, check};
use platoon_solver::Solver;

use super::member::{Member, MemberKind};

/// Gives each client among `members` a standing plan: its claim where that holds, and else its own
/// route. Takes out and returns those that have no route within their limits.
pub(super) fn verify(
    meeting: &Meeting,
    node: NodeId,
    members: &mut Vec<Member>,
    solver: &mut Solver,
) -> Vec<Member> {
    let mut platoons = BTreeMap::<_, Vec<_>>::new();
    for member in members.iter().filter(|member| member.kind != MemberKind::Agent) {
        platoons.entry(member.arrival.route.company()).or_default().push(member);
    }
    let sound: Vec<Vec<PodId>> = platoons
        .into_iter()
        .filter(|(company, claimants)| !company.is_empty() && holds(meeting, claimants, solver.network()))
        .map(|(company, _)| company.to_vec())
        .collect();

    let is_unroutable = |member: &mut Member| {
        if member.kind == MemberKind::Agent {
            return false;
        }
        let arrival = &mut member.arrival;
        let Some(edges) = solver.own_route(node, &arrival.pod) else { return true };
        let own = Route::alone(&arrival.pod, edges);
        arrival.pod.fix_detour(own.terms(solver.network(), meeting.sharing).length_m);
        match sound.iter().find(|company| *company == arrival.route.company()) {
            Some(company) => arrival.came_with = company[0].clone(),
            None => arrival.route = own,
        }
        false
    };
    members.extract_if(.., is_unroutable).collect()
}

/// Whether these are all of a platoon, and their routes make up one plan that keeps the rules.
fn holds(meeting: &Meeting, claimants: &[&Member], network: &Network) -> bool {
    let mut meeting = meeting.clone();
    meeting.pods = claimants.iter().map(|member| member.pod().clone()).collect();
    let routes: Vec<Route> = claimants.iter().map(|member| member.arrival.route.clone()).collect();
    check::routes(network, &meeting, &routes).is_ok()
}
