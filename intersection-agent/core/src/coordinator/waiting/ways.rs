//! Where a party could be soon, on its way to the end of its first leg.

use platoon_model::search::Queue;
use platoon_model::units::{TOLERANCE, Time};
use platoon_model::{EdgeId, NodeId};
use platoon_solver::{Estimator, IntendedRoute, RouteTree};

use super::detour;
use super::group::WaitingGroup;
use super::tuning::TUNING;

/// The streets that a whole party is to drive together. A detour replaces them, and nothing else.
pub(super) struct FirstLeg<'a> {
    pub(super) end: NodeId,
    pub(super) edges: &'a [EdgeId],
    pub(super) length_m: f64,
    speed_kmh: f64,
    /// How much longer it may become, and how much dearer for all together.
    pub(super) slack_m: f64,
    pub(super) reserve: f64,
    /// What a longer route takes from that reserve, beyond its price.
    pub(super) fee: f64,
    /// By member: the streets after it, and how much longer the route may become.
    members: Vec<(&'a [EdgeId], f64)>,
}

impl<'a> FirstLeg<'a> {
    pub(super) fn of(group: &WaitingGroup<'a>) -> Option<Self> {
        let WaitingGroup { party, network, .. } = *group;
        let (company, edges) = party.first().route.legs().next()?;
        let (mut members, mut slack_m, mut reserve) = (Vec::new(), f64::INFINITY, f64::INFINITY);
        let mut fee = 0.0;
        for member in &party.members {
            let terms = member.arrival.route.terms(network, group.rules.sharing);
            fee += detour::fee(terms);
            let its_slack_m = member.pod_at(party.ready).slack_m(terms).unwrap_or(f64::INFINITY);
            members.push((member.arrival.route.edges().get(edges.len()..)?, its_slack_m));
            (slack_m, reserve) = (slack_m.min(its_slack_m), reserve.min(member.arrival.reserve));
        }
        Some(Self {
            end: network.edge(*edges.last()?).to,
            edges,
            length_m: edges.iter().map(|&id| network.edge(id).length_m).sum(),
            speed_kmh: company.speed_kmh,
            slack_m,
            reserve: reserve * members.len() as f64,
            fee,
            members,
        })
    }

    /// The party as it would leave `node`, with `edges` to the end of this leg and routes `more_m` longer.
    pub(super) fn tree_from(
        &self,
        node: NodeId,
        edges: &[EdgeId],
        more_m: f64,
        group: &WaitingGroup<'_>,
    ) -> RouteTree {
        let routes: Vec<_> = self.members.iter().map(|(after, _)| [edges, after].concat()).collect();
        let pods = routes.iter().zip(&self.members);
        let mut pods: Vec<_> =
            pods.map(|(edges, (_, slack_m))| IntendedRoute { edges, slack_m: slack_m - more_m }).collect();
        RouteTree::new(group.network, group.rules.sharing, node, &mut pods)
    }
}

/// A short route from the party's node.
#[derive(Clone, Copy)]
pub(super) struct Way {
    /// Where it ends, and when.
    pub(super) node: NodeId,
    pub(super) at: Time,
    /// Whether the standing plan begins with it.
    pub(super) is_planned: bool,
    /// What it adds to the party's prices if nobody comes.
    pub(super) extra_cost: f64,
    pub(super) streets: usize,
    pub(super) length_m: f64,
    cost: f64,
    /// The way that it extends, and by which street.
    last: Option<(usize, EdgeId)>,
}

/// The ways that are within the party's limits and reserve. None passes a node twice.
pub(super) struct Ways(Vec<Way>);

impl Ways {
    /// The way of no streets.
    pub(super) const HERE: usize = 0;

    /// Just that way.
    pub(super) fn new(group: &WaitingGroup<'_>) -> Self {
        let (node, at, last) = (group.node, group.party.ready, None);
        let (extra_cost, streets, length_m, cost) = Default::default();
        Self(vec![Way { node, at, is_planned: true, extra_cost, streets, length_m, cost, last }])
    }

    /// Adds the others.
    pub(super) fn explore(
        &mut self,
        group: &WaitingGroup<'_>,
        leg: &FirstLeg<'_>,
        estimator: &mut Estimator,
    ) {
        let WaitingGroup { party, network, rules, .. } = *group;
        let (pods, share) = (party.members.len(), rules.sharing.share(party.members.len()));
        let cost_of = |id| pods as f64 * network.price(id, share);
        let planned_cost: f64 = leg.edges.iter().copied().map(cost_of).sum();
        let (mut found, mut queue) = (Vec::with_capacity(2 * TUNING.max_ways), Queue::default());
        found.append(&mut self.0);
        self.0.reserve(TUNING.max_ways);
        queue.push(0.0, 0);
        while let Some((_, next)) = queue.pop().filter(|_| self.0.len() < TUNING.max_ways) {
            let (index, way) = (self.0.len(), found[next as usize]);
            self.0.push(way);
            for &id in network.leaving(way.node) {
                let edge = network.edge(id);
                let mut next = Way {
                    node: edge.to,
                    at: way.at,
                    is_planned: way.is_planned && leg.edges.get(way.streets) == Some(&id),
                    extra_cost: 0.0,
                    streets: way.streets + 1,
                    length_m: way.length_m + edge.length_m,
                    cost: way.cost + cost_of(id),
                    last: Some((index, id)),
                };
                if !next.is_planned {
                    let (cost, length_m) = estimator.least(edge.to, leg.end, rules.sharing, pods);
                    next.extra_cost = next.cost + cost - planned_cost;
                    let fits = next.length_m + length_m <= leg.length_m + leg.slack_m + TOLERANCE;
                    if !(fits && next.extra_cost <= leg.reserve.max(0.0) + TOLERANCE) {
                        continue;
                    }
                }
                (next.at, _) = rules.signals.arrival(edge, way.at, leg.speed_kmh, pods);
                if next.at - party.ready > rules.announced_s()
                    || edge.to == leg.end
                    || self.passes(index, edge.to)
                {
                    continue;
                }
                let key = if next.is_planned { 0.0 } else { next.extra_cost.max(TOLERANCE) };
                queue.push(key, found.len() as u32);
                found.push(next);
            }
        }
    }

    pub(super) fn all(&self) -> &[Way] {
        &self.0
    }

    /// A way, and all that it extends.
    fn back_from(&self, index: usize) -> impl Iterator<Item = &Way> {
        std::iter::successors(Some(&self.0[index]), |way| way.last.map(|(before, _)| &self.0[before]))
    }

    pub(super) fn passes(&self, index: usize, node: NodeId) -> bool {
        self.back_from(index).any(|way| way.node == node)
    }

    pub(super) fn edges(&self, index: usize) -> Vec<EdgeId> {
        let mut edges: Vec<_> = self.back_from(index).filter_map(|way| Some(way.last?.1)).collect();
        edges.reverse();
        edges
    }
}
