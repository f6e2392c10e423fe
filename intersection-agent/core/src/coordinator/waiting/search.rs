//! Weighs each chance of company against what it takes: the wait of whoever is there first, and any detour.

use platoon_model::EdgeId;
use platoon_model::units::TOLERANCE;
use platoon_solver::{Estimator, IntendedRoute, RouteTree};

use super::candidates::{self, Candidate};
use super::detour::Detour;
use super::group::{Valuation, WaitingGroup};
use super::tuning::TUNING;
use super::ways::{FirstLeg, Ways};
use crate::coordinator::poll::{Wait, WaitDetour};
use crate::coordinator::timetables::Timetables;

/// The ways to company that seem worth their price, best first. With no `estimator`, nobody changes route.
pub(super) fn options(
    group: &WaitingGroup<'_>,
    timetables: &Timetables,
    estimator: Option<&mut Estimator>,
) -> Vec<Wait> {
    let (mut ways, mut detours) = (Ways::new(group), None);
    if let Some(estimator) = estimator {
        let Some(leg) = FirstLeg::of(group) else { return Vec::new() };
        ways.explore(group, &leg, estimator);
        detours = Some(Detours { leg, estimator, onward: Vec::new() });
    }
    let candidates = candidates::find(group, &ways, timetables);
    if candidates.is_empty() {
        return Vec::new();
    }
    let (valuation, here) = (group.valuation(), Vec::new());
    let mut search = Search {
        group,
        valuation,
        patience_s: None,
        ways: &ways,
        detours,
        here,
        gathered: (0, 0.0),
        ahead: 0.0,
        aside: None,
    };
    candidates.chunk_by(|a, b| a.platoon() == b.platoon()).for_each(|platoon| search.judge(platoon));
    search.options()
}

/// A way to company.
struct Chance {
    /// The expected saving, less all that it takes.
    worth: f64,
    way: usize,
    wait: Wait,
}

struct Search<'a> {
    group: &'a WaitingGroup<'a>,
    valuation: Valuation,
    /// Worked out once a chance needs it.
    patience_s: Option<f64>,
    ways: &'a Ways,
    detours: Option<Detours<'a>>,
    here: Vec<Chance>,
    /// The pods and the savings of those chances so far. A wait for a later one takes them in too.
    gathered: (usize, f64),
    /// The worth of the best chance further along the standing plan, and the best chance off it.
    ahead: f64,
    aside: Option<Chance>,
}

impl Search<'_> {
    /// Notes the chance of meeting one platoon at the end of one way.
    fn judge(&mut self, platoon: &[Candidate<'_>]) {
        let (group, valuation) = (self.group, &self.valuation);
        let Candidate { way: index, at, timetable, onward, platoon_size } = platoon[0];
        let (way, is_here) = (&self.ways.all()[index], index == Ways::HERE);
        let early_s = at - way.at;
        let price = way.extra_cost + f64::max(early_s * valuation.per_s, -early_s * valuation.others_per_s);
        let (reliability, mut to_beat) = if is_here { (1.0, 0.0) } else { (TUNING.reliability, self.ahead) };
        if let Some(aside) = self.aside.as_ref().filter(|_| !way.is_planned) {
            to_beat = to_beat.max(aside.worth);
        }
        // Doubling back with the company would be no more than a drive to pass the time.
        let doubles_back = || onward.iter().any(|&id| self.ways.passes(index, group.network.edge(id).to));
        if reliability * valuation.shareable - price <= to_beat || (!way.is_planned && doubles_back()) {
            return;
        }
        let saving = match &mut self.detours {
            Some(detours) => detours.saving(group, self.ways, platoon),
            None => platoon.iter().map(|it| group.saving_on_common_streets(it.onward)).fold(0.0, f64::max),
        };
        let mut worth = reliability * saving - price;
        if worth <= to_beat + TOLERANCE
            || early_s > *self.patience_s.get_or_insert_with(|| group.patience_s()) + TOLERANCE
        {
            return;
        }
        let until = if is_here { at } else { group.party.ready + early_s.max(0.0) };
        let (pods, mut others) = (group.party.members.len(), platoon_size);
        // Those who come earlier wait too, so the chance must be worth their time as well.
        let (earlier, their_saving) = self.gathered;
        if is_here
            && group.has_room_for(earlier + others)
            && saving > price * (1.0 + earlier as f64 / pods as f64)
        {
            (others, worth) = (others + earlier, worth + their_saving);
            self.gathered = (others, their_saving + saving);
        }
        let mut wait = group.wait(until, reliability * saving, others);
        wait.saving = wait.saving.map(|each| each - way.extra_cost / pods as f64);
        wait.awaited = Some(timetable.pod.id.clone());
        let chance = Chance { worth, way: index, wait };
        match (is_here, way.is_planned) {
            (true, _) => self.here.push(chance),
            (false, true) => self.ahead = worth,
            (false, false) => self.aside = Some(chance),
        }
    }

    fn options(mut self) -> Vec<Wait> {
        let mut chances = std::mem::take(&mut self.here);
        chances.retain(|chance| chance.worth >= TUNING.min_share_of_next * self.ahead);
        let aside = self.aside.take().filter(|chance| chance.worth > self.ahead);
        chances.extend(aside.and_then(|chance| self.with_detour(chance)));
        chances.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        chances.into_iter().map(|chance| chance.wait).collect()
    }

    /// None if its detour would break a limit.
    fn with_detour(&self, mut chance: Chance) -> Option<Chance> {
        let (_, onward) = self.detours.as_ref()?.onward.iter().find(|(way, _)| *way == chance.way)?;
        let Onward { edges, more_m, .. } = onward.as_ref()?;
        let edges = [&self.ways.edges(chance.way)[..], edges].concat();
        let WaitingGroup { party, node, network, rules, .. } = *self.group;
        let detour = Detour::of(party, node, &edges, network, rules.sharing)?;
        chance.wait.detour = Some(WaitDetour { edges, more_m: *more_m, more_s: detour.more_s });
        Some(chance)
    }
}

/// What a search needs where routes may change.
struct Detours<'a> {
    leg: FirstLeg<'a>,
    estimator: &'a mut Estimator,
    /// For each way that has been tried. None where the party cannot go that way.
    onward: Vec<(usize, Option<Onward>)>,
}

/// How the party would go on from the end of a way, if nobody came.
struct Onward {
    /// To the end of its first leg.
    edges: Vec<EdgeId>,
    /// How much longer its routes would be.
    more_m: f64,
    tree: RouteTree,
}

impl Detours<'_> {
    /// What the total falls by if the party and `platoon` are planned together. Ways come in rising order.
    fn saving(&mut self, group: &WaitingGroup<'_>, ways: &Ways, platoon: &[Candidate<'_>]) -> f64 {
        let index = platoon[0].way;
        if self.onward.last().is_none_or(|(way, _)| *way != index) {
            let onward = self.go_on(group, ways, index);
            self.onward.push((index, onward));
        }
        let Some((_, Some(onward))) = self.onward.last() else { return 0.0 };
        let slack_m = |it: &Candidate<'_>| it.timetable.slack_m.unwrap_or(f64::INFINITY);
        let mut pods: Vec<_> =
            platoon.iter().map(|it| IntendedRoute { edges: it.onward, slack_m: slack_m(it) }).collect();
        let others = RouteTree::new(group.network, group.rules.sharing, ways.all()[index].node, &mut pods);
        self.estimator.joint_saving(&onward.tree, &others)
    }

    fn go_on(&mut self, group: &WaitingGroup<'_>, ways: &Ways, index: usize) -> Option<Onward> {
        let (way, leg) = (&ways.all()[index], &self.leg);
        if way.is_planned {
            let tree = leg.tree_from(way.node, &leg.edges[way.streets..], 0.0, group);
            return Some(Onward { edges: Vec::new(), more_m: 0.0, tree });
        }
        let edges = self.estimator.cheapest_route(way.node, leg.end)?;
        let length_m: f64 = edges.iter().map(|&id| group.network.edge(id).length_m).sum();
        let more_m = way.length_m + length_m - leg.length_m;
        let is_affordable = more_m <= TOLERANCE || way.extra_cost + leg.fee <= leg.reserve;
        let fits = more_m <= leg.slack_m + TOLERANCE && is_affordable;
        fits.then(|| Onward { tree: leg.tree_from(way.node, &edges, more_m, group), edges, more_m })
    }
}
