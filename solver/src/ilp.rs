//! The published method: its integer program alone, and a repair of the rules that this leaves out.

use std::collections::BTreeSet;
use std::time::Duration;

use platoon_model::EdgeId;

use crate::exact::area::Area;
use crate::exact::dual::Dual;
use crate::exact::program;
use crate::goal::Precision;
use crate::limit::{Effort, Limit};
use crate::local_search::LocalSearch;
use crate::overlap::overlap;
use crate::problem::{Problem, cheaper};
use crate::route::Router;
use crate::solution::{Incumbent, Solution};
use crate::tree::Tree;

/// About the least time that the program takes for each link. Its solver looks at the clock too
/// seldom to be started with less.
const TIME_PER_LINK: Duration = Duration::from_micros(30);

/// Past this many links the program's solver takes seconds.
const MAX_LINKS: usize = 3_000;

/// The program's plan, or `start` where that is cheaper or the program is not solved in time.
pub(crate) fn ilp(
    problem: &Problem<'_>,
    start: Solution,
    router: &mut Router,
    limit: Limit<'_>,
) -> Incumbent {
    let mut incumbent = Incumbent::new(problem, start);
    let effort = Effort::new(limit);
    let published = problem.published();
    if incumbent.best.cost == 0.0 {
        return incumbent;
    }
    let Some(area) = Area::around(&published, incumbent.best.cost, &mut router.distances, &effort) else {
        return incumbent;
    };
    let area = presolve(&published, area, &incumbent.best, router, &effort);
    // Its solver counts no work, so under such a limit the model's size has to stand for that.
    effort.spend(area.links.len().saturating_pow(2).saturating_mul(10));
    let time = effort.time_left();
    if effort.is_over() || time.is_some_and(|time| time < TIME_PER_LINK * area.links.len() as u32) {
        return incumbent;
    }
    let Some(flows) = program::solve(&published, &area, incumbent.best.cost, time) else { return incumbent };
    incumbent.bound = incumbent.bound.max(flows.bound.unwrap_or(0.0));

    let edges = |arcs: &Vec<u32>| arcs.iter().flat_map(|&arc| area.edges(arc)).copied().collect();
    let routes: Vec<Vec<EdgeId>> = flows.routes.iter().map(edges).collect();
    let broken = broken_rules(problem, &routes);
    // Routes that part and rejoin can often be drawn into one tree at no cost.
    let drawn = (!broken.is_empty()).then(|| area.shortest_tree(flows.routes.iter().flatten().copied()));
    let uncapped = problem.uncapped();
    let mut local_search =
        LocalSearch { router, effort: &Effort::new(if time.is_some() { limit } else { Limit::None }) };
    for routes in drawn.iter().chain([&routes]) {
        let tree = overlap(&uncapped, Tree::paths(problem, routes));
        if let Some(plan) = local_search
            .repair(problem, tree, Vec::new())
            .filter(|plan| !cheaper(incumbent.best.cost, plan.cost))
        {
            incumbent.best = plan;
        }
    }
    incumbent.repaired = broken;
    incumbent
}

/// Strikes from a large area the links that no optimum of the program uses.
fn presolve(
    published: &Problem<'_>,
    area: Area,
    start: &Solution,
    router: &mut Router,
    effort: &Effort<'_>,
) -> Area {
    const ROUNDS: usize = 6;
    const STEPS: usize = 8;
    if area.links.len() <= MAX_LINKS {
        return area;
    }
    let known = LocalSearch { router, effort }.descend(published, start.clone(), Precision::Exact).cost;
    let mut dual = Dual::new(published, area, effort);
    for step in 1..=ROUNDS * STEPS {
        let mut reduced = dual.weights.clone();
        let Some(value) = dual.evaluate(Some(&mut reduced)).filter(|_| dual.area.links.len() > MAX_LINKS)
        else {
            break;
        };
        let gap = (known - value).max(0.0) + 1e-9 * known;
        if step % STEPS == 0 {
            dual.reduce(&reduced, gap);
        }
        dual.step(gap, gap);
    }
    dual.area
}

/// The rules that break if all pods that have come the same way drive on together.
fn broken_rules(problem: &Problem<'_>, routes: &[Vec<EdgeId>]) -> Vec<String> {
    let mut tree = Tree::new(problem.origin);
    Tree::paths(problem, routes).for_each(|path| tree.overlay(&path));
    let loads = tree.loads(problem);
    let pod = |trip: usize| problem.trips[trip].pod;
    let mut broken = Vec::new();

    let mut driven = BTreeSet::new();
    let again =
        tree.steps[1..].iter().find(|step| step.street.tariff.shared > 0.0 && !driven.insert(step.edge));
    broken.extend(again.map(|step| format!("pods that have parted share edge {}", step.edge.0)));
    for platoon in tree.platoons(problem) {
        if platoon.ends.len() > problem.max_size {
            broken.push(format!(
                "{} pods leave together; max_platoon_size is {}",
                platoon.ends.len(),
                problem.max_size
            ));
        }
        for a in platoon.trips() {
            if let Some(b) = platoon.trips().find(|&b| a < b && !problem.are_compatible(a, b)) {
                let (a, b) = (pod(a), pod(b));
                let avoids = a.avoid.contains(&b.provider) || b.avoid.contains(&a.provider);
                let cause = if avoids { "one avoids the other's provider" } else { "no speed suits both" };
                broken.push(format!("pods {:?} and {:?} leave together, but {cause}", a.id, b.id));
            }
        }
    }
    for (trip, end) in tree.over_limit(problem, &loads) {
        let (used, limits) = (loads.steps[end].used, problem.trips[trip].limits_if(loads.shares(end)));
        let id = &pod(trip).id;
        if used.price > limits.price {
            // Costs in two parts are money, where cents matter.
            let decimals = if problem.tariffs.has_own { 4 } else { 2 };
            broken.push(format!(
                "pod {id:?} pays {:.decimals$}; it allows {:.decimals$}",
                used.price, limits.price
            ));
        }
        if used.time_s > limits.time_s {
            broken.push(format!(
                "pod {id:?} takes {:.1} s at its platoon's speed; it has {:.1} s",
                used.time_s, limits.time_s
            ));
        }
    }
    broken
}
