//! The policy `rendezvous`: a party may wait here for any pod that is coming, or drive to meet one nearby.
//!
//! Each chance is judged by what a meeting would save, less what it takes of the waiting budget and of
//! the reserve. Nothing is booked: the others learn of a detour from its announcements, and decide for
//! themselves.

mod company;
mod detour;
mod ways;

use platoon_common::protocol::Announcement;
use platoon_common::units::TOLERANCE;
use platoon_common::{EdgeId, Limits, NodeId, Terms};
use platoon_solver::{Estimator, Group};

use super::expected::ExpectedArrivals;
use super::poll::{Wait, WaitDetour};
use super::waiting::Waiter;
use company::{Sighting, sightings};
pub(super) use detour::Detour;
use ways::{FirstLeg, Ways};

/// A lone pod with a minute to go spends its whole waiting budget only to save this share of what it
/// could still share.
const BUDGET_WORTH: f64 = 0.2;
/// The part of a saving that counts where the meeting is at another node, since plans may change.
const RELIABILITY: f64 = 0.9;
/// A party does not wait here for less than this share of what it expects further along its route.
const MIN_SHARE_OF_NEXT: f64 = 0.6;

/// The ways to company that seem worth their price, best first.
pub(super) fn options(
    waiter: &Waiter<'_>,
    expected: &ExpectedArrivals,
    node: NodeId,
    estimator: &mut Estimator,
) -> Vec<Wait> {
    let strangers: Vec<&Announcement> = expected.announced().filter(|other| waiter.may_join(other)).collect();
    if strangers.is_empty() {
        return Vec::new();
    }
    let terms = waiter.standing_terms();
    let Some(leg) = FirstLeg::of(waiter, node, &terms) else { return Vec::new() };
    let ways = Ways::new(waiter, &leg, estimator);
    let sightings = sightings(waiter, strangers, &ways);
    let mut search = Search::new(waiter, &leg, &ways, &terms, estimator);
    let together = |a: &Sighting<'_>, b: &Sighting<'_>| a.node == b.node && b.at - a.at <= TOLERANCE;
    sightings.chunk_by(together).for_each(|company| search.judge(company));
    search.options()
}

/// A way to company.
struct Chance {
    /// The expected saving, less all that it takes.
    worth: f64,
    way: usize,
    wait: Wait,
}

/// How the party would go on from the end of a way, if nobody came.
struct Onward {
    /// To the end of its first leg.
    edges: Vec<EdgeId>,
    /// How much longer its routes would be in all.
    more_m: f64,
    group: Group,
}

struct Search<'a> {
    waiter: &'a Waiter<'a>,
    leg: &'a FirstLeg<'a>,
    ways: &'a Ways,
    estimator: &'a mut Estimator,
    /// How long the party can still stand, by its budgets and by its deadlines.
    patience_s: f64,
    /// What its streets cost whatever their company, which is the most that company can save it.
    shareable: f64,
    /// What a second of waiting takes from the party, and from others who wait for it.
    per_s: f64,
    others_per_s: f64,
    /// By way, once it is needed. None where the party cannot go that way.
    onward: Vec<Option<Option<Onward>>>,
    here: Vec<Chance>,
    /// The worth of the best chance further along its standing plan.
    ahead: f64,
    aside: Option<Chance>,
}

impl<'a> Search<'a> {
    fn new(
        waiter: &'a Waiter<'a>,
        leg: &'a FirstLeg<'a>,
        ways: &'a Ways,
        terms: &[Terms],
        estimator: &'a mut Estimator,
    ) -> Self {
        let members = &waiter.party.members;
        let standing = leg.group_from(leg.start, leg.edges, 0.0, waiter);
        let (shareable, pods) = (standing.fixed_cost(), members.len() as f64);
        let budgets = members.iter().map(|member| member.arrival.wait_left_s + member.arrival.waited_s);
        let budget_s = budgets.fold(f64::INFINITY, f64::min).max(TOLERANCE);
        // The longer the way and the more pods, the more chances the budget could be kept for. The
        // roots are fitted to runs on Berlin-Tiergarten, where the saving hardly depends on them.
        let whole_budget = BUDGET_WORTH * (terms[0].time_s / 60.0).sqrt().sqrt() * shareable;
        let mut onward: Vec<_> = ways.all().iter().map(|_| None).collect();
        onward[Ways::HERE] = Some(Some(Onward { edges: Vec::new(), more_m: 0.0, group: standing }));
        Self {
            waiter,
            leg,
            ways,
            estimator,
            patience_s: (waiter.latest(terms) - waiter.party.ready).max(0.0),
            shareable,
            per_s: whole_budget * pods.sqrt() / budget_s + waiter.standing_per_s * pods,
            others_per_s: whole_budget / Limits::DEFAULT_WAIT_S + waiter.standing_per_s,
            onward,
            here: Vec::new(),
            ahead: 0.0,
            aside: None,
        }
    }

    /// Notes the chances of meeting pods that are at one node at one time.
    fn judge(&mut self, company: &[Sighting<'_>]) {
        let (waiter, Sighting { node, at, .. }) = (self.waiter, company[0]);
        let pods = waiter.party.members.len();
        let their_patience_s = company.iter().map(|it| it.pod.wait_left_s).fold(f64::INFINITY, f64::min);
        let mut others = None;
        for (index, way) in self.ways.all().iter().enumerate().filter(|(_, way)| way.node == node) {
            let (early_s, is_here) = (at - way.at, index == Ways::HERE);
            let most_late_s = if is_here { -TOLERANCE } else { their_patience_s };
            if early_s > self.patience_s + TOLERANCE || -early_s >= most_late_s + TOLERANCE / 2.0 {
                continue;
            }
            let reliability = if is_here { 1.0 } else { RELIABILITY };
            let price = way.extra_cost + f64::max(early_s * self.per_s, -early_s * self.others_per_s);
            let to_beat = if is_here { 0.0 } else { self.ahead };
            let to_beat =
                self.aside.iter().filter(|_| !way.is_planned).fold(to_beat, |a, it| a.max(it.worth));
            // Doubling back with the company would be no more than a drive to pass the time.
            let doubles_back =
                || company[0].onward.iter().any(|&id| self.ways.passes(index, waiter.network.edge(id).to));
            if reliability * self.shareable - price <= to_beat || (!way.is_planned && doubles_back()) {
                continue;
            }
            let onward = self.onward[index]
                .get_or_insert_with(|| onward(waiter, self.leg, self.ways, index, self.estimator));
            let Some(onward) = onward else { continue };
            let others = others.get_or_insert_with(|| company::group(company, waiter));
            let saving = reliability * self.estimator.joint_saving(&onward.group, others);
            let worth = saving - price;
            if worth <= to_beat + TOLERANCE {
                continue;
            }
            // On a street that all share, this is the party's part of the saving.
            let part = company.len() as f64 / (company.len() + pods) as f64;
            let savings = Some(vec![(part * saving - way.extra_cost) / pods as f64; pods]);
            let (until, awaited) =
                (waiter.party.ready + early_s.max(0.0), Some(company[0].pod.pod.id.clone()));
            let wait = Wait { until: if is_here { at } else { until }, awaited, savings, detour: None };
            let chance = Chance { worth, way: index, wait };
            match (is_here, way.is_planned) {
                (true, _) => self.here.push(chance),
                (false, true) => self.ahead = worth,
                (false, false) => self.aside = Some(chance),
            }
        }
    }

    fn options(mut self) -> Vec<Wait> {
        let mut chances = std::mem::take(&mut self.here);
        chances.retain(|chance| chance.worth >= MIN_SHARE_OF_NEXT * self.ahead);
        let aside = self.aside.take().filter(|chance| chance.worth > self.ahead);
        chances.extend(aside.and_then(|chance| self.with_detour(chance)));
        chances.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        chances.into_iter().map(|chance| chance.wait).collect()
    }

    /// None if its detour would break a limit.
    fn with_detour(&self, mut chance: Chance) -> Option<Chance> {
        let onward = self.onward[chance.way].as_ref()?.as_ref()?;
        let mut edges = self.ways.edges(chance.way);
        edges.extend(&onward.edges);
        let Waiter { party, network, rules, .. } = self.waiter;
        let detour = Detour::of(party, self.leg.start, &edges, network, rules.sharing)?;
        chance.wait.detour = Some(WaitDetour { edges, more_m: onward.more_m, more_s: detour.more_s });
        Some(chance)
    }
}

fn onward(
    waiter: &Waiter<'_>,
    leg: &FirstLeg<'_>,
    ways: &Ways,
    index: usize,
    estimator: &mut Estimator,
) -> Option<Onward> {
    let way = &ways.all()[index];
    let edges = match way.is_planned {
        true => leg.edges[way.streets..].to_vec(),
        false => estimator.cheapest_route(way.node, leg.end)?,
    };
    let length_m: f64 = edges.iter().map(|&id| waiter.network.edge(id).length_m).sum();
    let more_m = if way.is_planned { 0.0 } else { way.length_m + length_m - leg.length_m };
    let is_affordable = way.is_planned || more_m <= TOLERANCE || way.extra_cost + leg.fee <= leg.reserve;
    (more_m <= leg.slack_m + TOLERANCE && is_affordable).then(|| Onward {
        group: leg.group_from(way.node, &edges, more_m, waiter),
        edges,
        more_m,
    })
}
