//! Another first leg for a party, which each pod pays for out of what its meetings have saved it.
//!
//! The new route is a standing plan like any other, and counts on nobody. So a pod whose company fails
//! to come has lost a part of its reserve, and still pays no more than alone.

use platoon_model::protocol::{Assignment, Route};
use platoon_model::units::TOLERANCE;
use platoon_model::{EdgeId, Meeting, Network, NodeId, Sharing, Terms, check};

use super::tuning::TUNING;
use crate::coordinator::party::Party;

/// What a longer route takes from a pod's reserve beyond its price.
pub(super) fn fee(standing: Terms) -> f64 {
    TUNING.detour_fee * standing.tour_cost + 10.0 * TOLERANCE
}

pub(in crate::coordinator) struct Detour {
    /// In the order of the members.
    pub(in crate::coordinator) assignments: Vec<Assignment>,
    /// How much longer it takes.
    pub(super) more_s: f64,
}

impl Detour {
    /// The party with `edges` as its first leg, if the checker passes that and every reserve covers it.
    pub(in crate::coordinator) fn of(
        party: &Party,
        node: NodeId,
        edges: &[EdgeId],
        network: &Network,
        sharing: Sharing,
    ) -> Option<Self> {
        let members = &party.members;
        let mut legs = Route::to_legs(members.iter().map(|member| (&member.pod().id, &member.arrival.route)));
        let first = legs.first_mut().filter(|leg| leg.pods.len() == members.len())?;
        let has_more_streets = edges.len() > std::mem::replace(&mut first.edges, edges.to_vec()).len();
        let pods = members.iter().map(|member| member.pod_at(party.ready)).collect();
        let mut meeting = Meeting::new("", network.node(node).name.clone(), pods);
        meeting.sharing = sharing;
        let terms = check::legs(network, &meeting, &legs).ok()?;

        let mut detour = Self { assignments: Vec::new(), more_s: 0.0 };
        for ((member, route), terms) in members.iter().zip(Route::from_legs(&meeting.pods, &legs)).zip(terms)
        {
            let standing = member.arrival.route.terms(network, sharing);
            let more_m = terms.length_m - standing.length_m;
            let is_longer = more_m > TOLERANCE || (more_m > -TOLERANCE && has_more_streets);
            let mut assignment = Assignment::new(member.arrival.last_meeting.clone(), route, terms.price);
            assignment.to_reserve =
                standing.price - terms.price - if is_longer { fee(standing) } else { 0.0 };
            (member.arrival.reserve + assignment.to_reserve >= -TOLERANCE).then_some(())?;
            detour.assignments.push(assignment);
            detour.more_s = terms.time_s - standing.time_s;
        }
        Some(detour)
    }
}
