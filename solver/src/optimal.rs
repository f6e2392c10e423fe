//! The search for the cheapest plan: find a good one, bound it, and close the gap.

use std::time::Duration;

use crate::exact::area::Area;
use crate::exact::dual::Dual;
use crate::exact::program;
use crate::exact::search::{self, Search};
use crate::goal::Pace;
use crate::improve::{Dice, Improver, Priced};
use crate::limit::{Effort, Limit};
use crate::method::Solved;
use crate::overlap::overlap;
use crate::problem::{Problem, cheaper, cutoff};
use crate::route::Router;
use crate::tree::Tree;
use crate::usage::Usage;

/// From this many trips on, the bound takes so long that a better plan should come first.
const MANY_TRIPS: usize = 12;
const STEPS_PER_ROUND: usize = 5;
/// A round that closes less of the gap has stalled, and the steps shrink.
const MIN_PROGRESS: f64 = 0.05;
const SHRINK: f64 = 0.7;
const MAX_STALLS: usize = 25;
/// With a wider gap, too few links would go to pay for the look.
const MAX_GAP_TO_REDUCE: f64 = 0.15;
/// The least work on a plan that cannot be proven, before the search gives up: about a second.
const MIN_SHAKE: u64 = 50_000_000;

/// The most links on which the integer program is worth a try, and how long it gets.
const PROGRAM_LINKS: usize = 5_000;
const PROGRAM_TIME: std::ops::Range<Duration> = Duration::from_millis(500)..Duration::from_secs(10);

/// One meeting's search. Its steps give `None` once there is no reason or no time to go on.
struct Run<'a> {
    problem: &'a Problem<'a>,
    uncapped: Problem<'a>,
    effort: &'a Effort<'a>,
    improver: Improver<'a>,
    solved: Solved,
    /// The totals of the trees that have been followed.
    tried: Vec<f64>,
    /// The total of the cheapest tree seen, whatever its prices.
    least_uncapped: f64,
    /// By trip: the limits that the exact search has had to enforce.
    enforced: Vec<Usage>,
    /// The work that has gone into finding plans, and into the exact search.
    plan_work: u64,
    search_work: u64,
    dice: Dice,
}

/// The best plan found from `start`, and a lower bound.
pub(crate) fn optimal(problem: &Problem<'_>, start: Priced, router: &mut Router, limit: Limit<'_>) -> Solved {
    let effort = Effort::new(limit);
    let mut run = Run::new(problem, start, router, &effort);
    run.close_gap();
    run.solved
}

impl<'a> Run<'a> {
    fn new(problem: &'a Problem<'a>, start: Priced, router: &'a mut Router, effort: &'a Effort<'a>) -> Self {
        Self {
            problem,
            uncapped: problem.uncapped(),
            effort,
            improver: Improver { router, effort },
            solved: Solved::new(problem, start),
            tried: Vec::new(),
            least_uncapped: f64::INFINITY,
            enforced: vec![Usage::UNLIMITED; problem.trips.len()],
            plan_work: 0,
            search_work: 0,
            dice: Dice::default(),
        }
    }

    fn go_on(&self) -> Option<()> {
        (cheaper(self.solved.bound, self.solved.best.cost) && !self.effort.is_over()).then_some(())
    }

    /// Notes that no plan that is cheaper than the best costs less than `bound`.
    fn raise(&mut self, bound: f64) -> Option<()> {
        self.solved.bound = self.solved.bound.max(bound);
        self.go_on()
    }

    fn offer(&mut self, plan: Priced) -> Option<()> {
        if plan.cost < self.solved.best.cost {
            self.solved.best = plan;
        }
        self.go_on()
    }

    fn gap(&self) -> f64 {
        self.solved.best.cost - self.solved.bound
    }

    fn close_gap(&mut self) -> Option<()> {
        for pace in [Pace::Hasty, Pace::Thorough] {
            self.go_on()?;
            self.solved.best = self.improver.descend(self.problem, self.solved.best.clone(), pace);
        }
        if self.problem.trips.len() >= MANY_TRIPS {
            self.polish(self.solved.best.tree.clone());
        }
        self.plan_work = self.effort.spent();
        self.go_on()?;
        // An area grows with the square of the routes in it. One that cannot be finished is a waste.
        self.effort.allows(8 * (self.solved.best.tree.steps.len() as u64).pow(2)).then_some(())?;
        let distances = &mut self.improver.router.distances;
        if let Some(area) = Area::around(self.problem, self.solved.best.cost, distances, self.effort) {
            let mut dual = Dual::new(self.problem, area, self.effort);
            let released = self.ascend(&mut dual)?;
            self.shake(self.effort.spent() / 2)?;
            self.search(&dual, &released, u64::MAX)?;
            self.program(&dual.area)?;
        }
        self.shake(self.effort.spent().max(MIN_SHAKE))
    }

    /// Raises the bound until it stalls for good, and gives the last released weights. Each round
    /// also tries for a better plan and narrows the area, and some try the exact search.
    fn ascend(&mut self, dual: &mut Dual<'_>) -> Option<Vec<f64>> {
        let trips = self.problem.trips.len();
        let (mut stride, mut stalls) = (1.0, 0);
        loop {
            let before = self.solved.bound;
            for _ in 1..STEPS_PER_ROUND {
                let value = dual.evaluate(None)?;
                self.raise(value)?;
                dual.step(stride * (self.solved.best.cost - value), self.gap());
            }
            let mut released = dual.weights.clone();
            let value = dual.evaluate(Some(&mut released))?;
            self.raise(value)?;
            if self.solved.bound - before < MIN_PROGRESS * (self.solved.best.cost - before) {
                (stride, stalls) = (stride * SHRINK, stalls + 1);
            }
            self.follow(dual)?;
            if stalls >= MAX_STALLS.min(2 * trips) {
                return Some(released);
            }
            // The more trips, the more the search needs a tight bound.
            if 3 * stalls + 6 >= trips && self.effort.spent() > 3 * self.search_work {
                self.search(dual, &released, 2 * self.effort.spent())?;
            }
            let gap = self.solved.best.cost - value;
            if gap < MAX_GAP_TO_REDUCE * self.solved.best.cost {
                dual.reduce(&released, gap);
            }
            dual.step(stride * gap, self.gap());
        }
    }

    /// Makes a plan of the arcs that the lightest paths favour, if plans are due some work.
    fn follow(&mut self, dual: &mut Dual<'_>) -> Option<()> {
        let spent = self.effort.spent();
        if 3 * self.plan_work < spent
            && let Some(arcs) = dual.favourites()
        {
            let tree = self.draw(&dual.area, arcs.into_iter());
            let cost = tree.loads(self.problem).cost;
            if !self.tried.contains(&cost) {
                self.tried.push(cost);
                self.polish(tree);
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

    /// Improves a tree with no regard to prices, which frees the moves, and then repairs those.
    fn polish(&mut self, tree: Tree) -> Option<()> {
        if let Some(plan) = Priced::if_valid(self.problem, tree.clone()) {
            self.offer(plan)?;
        }
        let relaxed = self.improver.repair(&self.uncapped, tree, Vec::new())?;
        let relaxed = self.improver.descend(&self.uncapped, relaxed, Pace::Thorough);
        self.least_uncapped = self.least_uncapped.min(relaxed.cost);
        cheaper(relaxed.cost, self.solved.best.cost).then_some(())?;
        let plan = self.improver.repair(self.problem, relaxed.tree, Vec::new())?;
        let plan = if cheaper(relaxed.cost, plan.cost) {
            self.improver.descend(self.problem, plan, Pace::Thorough)
        } else {
            plan
        };
        self.offer(plan)
    }

    /// Spends `work` on ruining and rebuilding parts of the best plan.
    fn shake(&mut self, work: u64) -> Option<()> {
        let until = self.effort.spent().saturating_add(work);
        let mut current = self.solved.best.clone();
        while self.effort.spent() < until {
            let plan = self.improver.rebuild(self.problem, &current.tree, &mut self.dice);
            // A plan that is a little dearer may lead to a cheaper one.
            if let Some(plan) = plan.filter(|plan| plan.cost < self.solved.best.cost * 1.005) {
                current = plan;
            }
            self.offer(current.clone())?;
        }
        Some(())
    }

    /// Runs the exact search until the effort has reached `until`.
    fn search(&mut self, dual: &Dual<'_>, released: &[f64], until: u64) -> Option<()> {
        if self.problem.trips.len() > search::MAX_TRIPS {
            return Some(());
        }
        let spent = self.effort.spent();
        let (bound, tree) =
            Search::new(dual, released, cutoff(self.solved.best.cost)).run(&mut self.enforced, until);
        self.search_work += self.effort.spent() - spent;
        self.solved.bound = self.solved.bound.max(bound);
        // Short of a proof, this is the cheapest tree under some of the limits, and a good start.
        tree.and_then(|tree| self.polish(tree));
        self.go_on()
    }

    /// Hands a small area to the integer program, which closes a gap that fractional routes leave,
    /// but not one that prices do.
    fn program(&mut self, area: &Area) -> Option<()> {
        let time = self.effort.time_left().map(|left| (left / 2).min(PROGRAM_TIME.end));
        if self.effort.is_counted()
            || time.is_some_and(|time| time < PROGRAM_TIME.start)
            || area.links.len() > PROGRAM_LINKS
            || cheaper(self.least_uncapped, self.solved.best.cost)
        {
            return Some(());
        }
        if let Some(flows) = program::solve(self.problem, area, self.solved.best.cost, time) {
            self.solved.bound = self.solved.bound.max(flows.bound.unwrap_or(0.0));
            self.polish(self.draw(area, flows.routes.iter().flatten().copied()));
        }
        self.go_on()
    }
}

#[cfg(test)]
mod tests {
    use platoon_common::fixtures::network;
    use platoon_common::{EdgeId, NodeId, Pod, Sharing};

    use super::*;
    use crate::problem::Trip;

    /// Alone, two pods pay 10 each. By way of a hub they pay 12 + 1 + 1, which no move of one pod finds.
    #[test]
    fn the_integer_program_by_itself_finds_the_optimum_and_proves_it() {
        let network =
            network(&[(0, 2, 1., 10.), (0, 3, 1., 10.), (0, 1, 1., 12.), (1, 2, 1., 1.), (1, 3, 1., 1.)]);
        let pods = [Pod::new("a", "A", "2"), Pod::new("b", "B", "3")];
        let limits = Usage { price: 10.0, ..Usage::UNLIMITED };
        let trip =
            |(pod, node)| Trip { pod, destination: NodeId(node), limits, solo_price: 10.0, least_cost: 10.0 };
        let problem =
            Problem::new(&network, NodeId(0), Sharing::default(), pods.iter().zip(2..).map(trip).collect());
        let start = overlap(&problem, Tree::paths(&problem, &[vec![EdgeId(0)], vec![EdgeId(1)]]));
        let (mut router, effort) = (Router::new(&network), Effort::new(Limit::None));
        let area = Area::around(&problem, 20.0, &mut router.distances, &effort).unwrap();

        let mut run = Run::new(&problem, Priced::new(&problem, start), &mut router, &effort);
        assert_eq!((run.solved.best.cost, run.solved.bound < 14.0), (20.0, true));
        run.program(&area);
        assert_eq!((run.solved.best.cost, run.solved.bound), (14.0, 14.0));
    }
}
