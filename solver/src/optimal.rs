//! The search for the cheapest plan: find a good one, bound it, and close the gap.

use std::time::Duration;

use crate::exact::area::Area;
use crate::exact::dual::Dual;
use crate::exact::program;
use crate::exact::search::{self, Search};
use crate::goal::Precision;
use crate::limit::{Effort, Limit};
use crate::local_search::{LocalSearch, Random};
use crate::overlap::overlap;
use crate::problem::{Problem, cheaper, cutoff};
use crate::resources::Resources;
use crate::route::Router;
use crate::solution::{Incumbent, Solution};
use crate::tree::Tree;

/// From this many trips on, the bound takes so long that a better plan should come first.
const MANY_TRIPS: usize = 12;
const STEPS_PER_ROUND: usize = 5;
/// A round that closes less of the gap has stalled, and the steps shrink.
const MIN_PROGRESS: f64 = 0.05;
const SHRINK: f64 = 0.7;
const MAX_STALLS: usize = 25;
/// With a wider gap, a reduction drops too few links to repay its work.
const MAX_GAP_TO_REDUCE: f64 = 0.15;
/// The least work on a plan that cannot be proven, before the search gives up: about a second.
const MIN_RUIN_WORK: u64 = 50_000_000;

/// The most links on which the integer program is worth a try, and how long it gets.
const PROGRAM_LINKS: usize = 5_000;
const PROGRAM_TIME: std::ops::Range<Duration> = Duration::from_millis(500)..Duration::from_secs(10);

/// One meeting's search. Its steps give `None` once there is no reason or no time to go on.
struct Run<'a> {
    problem: &'a Problem<'a>,
    uncapped: Problem<'a>,
    effort: &'a Effort<'a>,
    local_search: LocalSearch<'a>,
    incumbent: Incumbent,
    /// The totals of the trees that the Lagrangian heuristic has given, so that none is improved twice.
    tried: Vec<f64>,
    /// The total of the cheapest tree seen, whatever its prices.
    least_uncapped: f64,
    /// By trip: the limits that the exact search has had to enforce.
    enforced: Vec<Resources>,
    /// The work that has gone into finding plans, and into the exact search.
    plan_work: u64,
    search_work: u64,
    random: Random,
}

/// The best plan found from `start`, and a lower bound.
pub(crate) fn optimal(
    problem: &Problem<'_>,
    start: Solution,
    router: &mut Router,
    limit: Limit<'_>,
) -> Incumbent {
    let effort = Effort::new(limit);
    let is_hurried = router.is_hurried(limit);
    let mut run = Run::new(problem, start, router, &effort);
    if is_hurried {
        run.descend(Precision::Hurried);
    } else {
        run.close_gap();
    }
    run.incumbent
}

impl<'a> Run<'a> {
    fn new(
        problem: &'a Problem<'a>,
        start: Solution,
        router: &'a mut Router,
        effort: &'a Effort<'a>,
    ) -> Self {
        Self {
            problem,
            uncapped: problem.uncapped(),
            effort,
            local_search: LocalSearch { router, effort },
            incumbent: Incumbent::new(problem, start),
            tried: Vec::new(),
            least_uncapped: f64::INFINITY,
            enforced: vec![Resources::UNLIMITED; problem.trips.len()],
            plan_work: 0,
            search_work: 0,
            random: Random::default(),
        }
    }

    fn go_on(&self) -> Option<()> {
        (cheaper(self.incumbent.bound, self.incumbent.best.cost) && !self.effort.is_over()).then_some(())
    }

    /// Notes that no plan that is cheaper than the best costs less than `bound`.
    fn raise(&mut self, bound: f64) -> Option<()> {
        self.incumbent.bound = self.incumbent.bound.max(bound);
        self.go_on()
    }

    fn offer(&mut self, plan: Solution) -> Option<()> {
        if plan.cost < self.incumbent.best.cost {
            self.incumbent.best = plan;
        }
        self.go_on()
    }

    fn gap(&self) -> f64 {
        self.incumbent.best.cost - self.incumbent.bound
    }

    fn descend(&mut self, precision: Precision) -> Option<()> {
        self.go_on()?;
        self.incumbent.best = self.local_search.descend(self.problem, self.incumbent.best.clone(), precision);
        Some(())
    }

    fn close_gap(&mut self) -> Option<()> {
        self.descend(Precision::Heuristic)?;
        self.descend(Precision::Exact)?;
        if self.problem.trips.len() >= MANY_TRIPS {
            self.improve(self.incumbent.best.tree.clone());
        }
        self.plan_work = self.effort.spent();
        self.go_on()?;
        // An area takes work of about the square of the plan's steps, and is no use without some left for the bound.
        // Where each pod pays for its own detour, the local search seldom misses a plan, so it must be cheaper still.
        let per_pair = if self.problem.tariffs.has_own { 200 } else { 32 };
        self.effort.allows(per_pair * (self.incumbent.best.tree.steps.len() as u64).pow(2)).then_some(())?;
        let distances = &mut self.local_search.router.distances;
        if let Some(area) = Area::around(self.problem, self.incumbent.best.cost, distances, self.effort) {
            let mut dual = Dual::new(self.problem, area, self.effort);
            let reduced = self.ascend(&mut dual)?;
            self.ruin_and_recreate(self.effort.spent() / 2)?;
            self.search(&dual, &reduced, u64::MAX)?;
            self.program(&dual.area)?;
        }
        self.ruin_and_recreate(self.effort.spent().max(MIN_RUIN_WORK))
    }

    /// Raises the bound until it stalls for good, and gives the last reduced weights. Each round
    /// also tries for a better plan and narrows the area, and some try the exact search.
    fn ascend(&mut self, dual: &mut Dual<'_>) -> Option<Vec<f64>> {
        let trips = self.problem.trips.len();
        let (mut step_size, mut stalls) = (1.0, 0);
        loop {
            let before = self.incumbent.bound;
            for _ in 1..STEPS_PER_ROUND {
                let value = dual.evaluate(None)?;
                self.raise(value)?;
                dual.step(step_size * (self.incumbent.best.cost - value), self.gap());
            }
            let mut reduced = dual.weights.clone();
            let value = dual.evaluate(Some(&mut reduced))?;
            self.raise(value)?;
            if self.incumbent.bound - before < MIN_PROGRESS * (self.incumbent.best.cost - before) {
                (step_size, stalls) = (step_size * SHRINK, stalls + 1);
            }
            self.lagrangian_heuristic(dual)?;
            if stalls >= MAX_STALLS.min(2 * trips) {
                return Some(reduced);
            }
            // The more trips, the more the search needs a tight bound.
            if 3 * stalls + 6 >= trips && self.effort.spent() > 3 * self.search_work {
                self.search(dual, &reduced, 2 * self.effort.spent())?;
            }
            let gap = self.incumbent.best.cost - value;
            if gap < MAX_GAP_TO_REDUCE * self.incumbent.best.cost {
                dual.reduce(&reduced, gap);
            }
            dual.step(step_size * gap, self.gap());
        }
    }

    /// Makes a plan of the arcs that recent lightest paths took, while finding plans has had under a
    /// third of the work.
    fn lagrangian_heuristic(&mut self, dual: &mut Dual<'_>) -> Option<()> {
        let spent = self.effort.spent();
        if 3 * self.plan_work < spent
            && let Some(arcs) = dual.primal_arcs()
        {
            let tree = self.draw(&dual.area, arcs.into_iter());
            let cost = tree.loads(self.problem).cost;
            if !self.tried.contains(&cost) {
                self.tried.push(cost);
                self.improve(tree);
            }
        }
        self.plan_work += self.effort.spent() - spent;
        self.go_on()
    }

    /// A tree among `arcs` that may break limits on price and time.
    fn draw(&self, area: &Area, arcs: impl Iterator<Item = u32> + Clone) -> Tree {
        let routes = area.shortest_tree(arcs);
        self.effort.spend(routes.iter().map(|route| 6 * route.len()).sum());
        overlap(&self.uncapped, Tree::paths(self.problem, &routes))
    }

    /// Improves a tree without the price caps, which block many moves, and then repairs the prices.
    fn improve(&mut self, tree: Tree) -> Option<()> {
        if let Some(plan) = Solution::if_valid(self.problem, tree.clone()) {
            self.offer(plan)?;
        }
        let relaxed = self.local_search.repair(&self.uncapped, tree, Vec::new())?;
        let relaxed = self.local_search.descend(&self.uncapped, relaxed, Precision::Exact);
        self.least_uncapped = self.least_uncapped.min(relaxed.cost);
        cheaper(relaxed.cost, self.incumbent.best.cost).then_some(())?;
        let plan = self.local_search.repair(self.problem, relaxed.tree, Vec::new())?;
        let plan = if cheaper(relaxed.cost, plan.cost) {
            self.local_search.descend(self.problem, plan, Precision::Exact)
        } else {
            plan
        };
        self.offer(plan)
    }

    /// Spends `work` on ruining and rebuilding parts of the best plan.
    fn ruin_and_recreate(&mut self, work: u64) -> Option<()> {
        let until = self.effort.spent().saturating_add(work);
        let mut current = self.incumbent.best.clone();
        while self.effort.spent() < until {
            let plan = self.local_search.rebuild(self.problem, &current.tree, &mut self.random);
            // A plan that is a little dearer may lead to a cheaper one.
            if let Some(plan) = plan.filter(|plan| plan.cost < self.incumbent.best.cost * 1.005) {
                current = plan;
            }
            self.offer(current.clone())?;
        }
        Some(())
    }

    /// Runs the exact search until the effort has reached `until`.
    fn search(&mut self, dual: &Dual<'_>, reduced: &[f64], until: u64) -> Option<()> {
        if self.problem.trips.len() > search::MAX_TRIPS {
            return Some(());
        }
        let spent = self.effort.spent();
        let (bound, tree) =
            Search::new(dual, reduced, cutoff(self.incumbent.best.cost)).run(&mut self.enforced, until);
        self.search_work += self.effort.spent() - spent;
        self.incumbent.bound = self.incumbent.bound.max(bound);
        // Short of a proof, this is the cheapest tree under some of the limits, and a good start.
        tree.and_then(|tree| self.improve(tree));
        self.go_on()
    }

    /// Hands a small area to the integer program. That closes an integrality gap, but not a gap that
    /// comes from the price caps, which it only relaxes.
    fn program(&mut self, area: &Area) -> Option<()> {
        let time = self.effort.time_left().map(|left| (left / 2).min(PROGRAM_TIME.end));
        if self.effort.is_counted()
            || time.is_some_and(|time| time < PROGRAM_TIME.start)
            || area.links.len() > PROGRAM_LINKS
            || cheaper(self.least_uncapped, self.incumbent.best.cost)
        {
            return Some(());
        }
        if let Some(flows) = program::solve(self.problem, area, self.incumbent.best.cost, time) {
            self.incumbent.bound = self.incumbent.bound.max(flows.bound.unwrap_or(0.0));
            self.improve(self.draw(area, flows.routes.iter().flatten().copied()));
        }
        self.go_on()
    }
}

#[cfg(test)]
mod tests {
    use platoon_model::fixtures::network;
    use platoon_model::{EdgeId, NodeId, Pod, Sharing};

    use super::*;
    use crate::distance::Index;
    use crate::problem::Trip;
    use crate::street::TariffBounds;

    /// Alone, two pods pay 10 each. By way of a hub they pay 12 + 1 + 1, which no move of one pod finds.
    #[test]
    fn the_integer_program_by_itself_finds_the_optimum_and_proves_it() {
        let network =
            network(&[(0, 2, 1., 10.), (0, 3, 1., 10.), (0, 1, 1., 12.), (1, 2, 1., 1.), (1, 3, 1., 1.)]);
        let pods = [Pod::new("a", "A", "2"), Pod::new("b", "B", "3")];
        let limits = Resources { price: 10.0, ..Resources::UNLIMITED };
        let trip = |(pod, node)| Trip {
            pod,
            destination: NodeId(node),
            limits,
            solo_price: 10.0,
            least_cost: 10.0,
            least_length_m: 0.0,
        };
        let problem = Problem::new(
            &network,
            TariffBounds::of(&network),
            NodeId(0),
            Sharing::default(),
            pods.iter().zip(2..).map(trip).collect(),
        );
        let start = overlap(&problem, Tree::paths(&problem, &[vec![EdgeId(0)], vec![EdgeId(1)]]));
        let (mut router, effort) =
            (Router::new(&network, Index::new(network.clone())), Effort::new(Limit::None));
        let area = Area::around(&problem, 20.0, &mut router.distances, &effort).unwrap();

        let mut run = Run::new(&problem, Solution::new(&problem, start), &mut router, &effort);
        assert_eq!((run.incumbent.best.cost, run.incumbent.bound < 14.0), (20.0, true));
        run.program(&area);
        assert_eq!((run.incumbent.best.cost, run.incumbent.bound), (14.0, 14.0));
    }
}
