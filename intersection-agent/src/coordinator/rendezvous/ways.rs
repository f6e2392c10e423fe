//! Where a party could be soon, on its way to the end of its first leg.

use platoon_common::search::Queue;
use platoon_common::units::{TOLERANCE, Time};
use platoon_common::{EdgeId, NodeId, Terms};
use platoon_solver::{Estimator, Group, Itinerary};

use super::detour;
use crate::coordinator::waiting::Waiter;

/// How many ways are looked at, those that add least to the price first.
const MAX_WAYS: usize = 24;

/// The streets that a whole party is to drive together. A detour replaces them, and nothing else.
pub(super) struct FirstLeg<'a> {
    pub(super) start: NodeId,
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
    members: Vec<(Vec<EdgeId>, f64)>,
}

impl<'a> FirstLeg<'a> {
    /// `terms` are those of the members' standing plans.
    pub(super) fn of(waiter: &Waiter<'a>, start: NodeId, terms: &[Terms]) -> Option<Self> {
        let Waiter { party, network, .. } = *waiter;
        let (stage, edges) = party.first().route.legs().next()?;
        let (mut members, mut slack_m, mut reserve) = (Vec::new(), f64::INFINITY, f64::INFINITY);
        for (member, &terms) in party.members.iter().zip(terms) {
            let its_slack_m = member.pod_at(party.ready).slack_m(terms).unwrap_or(f64::INFINITY);
            let after = member.arrival.route.legs().skip(1).flat_map(|(_, edges)| edges);
            members.push((after.copied().collect(), its_slack_m));
            (slack_m, reserve) = (slack_m.min(its_slack_m), reserve.min(member.arrival.reserve));
        }
        Some(Self {
            start,
            end: network.edge(*edges.last()?).to,
            edges,
            length_m: edges.iter().map(|&id| network.edge(id).length_m).sum(),
            speed_kmh: stage.speed_kmh,
            slack_m,
            reserve: reserve * members.len() as f64,
            fee: terms.iter().map(|&terms| detour::fee(terms)).sum(),
            members,
        })
    }

    /// The party as it would leave `node`, with `edges` to the end of this leg and routes `more_m` longer.
    pub(super) fn group_from(
        &self,
        node: NodeId,
        edges: &[EdgeId],
        more_m: f64,
        waiter: &Waiter<'_>,
    ) -> Group {
        let routes: Vec<_> = self.members.iter().map(|(after, _)| [edges, after].concat()).collect();
        let pods = routes.iter().zip(&self.members);
        let mut pods: Vec<_> =
            pods.map(|(edges, (_, slack_m))| Itinerary { edges, slack_m: slack_m - more_m }).collect();
        Group::new(waiter.network, waiter.rules.sharing, node, &mut pods)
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

    pub(super) fn new(waiter: &Waiter<'_>, leg: &FirstLeg<'_>, estimator: &mut Estimator) -> Self {
        let Waiter { party, network, rules, .. } = *waiter;
        let pods = party.members.len();
        let cost_of = |id| pods as f64 * network.price(id, rules.sharing.share(pods));
        let planned_cost: f64 = leg.edges.iter().copied().map(cost_of).sum();
        let here = Way {
            node: leg.start,
            at: party.ready,
            is_planned: true,
            extra_cost: 0.0,
            streets: 0,
            length_m: 0.0,
            cost: 0.0,
            last: None,
        };
        let (mut ways, mut found, mut queue) = (Self(Vec::new()), vec![here], Queue::default());
        queue.push(0.0, 0);
        while let Some((_, next)) = queue.pop().filter(|_| ways.0.len() < MAX_WAYS) {
            let (index, way) = (ways.0.len(), found[next as usize]);
            ways.0.push(way);
            for &id in network.leaving(way.node) {
                let edge = network.edge(id);
                let (at, _) = rules.signals.arrival(edge, way.at, leg.speed_kmh, pods);
                if at - party.ready > rules.announced_s() || edge.to == leg.end || ways.passes(index, edge.to)
                {
                    continue;
                }
                let mut next = Way {
                    node: edge.to,
                    at,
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
                let key = if next.is_planned { 0.0 } else { next.extra_cost.max(TOLERANCE) };
                queue.push(key, found.len() as u32);
                found.push(next);
            }
        }
        ways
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
