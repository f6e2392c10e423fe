//! The standing plans of pods whose word cannot be taken for them.

use std::collections::BTreeMap;

use platoon_common::protocol::Route;
use platoon_common::units::tighter;
use platoon_common::{Meeting, Network, NodeId, check};
use platoon_solver::Solver;

use super::guest::Guest;
use crate::talks::Seat;

/// A seat for each guest at `meeting`, or none for one that has no route within its limits.
pub(super) fn seat(
    meeting: &Meeting,
    node: NodeId,
    guests: &[Guest],
    solver: &mut Solver,
) -> Vec<Option<Seat>> {
    let mut platoons = BTreeMap::<_, Vec<_>>::new();
    for guest in guests {
        if let Some(claim) = &guest.claim {
            platoons.entry(&claim.stages()[0].pods).or_default().push((guest, claim));
        }
    }
    platoons.retain(|_, members| stands(meeting, members, solver.network()));

    let seat = |guest: &Guest| {
        let mut pod = guest.pod.clone();
        let own = solver.own_route(node, &pod)?;
        let length_m: f64 = own.iter().map(|&edge| solver.network().edge(edge).length_m).sum();
        let detour_m =
            pod.max_detour.take().map(|factor| factor * length_m).filter(|limit| limit.is_finite());
        pod.max_length_m = tighter(pod.max_length_m, detour_m);
        Some(match guest.claim.as_ref().filter(|claim| platoons.contains_key(&claim.stages()[0].pods)) {
            Some(claim) => {
                Seat { came_with: claim.stages()[0].pods[0].clone(), standing: claim.clone(), pod }
            }
            None => Seat { came_with: pod.id.clone(), standing: Route::alone(&pod, own), pod },
        })
    };
    guests.iter().map(seat).collect()
}

/// Whether these are all of a platoon, and their routes make up one plan that keeps the rules.
fn stands(meeting: &Meeting, members: &[(&Guest, &Route)], network: &Network) -> bool {
    let mut meeting = meeting.clone();
    meeting.pods = members.iter().map(|(guest, _)| guest.pod.clone()).collect();
    let routes: Vec<Route> = members.iter().map(|&(_, route)| route.clone()).collect();
    check::routes(network, &meeting, &routes).is_ok()
}
