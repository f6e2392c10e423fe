//! What becomes of a party when the traffic has changed under its standing plan.

use platoon_common::protocol::{Assignment, Route, ToPod};
use platoon_common::units::{Time, within};
use platoon_common::{EdgeId, Method, NodeId};
use platoon_solver::Solver;

use super::party::{Company, Member, Party, Stand};
use super::{Context, Junction, hold};

impl Junction {
    /// A plan that can still be driven stays the fallback, at its new price, and the solver gets to
    /// improve on it. Otherwise each pod falls back on a route of its own, and they meet anew.
    pub(super) fn replan_for_traffic(&mut self, mut party: Party, time: Time, context: &mut Context) {
        let period = context.traffic.period(time);
        let open =
            party.members.iter().all(|member| member.arrival.route.is_open(context.traffic.network(period)));
        if open && (context.rules.method == Method::Optimal || party.first().rushed) {
            party.company = if party.first().rushed { Company::Solitary } else { Company::Replan };
            (party.ready, party.stand, party.checked) = (time, Stand::Undecided, Some(period));
            return self.parties.push(party);
        }
        for member in party.members {
            match best_route(context.solvers.get(period), self.node, &member, time) {
                Some(edges) => drop(self.reroute(member, edges, time, context)),
                None => self.detain(member, time, context),
            }
        }
    }

    fn reroute(
        &mut self,
        mut member: Member,
        edges: Vec<EdgeId>,
        time: Time,
        context: &mut Context,
    ) -> &mut Party {
        let route = Route::alone(&member.arrival.pod, edges);
        let price = route.terms(context.traffic.at(time), context.rules.sharing).price;
        member.tell(
            time,
            ToPod::Assignment(Assignment::new(None, route.clone(), price)),
            &mut context.outbox,
        );
        member.arrival.route = route;
        member.arrival.last_meeting = None;
        Party::admit(&mut self.parties, member, time, context.traffic.period(time))
    }

    /// A pod that is cut off for now heads for the street that will reopen, and stands before it
    /// if its waiting budget lasts that long.
    fn detain(&mut self, member: Member, time: Time, context: &mut Context) {
        let (traffic, node) = (context.traffic, self.node);
        let later = || traffic.after(traffic.period(time));
        let way_out =
            later().find_map(|(period, start)| best_route(context.solvers.get(period), node, &member, start));
        let departure = way_out.and_then(|edges| {
            let mut moments = std::iter::once(time).chain(later().map(|(_, start)| start));
            let departure = moments.find(|&moment| traffic.at(moment).is_open(edges[0]))?;
            within(departure - time, member.budget_s(time).max(0.0)).then_some((edges, departure))
        });
        let Some((edges, departure)) = departure else {
            self.lookout.forget(&member.arrival.pod.provider, &member.arrival.pod.id);
            return member.tell(time, ToPod::Strand, &mut context.outbox);
        };
        let party = self.reroute(member, edges, time, context);
        party.company = Company::Solitary;
        if departure > time {
            hold(node, party, departure, None, context);
        }
    }
}

/// The pod's own route from here, giving up first its detour limit and then its deadline where it
/// must, but never its range.
fn best_route(solver: &mut Solver, node: NodeId, member: &Member, time: Time) -> Option<Vec<EdgeId>> {
    let strict = member.pod_at(time);
    let mut loose = strict.clone();
    loose.max_length_m = member.arrival.range_m;
    let punctual = (!member.arrival.rushed)
        .then(|| solver.own_route(node, &strict).or_else(|| solver.own_route(node, &loose)));
    punctual.flatten().or_else(|| solver.fastest_route(node, &loose)).filter(|edges| !edges.is_empty())
}
